"""Gives each lane of an on-ramp a lane beside the road, and makes a short one where the map has none."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from cav_tools.maps.all_lanes.branches import Branch, gaps_to
from cav_tools.maps.all_lanes.frame import Frame
from cav_tools.maps.all_lanes.runs import AT_END, LEAST_STAGGER, SHORTEST_RUN, Run, outermost, road_edge, run_at
from cav_tools.maps.ramps import STEEPEST

MADE_TIME, SHORTEST_MADE = 4.0, 60  # a lane that is made is this many seconds long at the speed limit, or these metres
TOO_SHORT = 40  # m of an added lane that is made longer
BEFORE_NEXT = 30  # m that stay free between a lane that is made and the next ramp
BEND = (10, 40)  # m before and after the corner over which a ramp with no lane turns to run beside the road
BEND_ACCEL = 1.0  # m/s² that this turn takes at the speed limit, if there is room
OVERLAP = 0.9  # m by which a ramp may reach into the road on its way to a lane of its own
STEEP_AT = 5  # m before it touches the road, at which a ramp's angle is taken


class NoRamp(Exception):
    """A lane that leads into the road cannot be kept. The text says why."""


@dataclass(eq=False)
class AddedLanes:
    """An on-ramp's lanes, the nearest to the road first."""

    branches: list[Branch]
    runs: list[Run]  # beside the road, one for each branch
    made: set[Run]  # the lanes, its own or the one that it joins, that are longer than on the map
    kept: int  # the last sample of the first branch's chain that the ramp follows
    corner: int | None  # the sample of that chain at which it would run into the road; None if it runs beside it
    widened: float = 0.0  # m that are added to its width in its tightest bend, once it has been drawn

    @property
    def p(self) -> int:
        return self.runs[0].first


def add_lanes(frame: Frame, runs: list[Run], branches: list[Branch], taken: set[Run], is_chosen: bool) -> AddedLanes:
    """Lanes that are made are added to ``runs``. Those in ``taken`` are other ramps' own."""
    first, side = branches[0], branches[0].side
    own = {branch.run for branch in branches if branch.run} - taken
    others = [run for run in runs if run not in own]
    gaps = gaps_to(frame, road_edge(others, side), side, first.chain)[first.parted : first.joint + 1]
    is_next = first.run and first.run in own and first.run.slot == outermost(others, side, first.run.first).slot + side
    if first.run and is_next and gaps.min() > -OVERLAP:
        added = AddedLanes([], [], set(), first.joint, None)
        p = first.run.first
    else:
        added, p = _bent(frame, first, first.parted + int(np.argmax(np.r_[gaps[1:], 0] <= 0)), is_chosen)
    inner = outermost(others, side, p)
    for count, branch in enumerate(branches):
        length = (len(branches) - count) * max(round(MADE_TIME * frame.speed), SHORTEST_MADE)
        try:
            inner = _lane_beside(frame, runs, added, inner, branch, range(p, p + length), taken)
        except NoRamp:
            if not added.runs:
                raise
            break
        added.branches.append(branch)
        added.runs.append(inner)
    # Where the ramp turns in to a lane that is made, it would cross its own lane of the map, which lies further out.
    if first.run and first.run in own and first.run in runs and side * (first.run.slot - inner.slot) > 0:
        runs.remove(first.run)
    return added


def _bent(frame: Frame, branch: Branch, corner: int, is_chosen: bool) -> tuple[AddedLanes, int]:
    """A ramp that runs into the road at its chain's sample ``corner`` turns to run beside it. Also gives P."""
    chain = branch.chain
    if corner < BEND[0]:
        raise NoRamp("too little of it is on the map")
    s, _, tangents = frame.measure(chain.points[[corner - STEEP_AT, corner]])
    skew = abs(float(np.angle(np.exp(1j * chain.headings[corner - STEEP_AT]) / tangents[0])))
    if skew > STEEPEST and not is_chosen:
        raise NoRamp("it meets the road at a corner")
    reach = min(int(np.clip(frame.speed**2 / BEND_ACCEL * math.tan(skew / 2), *BEND)), corner // 2)
    p = round(s[1]) + reach
    if not 0 < p < frame.count - SHORTEST_RUN - AT_END:
        raise NoRamp("it joins too near an end of the road")
    return AddedLanes([], [], set(), corner - reach, corner), p


def _lengthen(frame: Frame, runs: list[Run], added: AddedLanes, run: Run, last: int) -> None:
    """Let the lane that a ramp joins go on to the sample ``last``, as far as nothing is in its way."""
    side, end = np.sign(run.offsets[run.last]), frame.count - 1
    inner = run_at(runs, run.slot - side, run.last)
    later = [each.first - BEFORE_NEXT for each in runs if each.slot == run.slot and each.first > run.last]
    if inner and run.last < end:
        last = min(last, *later, inner.last - LEAST_STAGGER if inner.last < end else end)
        if last > run.last:
            run.last = end if last >= end - AT_END else last
            added.made.add(run)


def _lane_beside(
    frame: Frame, runs: list[Run], added: AddedLanes, inner: Run, branch: Branch, wanted: range, taken: set[Run]
) -> Run:
    """The lane outside ``inner``. One that has to be made covers the ``wanted`` samples, as far as there is room."""
    slot, p, end = inner.slot + branch.side, wanted.start, frame.count - 1
    run = run_at(runs, slot, p)
    if run is None and inner not in added.runs:
        _lengthen(frame, runs, added, inner, p + 2 * SHORTEST_MADE)
    last = min(wanted.stop, inner.last)
    later = [each for each in runs if each.slot == slot and p < each.first < last + BEFORE_NEXT]
    following = min(later, key=lambda each: each.first, default=None)
    if following and (following in taken or run or following.first > inner.last):
        last = min(last, following.first - BEFORE_NEXT)
    elif following:  # a lane opens just ahead, and the ramp leads into it
        run = following
    last = end if last >= end - AT_END else last
    if run in taken or (run is None and inner.last < min(end, p + SHORTEST_RUN + LEAST_STAGGER)):
        raise NoRamp("another lane is in its way")
    if run and (run.last - p >= TOO_SHORT or run.last >= last):
        if run is not branch.run and run.first - p > BEND[0]:
            added.made.add(run)
        run.first = p
        return run
    if last - p < SHORTEST_RUN:
        raise NoRamp("there is no room for a lane beside the road")
    if run:
        runs.remove(run)
    widths = np.full(frame.count, max(float(branch.chain.widths[branch.parted]), float(inner.widths[p])))
    made = Run(slot, p, last, inner.edge(branch.side) + branch.side * widths / 2, widths, inner.limits)
    runs.append(made)
    added.made.add(made)
    return made
