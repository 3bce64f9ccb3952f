"""report.html: a run to look at, in one file that works offline."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

import numpy as np

from cav_core.config.scenario import load_scenario
from cav_core.errors import InputError
from cav_tools.page import page
from cav_tools.report.data import report_data
from cav_tools.report.provenance import provenance
from cav_tools.wording import figures, headline, plug_in_in_words, remarks
from merge_world.output.run_files import REPORT, SCENARIO, SUMMARY, read_summary, write_whole

LIVE_SCRIPTS = ("run.js", "player.js", "live.js", "overview.js")
REPORT_SCRIPTS = ("run.js", "chart.js", "traffic.js", "charts.js", "player.js", "story.js", "overview.js")
_HERE = Path(__file__).parent


def write_report(folder: Path) -> Path:
    """Make the report from the other files of a run's folder."""
    summary, scenario = read_summary(folder), load_scenario(folder / SCENARIO)
    origin = provenance(scenario)
    try:
        title, topics, reasons = headline(summary), figures(summary), remarks(summary)
        reasons += [f"Warning: {warning}" for warning in summary.get("warnings", ())]
        verdict = f'<h1 id="verdict" class="{"good" if summary["ok"] else "bad"}">{escape(title)}</h1>'
        if agents := summary.get("agents"):
            origin += f" Agents of a Python program: {agents if isinstance(agents, str) else ', '.join(agents)}."
        if plug_ins := ", ".join(map(plug_in_in_words, summary.get("plugins", ()))):
            origin += f" Plug-ins: {plug_ins}."
        verdict += f'<p id="origin">{escape(origin)}</p>'
        verdict += "".join(f'<p class="reason">{escape(reason)}</p>' for reason in reasons)
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(f"{folder / SUMMARY} is damaged: {error!r}") from error
    cards = "".join(
        f"<section><h2>{topic}</h2><dl>"
        + "".join(f"<dt>{escape(label)}</dt><dd>{escape(value)}</dd>" for label, value in rows)
        + "</dl></section>"
        for topic, rows in topics.items()
    )
    heading = f'{verdict}<div class="cards">{cards}</div>'
    write_whole(folder / REPORT, player_page(title, heading, report_data(folder, scenario, run_time_of(folder))))
    return folder / REPORT


def run_time_of(folder: Path) -> float:
    """The simulated time at which a run has ended, in s."""
    time = read_summary(folder).get("duration_s")
    if not isinstance(time, int | float) or not 0 <= time < math.inf:
        raise InputError(f"{folder / SUMMARY} is damaged: its duration_s is {time!r}")
    return time


def player_page(title: str, heading: str, data: Mapping[str, Any], live: bool = False) -> str:
    """The player below the HTML in ``heading``. A ``live`` one has no charts, and asks its server for the run."""
    # With no "<" in it, nothing that a user named can end the element.
    text = json.dumps(data, separators=(",", ":"), default=np.ndarray.tolist).replace("<", "\\u003c")
    body = f'{heading}{_read("body.html")}<script id="data" type="application/json">{text}</script>'
    scripts = LIVE_SCRIPTS if live else REPORT_SCRIPTS
    return page(title, body, "".join(map(_read, scripts)), connects=live)


def _read(name: str) -> str:
    return (_HERE / name).read_text(encoding="utf-8")
