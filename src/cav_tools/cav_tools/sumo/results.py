"""The comparison's outcome as a table for the terminal, a CSV file and a page."""

from __future__ import annotations

import csv
import io
from collections.abc import Mapping, Sequence
from html import escape
from pathlib import Path
from typing import Any, NamedTuple

from cav_core.demand import HOUR, expected_arrivals, peak_demand
from cav_core.names import as_text
from cav_core.settings import Demand, Scenario
from cav_tools.page import page
from cav_tools.sumo import inputs
from cav_tools.wording import VERDICTS
from merge_world.output.run_files import write_whole

VERSION = 1  # of the CSV file
TABLE, PAGE = "comparison.csv", "comparison.html"
PRODUCT = "cav-merge"
CHARTS = ("time_lost_s", "served_per_hour", "effort", "hardest_braking")
NOTE = (
    "Time lost is against each vehicle's desired speed, and counts everybody who was due, also those still driving or "
    "queued. Delay and effort (∫a² dt) cover only those who got through. Both sides keep the same rules for passing, "
    "and slow down for bends. SUMO's drivers know everything at once, and change lane in no time."
)


class Result(NamedTuple):
    simulator: str
    drivers: str
    junction: str
    summary: Mapping[str, Any]
    report: str | None = None  # the address of its own page

    @property
    def label(self) -> str:
        if self.simulator != PRODUCT:
            return f"{self.simulator}, {self.drivers}, {self.junction}"
        verdict = "" if self.summary["ok"] else f" ({VERDICTS[self.summary['verdict']].lower()})"
        return f"{self.simulator}, {self.drivers}{verdict}"


class Measure(NamedTuple):
    key: str
    title: str
    unit: str
    digits: int
    values: list[float | None]

    def texts(self) -> list[str]:
        return ["-" if value is None else f"{value:.{self.digits}f}" for value in self.values]


def measures(results: Sequence[Result]) -> list[Measure]:
    figures = [{**result.summary["traffic"], "contacts": result.summary["contacts"]} for result in results]

    def measure(key: str, title: str, unit: str, digits: int) -> Measure:
        return Measure(key, title, unit, digits, [row[key] for row in figures])

    def by_route(key: str, title: str) -> list[Measure]:
        return [
            Measure(
                f"{key}.{route}", f"{title} {route}", "s", 1, [row["routes"].get(route, {}).get(key) for row in figures]
            )
            for route in sorted({route for row in figures for route in row["routes"]})
        ]

    return [
        measure("time_lost_s", "time lost", "s", 1),
        *by_route("time_lost_s", "on"),
        measure("served_per_hour", "served", "1/h", 0),
        measure("delay_s", "delay", "s", 1),
        *by_route("delay_s", "on"),
        measure("effort", "effort", "m²/s³", 1),
        measure("hardest_braking", "braking", "m/s²", 1),
        measure("ttc_conflicts", "conflicts", "", 0),
        measure("contacts", "contacts", "", 0),
        measure("queued", "queued", "", 0),
    ]


def table(results: Sequence[Result]) -> str:
    columns = [["", "", *(result.label for result in results)]]
    columns += [[measure.title, measure.unit, *measure.texts()] for measure in measures(results)]
    padded = [
        [(cell.rjust if index else cell.ljust)(max(map(len, column))) for cell in column]
        for index, column in enumerate(columns)
    ]
    return "\n".join("  ".join(row).rstrip() for row in zip(*padded, strict=True))


def write_results(folder: Path, scenario: Scenario, results: Sequence[Result]) -> None:
    columns, text = measures(results), io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    keys = (as_text(measure.key) for measure in columns)
    writer.writerow(["version", "seed", "simulator", "drivers", "junction", *keys, "verdict"])
    for result, *values in zip(results, *(measure.values for measure in columns), strict=True):
        figures = (value and round(value, 3) for value in values)
        writer.writerow([VERSION, scenario.seed, *result[:3], *figures, result.summary.get("verdict")])
    write_whole(folder / TABLE, text.getvalue())
    write_whole(folder / PAGE, page("Comparison with SUMO", _body(scenario, results, columns)))


def _body(scenario: Scenario, results: Sequence[Result], columns: Sequence[Measure]) -> str:
    warm_up, duration = scenario.flow.warm_up, scenario.duration or 0
    asked = " and ".join(f"{_in_words(demand, duration)} on {route}" for route, demand in scenario.traffic.items())
    came = sum(arrival.time > warm_up for arrival in inputs.demand(scenario)) * HOUR / (duration - warm_up)
    setting = (
        f"Vehicles an hour: {asked}. Measured from {warm_up:g} to {duration:g} s, "
        f"in which seed {scenario.seed} brings {came:.0f} an hour."
    )
    head = "".join(f"<th>{escape(measure.title)}<br>{measure.unit}</th>" for measure in columns)
    rows = "".join(
        f"<tr><th>{_name(result)}</th>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
        for result, *cells in zip(results, *(measure.texts() for measure in columns), strict=True)
    )
    charts = "".join(_bars(results, measure) for measure in columns if measure.key in CHARTS)
    return (
        f"<h1>Comparison with SUMO</h1><section><p>{escape(setting)}</p><table><tr><th></th>{head}</tr>{rows}</table>"
        f'<p class="note">{escape(NOTE)}</p></section><div class="charts">{charts}</div>'
    )


def _in_words(demand: Demand, end: float) -> str:
    if not isinstance(demand, tuple):
        return f"{demand:g}"
    return f"up to {peak_demand(demand, end):g}, and {expected_arrivals(demand, end) * HOUR / end:.0f} on average,"


def _name(result: Result) -> str:
    return f'<a href="{escape(result.report)}">{result.label}</a>' if result.report else result.label


def _bars(results: Sequence[Result], measure: Measure) -> str:
    longest = max(1e-9, *(value or 0 for value in measure.values))
    rows = "".join(
        f'<tr><td style="white-space:nowrap">{result.label}</td><td style="width:100%"><span class="key" style="'
        f"margin-left:0;width:{75 * max(value or 0, 0) / longest:.1f}%;"
        f'background:{"#0072b2" if result.simulator == PRODUCT else "#999"}"></span>{text}</td></tr>'
        for result, value, text in zip(results, measure.values, measure.texts(), strict=True)
    )
    return f"<section><h2>{measure.title.capitalize()} ({measure.unit})</h2><table>{rows}</table></section>"
