"""A varied setting as the axis of a plot, in plain words and units."""

from __future__ import annotations

import math
import textwrap
from collections.abc import Sequence
from typing import NamedTuple

import yaml

from cav_core.config.schema import declared

DEMAND = "traffic."
PERCENT = {  # a share's name, and whether the setting is the rest of it
    "humans.share": ("automated vehicles", True),
    "flow.truck_share": ("trucks", False),
    "v2x.loss": ("packets lost", False),
}
LINE = 44  # characters that the names along an axis may have in one line, all together
SHORTEST_LINE, MOST_LINES = 14, 5  # of one name


class Axis(NamedTuple):
    """``places`` and ``ticks`` have an entry for each value."""

    name: str
    unit: str
    places: list[float]
    ticks: list[str]
    is_numeric: bool = True  # otherwise the places only count the values

    @property
    def label(self) -> str:
        return f"{self.name} ({self.unit})" if self.unit else self.name

    @property
    def is_crowded(self) -> bool:
        """Whether its names have no room side by side."""
        return not self.is_numeric and sum(max(map(len, tick.split("\n"))) for tick in self.ticks) > LINE

    def describe(self, index: int) -> str:
        """One value, for a legend."""
        value = " ".join(self.ticks[index].split())
        return f"{self.name}: {value} {self.unit if math.isfinite(_number(value)) else ''}".rstrip()


def axis_of(key: str, values: Sequence[str]) -> Axis:
    """``values`` are as they were typed. Demands over time lie at their peaks, if those tell them apart."""
    name, unit = key, declared().get(key, {}).get("unit", "")
    numbers = [_number(value) for value in values]
    if key.startswith(DEMAND):
        name, unit = f"demand on {key.removeprefix(DEMAND)}", "vehicles/h"
        profiles = [_profile(value) for value in values]
        peaks = [max((flow for _, flow in each), default=plain) for each, plain in zip(profiles, numbers, strict=True)]
        if any(profiles) and _are_apart(peaks):
            name, numbers = f"peak {name}", peaks
        elif any(profiles):
            values = [
                ",\n".join(f"{flow:g} at {time:g} s" for time, flow in each) or value
                for each, value in zip(profiles, values, strict=True)
            ]
    if not _are_apart(numbers):
        return Axis(name, unit, [*map(float, range(len(values)))], [_wrapped(v, len(values)) for v in values], False)
    if key in PERCENT:
        (name, is_rest), unit = PERCENT[key], "%"
        numbers = [round(100 * (1 - share if is_rest else share), 9) for share in numbers]
    return Axis(name, unit, numbers, [f"{number:.10g}" for number in numbers])


def _are_apart(numbers: Sequence[float]) -> bool:
    return all(map(math.isfinite, numbers)) and len(set(numbers)) == len(numbers)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan


def _profile(text: str) -> list[tuple[float, float]]:
    """The pairs of a demand over time. Any other value has none."""
    try:
        return [(float(time), float(flow)) for time, flow in yaml.safe_load(text)]
    except (yaml.YAMLError, TypeError, ValueError):
        return []


def _wrapped(text: str, count: int) -> str:
    lines = [part for line in text.splitlines() for part in textwrap.wrap(line, max(LINE // count, SHORTEST_LINE))]
    return "\n".join(lines if len(lines) <= MOST_LINES else [*lines[: MOST_LINES - 2], "…", lines[-1]])
