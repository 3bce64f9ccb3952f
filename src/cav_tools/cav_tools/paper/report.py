"""Writes each figure's files, and the page that shows them all."""

from __future__ import annotations

import base64
import csv
import io
import json
from collections import Counter
from html import escape
from pathlib import Path

import matplotlib

from cav_tools.machine import machine
from cav_tools.page import page, table
from cav_tools.paper import claims, comparisons, planning, scenes, solvers
from cav_tools.paper.sheet import STYLE, Sheet, cell
from cav_tools.paper.study import Scope, Study
from merge_world.output.run_files import REPORT, write_whole

VERSION = 1  # of the folder; paper.json states it
PARTS = {
    "The plan": planning.sheets,
    "On the road": scenes.sheets,
    "The solvers": solvers.sheets,
    "What the default gains": comparisons.sheets,
}


def write_part(folder: Path, study: Study, part: str) -> str:
    """Writes the files of one of ``PARTS``, and returns its HTML."""
    with matplotlib.rc_context(STYLE):
        sections = [(sheet.is_table, _written(folder, sheet)) for sheet in PARTS[part](study)]
    figures, tables = ("".join(html for is_table, html in sections if is_table == kind) for kind in (False, True))
    return f'<h2>{escape(part)}</h2><div class="charts">{figures}</div>{tables}'


def write_page(folder: Path, study: Study, parts: list[str]) -> tuple[str, list[claims.Claim]]:
    """Returns the page's headline, and the claims."""
    found = claims.claims_of(study)
    counts = Counter(claim.holds for claim in found)
    title = f"{counts[True]} of the paper's {len(found)} claims hold here, and {counts[False]} do not"
    title += f"; {counts[None]} need the full run" if counts[None] else ""
    with matplotlib.rc_context(STYLE):
        verdicts = _written(folder, claims.sheet(found), show_figure=False)
    computer = machine()
    made_with = ", ".join(f"{key} {value}" for key, value in computer.items())
    about = (
        "Wu, Chu et al., “V2X-Assisted Distributed Computing and Control Framework for Connected and Automated "
        f"Vehicles under Ramp Merging Scenario”, arXiv 2410.22987. {_extent(study.scope)} Runs share the computer, "
        f"so take exact times from cav-merge bench. Made with {made_with}."
    )
    body = f'<h1 id="verdict">{escape(title)}</h1><section>{escape(about)}</section>{verdicts}{"".join(parts)}'
    facts = {"version": VERSION, "scope": study.scope.name, "machine": computer, "claims": [c._asdict() for c in found]}
    write_whole(folder / "paper.json", json.dumps(facts, indent=2) + "\n")
    write_whole(folder / REPORT, page(title, body))
    return title, found


def _extent(scope: Scope) -> str:
    text = f"This is the {scope.name} run. Random starts: {scope.plan_starts} planned, {scope.ramp_starts} driven."
    if scope.nonlinear_seconds:
        text += (
            " IPOPT, LD-IPOPT and SQP are slow, and drive only the first {:g} s of the T-junction and the first "
            "{:g} s of each crossroads."
        ).format(*scope.nonlinear_seconds)
    return text


def _written(folder: Path, sheet: Sheet, show_figure: bool = True) -> str:
    svg, data = io.StringIO(), io.StringIO()
    sheet.figure.savefig(svg, format="svg", metadata={"Date": None})
    csv.writer(data, lineterminator="\n").writerows([sheet.header, *([cell(v, 6) for v in row] for row in sheet.rows)])
    write_whole(folder / f"{sheet.name}.svg", svg.getvalue())
    write_whole(folder / f"{sheet.name}.csv", data.getvalue())
    title, source = escape(sheet.title), base64.b64encode(svg.getvalue().encode()).decode()
    shown = [f'<img alt="{title}" width="470" src="data:image/svg+xml;base64,{source}">'] if show_figure else []
    if sheet.is_table:
        shown.append(table(sheet.header, ([cell(value) or "–" for value in row] for row in sheet.rows)))
    files = " ".join(f'<a href="{sheet.name}.{kind}">{kind.upper()}</a>' for kind in ("svg", "csv"))
    note = f'<p class="note">{escape(sheet.note)} {files}</p>'
    return f'<section id="{sheet.name}"><h2>{title}</h2>{"".join(shown)}{note}</section>'
