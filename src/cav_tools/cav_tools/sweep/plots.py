"""A sweep's measures: against one varied key, against the first case, and by route and driver.

Each plot is a ``Panel``. The page has several side by side as one SVG, and a paper takes one alone as a PDF.
"""

from __future__ import annotations

import io
import itertools
import math
import textwrap
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cav_tools.column import HEIGHT, LEGEND, column_figure, plain
from cav_tools.sweep.axis import LINE, Axis, axis_of
from cav_tools.sweep.grid import Design
from cav_tools.sweep.paired import Comparison
from cav_tools.sweep.records import Record
from cav_tools.sweep.statistics import SHARES, Estimate, Measure, groups

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")  # safe for the colour-blind
MARKERS = "os^Dv"
DASHES = ("-", "--", ":", "-.")  # with the markers, they tell the lines apart in grey
MOST_CASES = 16  # in a plot that has a line for each
FEWEST_RUNS = 3  # whose interval is drawn: that of two is 13 times as wide as they are apart, and would hide the means
MOST_TICKS = 8  # values that each get a tick
UPRIGHT_LINES = 4  # the room of a tick that is turned upright
MOST_KEYS = 12  # in a legend
GREY = "#8a929e"
COLUMNS = 4  # of a figure with a panel for each measure
KEY_HEIGHT, CASE_HEIGHT, FRAME_HEIGHT = 0.17, 0.3, 0.7  # inches in a paper: a legend's line, a case's row, and the rest

Cases = Mapping[tuple[str, ...], Sequence[Record]]


class Panel(NamedTuple):
    measure: Measure
    draw: Callable[[Axes], None]
    height: float = HEIGHT  # inches in a paper, without its legend
    keys: int = 0  # the lines of its legend


def setting_panels(design: Design, key: str, cases: Cases, measures: Sequence[Measure]) -> list[Panel]:
    """One series for each combination of the other keys. ``key`` is empty where nothing was varied."""
    values = list(design.varied[key]) if key else ["all runs"]
    others = {other: each for other, each in design.varied.items() if other != key}
    series = {}
    for combination in itertools.product(*others.values()):
        fixed = dict(zip(others, combination, strict=True))
        own = [tuple(fixed.get(name, value) for name in design.varied) for value in values]
        series[combination] = _in_words(design, fixed), [cases.get(case, ()) for case in own]
    axis = axis_of(key, values)
    draw, lines = partial(_draw_setting, axis, list(series.values())), max(tick.count("\n") for tick in axis.ticks)
    height = HEIGHT + KEY_HEIGHT * (UPRIGHT_LINES if axis.is_crowded else lines)
    return [Panel(measure, partial(draw, measure), height, len(series) * bool(others)) for measure in measures]


def paired_panels(design: Design, comparisons: Sequence[Comparison], measures: Sequence[Measure]) -> list[Panel]:
    """Each case's difference from the first, filled and in colour where it is significant."""
    cases, found = design.cases[1 : 1 + MOST_CASES], {(each.case, each.measure): each for each in comparisons}

    def draw(measure: Measure, axes: Axes) -> None:
        axes.axvline(0, color="black", linewidth=0.8)
        for row, case in enumerate(cases):
            if each := found.get((case, measure.key)):
                estimate = Estimate(each.difference, each.low, each.high).times(measure.scale)
                colour, fill = (COLOURS[1], COLOURS[1]) if each.is_significant else (GREY, "white")
                _draw_interval(axes, row, estimate, colour, "o", fill)
        _label_cases(axes, design, cases, f"change in {measure.label}")

    shown = [measure for measure in measures if any((case, measure.key) in found for case in cases)]
    return [Panel(measure, partial(draw, measure), _height(design, cases, 1)) for measure in shown]


def split_panels(design: Design, split: str, cases: Cases, measures: Sequence[Measure]) -> list[Panel]:
    """By route, or by the kind of driver."""
    shown = list(cases)[:MOST_CASES]
    by_name = groups(split, [record for runs in cases.values() for record in runs], measures)

    def draw(number: int, axes: Axes) -> None:
        for index, (name, own) in enumerate(by_name.items()):
            colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
            axes.plot([], [], marker, color=colour, label=plain(f"{split} {name}"))
            for row, case in enumerate(shown):
                if estimate := own[number].estimate(cases[case]):
                    shift = 0.6 * ((index + 0.5) / len(by_name) - 0.5)
                    _draw_interval(axes, row + shift, estimate, colour, marker, colour)
        _label_cases(axes, design, shown, measures[number].label)

    height = _height(design, shown, len(by_name))
    return [Panel(measure, partial(draw, number), height, len(by_name)) for number, measure in enumerate(measures)]


def sheet(*rows: Sequence[Panel], shares_cases: bool = False) -> str:
    """The SVG of all these panels. Each of the ``rows`` begins a new line, and has one legend."""
    columns = min(COLUMNS, max(map(len, rows)))
    lines = [row[first : first + columns] for row in rows for first in range(0, len(row), columns)]
    figure = Figure(figsize=(12, 1.2 * sum(line[0].height for line in lines)), constrained_layout=True)
    grid, firsts = figure.subplots(len(lines), columns, sharey=shares_cases, squeeze=False), [row[0] for row in rows]
    for line, places in zip(lines, grid, strict=True):
        for panel, axes in zip(line, places, strict=False):
            panel.draw(axes)
            if panel.keys and any(panel is first for first in firsts):
                _legend(axes, fontsize="small")
            if shares_cases and panel is not line[0]:
                axes.set_ylabel("")
        for spare in places[len(line) :]:
            spare.remove()
    return svg_of(figure)


