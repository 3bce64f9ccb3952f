"""Where the vehicles of a trace are at any time, also between its steps."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from pathlib import Path

from cav_core.timing import ROUNDING, STEP
from cav_tools.steps import Step, read_steps
from merge_world.output.trace import Row


def moments(trace: Path, times: Iterable[float]) -> Iterator[tuple[float, list[Row]]]:
    """Each of these rising times, with the vehicles on the road then."""
    steps = read_steps(trace)
    before: Step | None = None
    after = next(steps, None)
    for time in times:
        while after and after.time <= time + ROUNDING:
            before, after = after, next(steps, None)
        recent = before.rows() if before and time < before.time + STEP - ROUNDING else []
        following = {row.vehicle: row for row in after.rows()} if after else {}
        yield time, [_between(row, following.get(row.vehicle), time) for row in recent]


def _between(first: Row, second: Row | None, time: float) -> Row:
    if second is None:
        return first
    share = (time - first.time) / (second.time - first.time)
    return first._replace(
        x=first.x + share * (second.x - first.x),
        y=first.y + share * (second.y - first.y),
        heading=first.heading + share * math.remainder(second.heading - first.heading, math.tau),
        guard=second.guard,
    )
