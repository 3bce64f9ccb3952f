"""A sweep's report.html."""

from __future__ import annotations

import base64
import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from html import escape
from pathlib import Path

from cav_core.errors import InputError
from cav_core.names import ros_name
from cav_tools.extras import require
from cav_tools.page import page, table
from cav_tools.sweep.grid import Grid
from cav_tools.sweep.statistics import MEASURES, Estimate, worst
from cav_tools.sweep.store import Record
from merge_world.output.run_files import REPORT, write_whole

NOTE = (
    "Means over the seeds, with 95 % confidence intervals: exact ones for shares, Student's for the rest. "
    "Small dots are single runs. Delay counts only the vehicles that got through."
)


def headline(records: Sequence[Record]) -> str:
    verdicts = Counter(record.summary["verdict"] for record in records)
    good = verdicts.pop("ok", 0)
    return f"{good} of {len(records)} runs safe and complete" + "".join(
        f"; {name}: {n}" for name, n in verdicts.items()
    )


def write_report(folder: Path, grid: Grid, records: Sequence[Record]) -> str:
    """Returns why the page has no plots, if so."""
    cases: dict[tuple[str, ...], list[Record]] = defaultdict(list)
    for record in records:
        cases[record.job.values].append(record)
    try:
        require("plots", "matplotlib")
        plots, lacking = "".join(_plot(folder, grid, key, cases) for key in [*grid.varied] or [""]), ""
    except InputError as error:
        lacking = f"No plots: {error}"
        plots = f"<section>{escape(lacking)}</section>"
    estimates = table(
        [*grid.varied, "runs", *(measure.label for measure in MEASURES)],
        ([*values, str(len(runs)), *(_shown(m.estimate(runs)) for m in MEASURES)] for values, runs in cases.items()),
    )
    repeats = table(
        ["why", "run", "command"], ([why, run.job.name, grid.command(run.job)] for why, run in worst(records))
    )
    title, good = headline(records), all(record.summary["ok"] for record in records)
    body = (
        f'<h1 id="verdict" class="{"good" if good else "bad"}">{escape(title)}</h1>'
        f"<section><h2>{escape(' '.join([grid.source, *grid.overrides]))}</h2>{estimates}"
        f'<p class="note">{escape(NOTE)}</p></section>{plots}<section><h2>The worst runs</h2>{repeats}</section>'
    )
    write_whole(folder / REPORT, page(title, body))
    return lacking


def _plot(folder: Path, grid: Grid, key: str, cases: dict[tuple[str, ...], list[Record]]) -> str:
    from cav_tools.sweep.plots import plot

    svg, title = plot(grid.varied, key, cases), escape(f"By {key}" if key else "All runs")
    write_whole(folder / f"plot-{ros_name(key or 'all')}.svg", svg)
    source = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    return f'<section><h2>{title}</h2><img alt="{title}" src="{source}"></section>'


def _shown(estimate: Estimate | None) -> str:
    if estimate is None:
        return "–"
    return f"{estimate.mean:.3g}" + (
        "" if math.isnan(estimate.low) else f" ({estimate.low:.3g} to {estimate.high:.3g})"
    )