def write_for_paper(panel: Panel, path: Path) -> None:
    with column_figure(path, panel.height + KEY_HEIGHT * min(panel.keys, MOST_KEYS)) as figure:
        panel.draw(axes := figure.subplots())
        if panel.keys:
            _legend(axes, **LEGEND)


def svg_of(figure: Figure) -> str:
    """The text of its file."""
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": "cav-merge"}):  # the same runs give the same file
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()


def _draw_setting(
    axis: Axis, series: Sequence[tuple[str, Sequence[Sequence[Record]]]], measure: Measure, axes: Axes
) -> None:
    """A series has its name, and the runs at each place of the axis."""
    apart = ((max(axis.places) - min(axis.places)) or 1.0) * min(0.015, 0.2 / len(series))
    for index, (label, runs) in enumerate(series):
        colour, points, dots = COLOURS[index % len(COLOURS)], [], []
        for place, records in sorted(zip(axis.places, runs, strict=True), key=lambda pair: pair[0]):
            x = place + apart * (index - (len(series) - 1) / 2)
            values = measure.values(records)
            if estimate := measure.estimate(records):
                mean, low, high = estimate if len(values) >= FEWEST_RUNS else (estimate.mean, math.nan, math.nan)
                points.append((x, mean, mean - low, high - mean))
            dots += [(x, value) for value in values if not measure.counts_runs]
        axes.plot([x for x, _ in dots], [y for _, y in dots], ".", color=colour, alpha=0.4, markersize=4)
        xs, means, below, above = zip(*points, strict=True) if points else ((), (), (), ())
        style = MARKERS[index % len(MARKERS)] + (DASHES[index % len(DASHES)] if axis.is_numeric else "")
        axes.errorbar(xs, means, (below, above), fmt=style, color=colour, capsize=3, elinewidth=0.7, label=label)
    if not axis.is_numeric or _have_room(axis):
        axes.set_xticks(axis.places, [plain(tick, 200) for tick in axis.ticks], rotation=90 * axis.is_crowded)
    axes.set(xlabel=_wrapped(axis.label, 50), ylabel=_wrapped(measure.label, 36))
    axes.margins(x=0.06 if axis.is_numeric else 0.5 / len(axis.places))
    axes.grid(alpha=0.3)
    if measure.key in SHARES:
        axes.set_ylim(-3, 103)


def _have_room(axis: Axis) -> bool:
    """Whether the values lie far enough apart for a tick at each."""
    places = sorted(axis.places)
    least = min((high - low for low, high in itertools.pairwise(places)), default=math.inf)
    return len(places) <= MOST_TICKS and least * LINE >= (places[-1] - places[0]) * (1 + max(map(len, axis.ticks)))


def _legend(axes: Axes, **options: Any) -> None:
    handles, labels = axes.get_legend_handles_labels()
    axes.legend(handles[:MOST_KEYS], labels[:MOST_KEYS], **options)


def _draw_interval(axes: Axes, row: float, estimate: Estimate, colour: str, marker: str, fill: str) -> None:
    axes.plot([estimate.low, estimate.high], [row, row], "|-", color=colour)
    axes.plot([estimate.mean], [row], marker, color=colour, markerfacecolor=fill)


def _label_cases(axes: Axes, design: Design, cases: Sequence[tuple[str, ...]], label: str) -> None:
    axes.set_yticks(range(len(cases)), [_case_in_words(design, case) for case in cases])
    axes.set(xlabel=_wrapped(label, 28), ylim=(len(cases) - 0.5, -0.5))
    axes.locator_params(axis="x", nbins=4)
    axes.grid(alpha=0.3, axis="x")


def _height(design: Design, cases: Sequence[tuple[str, ...]], marks: int) -> float:
    """Of a plot with a row for each case, which has so many ``marks`` below each other."""
    lines = max(marks, *(1 + _case_in_words(design, case).count("\n") for case in cases))
    return FRAME_HEIGHT + len(cases) * max(CASE_HEIGHT, KEY_HEIGHT * min(lines, MOST_KEYS))


def _case_in_words(design: Design, case: tuple[str, ...]) -> str:
    words = (_in_words(design, {key: value}, 120) for key, value in zip(design.varied, case, strict=True))
    return "\n".join(_wrapped(each, 26) for each in words) or "all runs"


def _in_words(design: Design, chosen: Mapping[str, str], longest: int = 48) -> str:
    """Such as: automated vehicles: 30 %."""
    words = (axis_of(key, design.varied[key]).describe(design.varied[key].index(v)) for key, v in chosen.items())
    return plain(", ".join(words), longest)


def _wrapped(label: str, width: int) -> str:
    return textwrap.fill(plain(label.replace(r"\$", "$"), 120), width)
