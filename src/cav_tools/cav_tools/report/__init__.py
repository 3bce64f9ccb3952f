"""report.html: a run to look at, in one file that works offline."""

from __future__ import annotations

import json
from html import escape
from pathlib import Path

from cav_core.errors import InputError
from cav_tools.outcome import figures, headline
from cav_tools.page import page
from cav_tools.report.data import report_data
from merge_world.run_files import REPORT, SUMMARY, read_summary, write_whole

_HERE = Path(__file__).parent


def write_report(folder: Path) -> Path:
    """Make the report from the other files of a run's folder."""
    summary = read_summary(folder)
    try:
        title, topics, reasons = headline(summary), figures(summary), [*summary["reasons"], *summary.get("notes", ())]
        reasons += [f"Warning: {warning}" for warning in summary.get("warnings", ())]
        verdict = f'<h1 id="verdict" class="{"good" if summary["ok"] else "bad"}">{escape(title)}</h1>'
        verdict += "".join(f'<p class="reason">{escape(reason)}</p>' for reason in reasons)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{folder / SUMMARY} is damaged: {error!r}") from error
    cards = "".join(
        f"<section><h2>{topic}</h2><dl>"
        + "".join(f"<dt>{escape(label)}</dt><dd>{escape(value)}</dd>" for label, value in rows)
        + "</dl></section>"
        for topic, rows in topics.items()
    )
    # With no "<" in it, nothing that a user named can end the element.
    data = json.dumps(report_data(folder), separators=(",", ":")).replace("<", "\\u003c")
    body = (
        f'{verdict}<div class="cards">{cards}</div>{(_HERE / "body.html").read_text(encoding="utf-8")}'
        f'<script id="data" type="application/json">{data}</script>'
    )
    script = "".join((_HERE / name).read_text(encoding="utf-8") for name in ("run.js", "charts.js", "player.js"))
    write_whole(folder / REPORT, page(title, body, script))
    return folder / REPORT
