"""A sweep's measures against one varied key, as SVG."""

from __future__ import annotations

import io
import itertools
from collections.abc import Mapping, Sequence

import matplotlib
from matplotlib.figure import Figure

from cav_tools.sweep.statistics import MEASURES
from cav_tools.sweep.store import Record

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")  # safe for the colour-blind
MARKERS = "os^Dv"

Cases = Mapping[tuple[str, ...], Sequence[Record]]


def plot(varied: Mapping[str, Sequence[str]], key: str, cases: Cases) -> str:
    """One series for each combination of the other keys. ``key`` is empty where nothing was varied."""
    ticks = list(varied[key]) if key else ["all runs"]
    places, numeric = _places(ticks)
    others = {other: values for other, values in varied.items() if other != key}
    series = [dict(zip(others, values, strict=True)) for values in itertools.product(*others.values())]
    spread = (max(places) - min(places)) or 1.0
    figure = Figure(figsize=(12, 6.4), constrained_layout=True)
    for measure, axes in zip(MEASURES, figure.subplots(2, 3).flat, strict=True):
        for index, fixed in enumerate(series):
            colour, points = COLOURS[index % len(COLOURS)], []
            for place, tick in sorted(zip(places, ticks, strict=True)):
                records = cases.get(tuple(fixed.get(name, tick) for name in varied), ())
                x = place + spread * min(0.015, 0.2 / len(series)) * (index - (len(series) - 1) / 2)
                if estimate := measure.estimate(records):
                    points.append((x, estimate.mean, estimate.mean - estimate.low, estimate.high - estimate.mean))
                if not measure.is_share:
                    values = measure.values(records)
                    axes.plot([x] * len(values), values, ".", color=colour, alpha=0.25, markersize=3)
            xs, means, below, above = zip(*points, strict=True) if points else ((), (), (), ())
            style = MARKERS[index % len(MARKERS)] + ("-" if numeric else "")
            label = _text(", ".join(f"{name} = {value}" for name, value in fixed.items()))
            axes.errorbar(xs, means, (below, above), fmt=style, color=colour, capsize=3, label=label)
        axes.set_xticks(places, [_text(tick) for tick in ticks])
        axes.set(xlabel=_text(key), ylabel=measure.label)
        axes.margins(x=0.06 if numeric else 0.25)
        axes.grid(alpha=0.3)
        if measure.is_share:
            axes.set_ylim(-3, 103)
    if others:
        figure.axes[0].legend(fontsize="small")
    svg = io.StringIO()
    with matplotlib.rc_context({"svg.hashsalt": "cav-merge"}):  # the same runs give the same file
        figure.savefig(svg, format="svg", metadata={"Date": None})
    return svg.getvalue()


def _places(ticks: Sequence[str]) -> tuple[list[float], bool]:
    """Where the ticks lie on their axis, and whether that is by their value."""
    try:
        return [float(tick) for tick in ticks], True
    except ValueError:
        return [float(index) for index in range(len(ticks))], False


def _text(label: str) -> str:
    return (label if len(label) <= 60 else f"{label[:59]}…").replace("$", r"\$")
