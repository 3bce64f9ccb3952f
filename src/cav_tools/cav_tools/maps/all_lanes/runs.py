"""Turns the slots of the cross-section into lanes, each from where it begins to where it ends."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from cav_core.arrays import Array
from cav_core.road.graph import Side
from cav_tools.maps.all_lanes.cross_section import NOBODY, CrossSection, Slot, stretches
from cav_tools.maps.all_lanes.frame import Frame
from cav_tools.maps.all_lanes.links import links
from cav_tools.maps.network import Strip
from cav_tools.maps.ramps import TOUCHING

SHORTEST_RUN = 20  # m of a lane
LEAST_BESIDE = 16  # m for which it must lie beside another
LONGEST_BREAK = 40  # m outside junctions for which a lane may lose touch with the others, and still be one lane
PASSING = 0.8  # m by which the gap to a short piece of lane changes, if that only passes through its slot
HAIRLINE = 3  # m of a break that comes only from how two strips meet
MOST_LINKS = 4  # across a break
AT_START, AT_END = 10, 20  # m from the road's ends within which a lane is taken to reach them
FULL_WIDTH, AMPLE_WIDTH = 0.85, 3.2  # a lane counts from this share of its usual width, or from this many metres
SMOOTHING_TIME = 0.7  # s at the speed limit over which a lane's distance from the guide is smoothed
LEAST_STAGGER, STAGGER = 30, 100  # m between the ends of two lanes: the least that a map may have, and what is made


@dataclass(eq=False)
class Run:
    """A lane of the road, from the sample ``first`` to ``last``. Its arrays go on beyond them, along the whole road."""

    slot: int
    first: int
    last: int
    offsets: Array  # m to the left of the frame
    widths: Array
    limits: Array  # as a strip has them

    def edge(self, side: int) -> Array:
        return np.asarray(self.offsets + side * self.widths / 2)

    def covers(self, index: int) -> bool:
        return self.first <= index <= self.last


def find_runs(frame: Frame, section: CrossSection) -> tuple[list[Run], list[Run]]:
    """The lanes, and the scraps of lane that are too short to drive in."""
    present = {number: _present(section, number) for number in section.slots}
    _drop_other_roads(section, present)
    for side in Side:  # a lane is part of the road only if all between it and the guide are
        for number in sorted(present, key=lambda number: side * number):
            is_outward = side * (number - section.guide_slots) > 0
            present[number] &= ~is_outward | present.get(number - side, False)
    runs, scraps = list[Run](), list[Run]()
    for number in sorted(present):
        slot = section.slots[number]
        for first, last in stretches(present[number]):
            if not np.isnan(slot.offsets[first : last + 1]).all():
                (runs if last - first >= SHORTEST_RUN else scraps).append(_run(frame, number, slot, first, last))
    _close_up(frame, section, runs)
    for run in runs:
        run.first = 0 if run.first <= AT_START else run.first
        run.last = frame.count - 1 if run.last >= frame.count - 1 - AT_END else run.last
    return runs, scraps


def run_at(runs: Iterable[Run], slot: int, index: int) -> Run | None:
    return next((run for run in runs if run.slot == slot and run.covers(index)), None)


def outermost(runs: Iterable[Run], side: int, index: int) -> Run:
    return max((run for run in runs if run.covers(index)), key=lambda run: side * run.slot)


def road_edge(runs: list[Run], side: int) -> Array:
    """The offset of the outermost lane's edge at each sample."""
    edge = np.full(len(runs[0].offsets), -np.inf)
    for run in runs:
        part = slice(run.first, run.last + 1)
        edge[part] = np.maximum(edge[part], side * run.edge(side)[part])
    return np.asarray(side * edge)


def stagger(runs: list[Run], section: CrossSection) -> list[tuple[Run, int]]:
    """Let each lane end well before the one that its vehicles change into. Gives those cut, with their former ends."""
    count, cut = len(section.guide_slots), []

    def outward(run: Run) -> int:
        return int(run.slot - section.guide_slots[min(run.last + LEAST_STAGGER, count - 1)])

    for run in sorted(runs, key=lambda run: abs(outward(run))):
        middle = (run.first + run.last) // 2
        inward = run.slot - int(np.sign(outward(run)))
        inner = run_at(runs, inward, run.last) or run_at(runs, inward, middle) or run_at(runs, inward, run.first)
        if inner and inner is not run and inner.last < min(count - 1, run.last + LEAST_STAGGER):
            room = inner.last - run.first
            last = inner.last - max(min(STAGGER, room // 2, room - SHORTEST_RUN), HAIRLINE)
            if last < run.last:
                cut.append((run, run.last))
                run.last = last
    return cut


def is_stranded(run: Run, runs: list[Run]) -> bool:
    """Whether a lane has too little of a neighbour to change into, or none that goes on where it ends."""
    end = len(run.offsets) - 1
    beside = [other for other in runs if abs(other.slot - run.slot) == 1 and other.first <= run.last - LEAST_BESIDE]
    if run.last == end:
        return run.first > 0 and not any(other.last >= run.first + LEAST_BESIDE for other in beside)
    return run.last - run.first < LEAST_BESIDE or not any(other.last > run.last for other in beside)


def _present(section: CrossSection, number: int) -> Array:
    """Where a slot holds a whole lane. That goes on through junctions, and leaves out tapers and gores."""
    slot, is_guide = section.slots[number], section.guide_slots == number
    present = slot.owners != NOBODY
    for first, last in stretches(present):
        if last - first < LONGEST_BREAK and np.ptp(slot.gaps[first : last + 1]) > PASSING:
            present[first : last + 1] = False
    present |= is_guide
    for first, last in stretches(~present):
        if first > 0 and last < len(present) - 1 and _is_bridged(section, number, first - 1, last + 1):
            present[first : last + 1] = True
    for first, last in stretches(present):
        owned = first + np.flatnonzero(slot.owners[first : last + 1] != NOBODY)
        if len(owned):
            widths, gaps = slot.widths[owned], slot.gaps[owned]
            is_full = widths >= min(FULL_WIDTH * float(np.median(widths)), AMPLE_WIDTH)
            whole = owned[is_full & (np.abs(gaps - np.median(gaps)) < TOUCHING)]
            present[first : whole.min(initial=last + 1)] = present[whole.max(initial=first) + 1 : last + 1] = False
    return np.asarray(present | is_guide)


def _drop_other_roads(section: CrossSection, present: dict[int, Array]) -> None:
    """A road that only passes close by leaves a wider gap than the lanes that run most of the way."""
    gaps = {
        (number, first, last): float(np.median(slot.gaps[first : last + 1]))
        for number, slot in section.slots.items()
        for first, last in stretches(present[number] & (section.guide_slots != number))
    }
    long = [gap for (_, first, last), gap in gaps.items() if 2 * (last - first) > len(section.is_known)]
    for (number, first, last), gap in gaps.items():
        if gap > max(min(long, default=0.0), 0.0) + TOUCHING:
            present[number][first : last + 1] = False


def _is_bridged(section: CrossSection, number: int, before: int, after: int) -> bool:
    """Whether a lane of this slot or further out leads from the sample ``before`` a break to one such ``after`` it."""
    if section.is_known[before + 1 : after].sum() > LONGEST_BREAK:
        return False

    def strips(index: int) -> set[Strip]:
        side = np.sign(number - section.guide_slots[index])
        rows = (slot.owners[index] for other, slot in section.slots.items() if side * (other - number) >= 0)
        return {section.strips[row] for row in rows if row != NOBODY}

    reached = strips(before)
    for _ in range(MOST_LINKS):
        reached |= {link.target for strip in reached for link in links(strip, True)}
    return after - before <= HAIRLINE or bool(reached & strips(after))


def _run(frame: Frame, number: int, slot: Slot, first: int, last: int) -> Run:
    limits = np.full(frame.count, np.nan)
    limits[first : last + 1] = slot.limits[first : last + 1]
    offsets, widths = (_smoothed(frame, slot, values, first, last) for values in (slot.offsets, slot.widths))
    return Run(number, first, last, offsets, widths, limits)


def _smoothed(frame: Frame, slot: Slot, values: Array, first: int, last: int) -> Array:
    """One of a slot's arrays from ``first`` to ``last``, filled in through junctions and held beyond both."""
    known = first + np.flatnonzero(~np.isnan(slot.offsets[first : last + 1]))
    filled = np.interp(np.arange(frame.count), known, values[known])
    return np.asarray(ndimage.gaussian_filter1d(filled, SMOOTHING_TIME * frame.speed, mode="nearest"))


def _close_up(frame: Frame, section: CrossSection, runs: list[Run]) -> None:
    """Lay each lane against the next one inwards, which goes on moving where the outer one begins or ends."""
    for run in sorted(runs, key=lambda run: abs(run.slot - section.guide_slots[run.first])):
        sides = np.unique(np.sign(run.slot - section.guide_slots[run.first : run.last + 1])).tolist()
        inner = run_at(runs, run.slot - sides[0], run.first)
        if sides in ([-1], [1]) and inner and inner.covers(run.last):
            slot = section.slots[run.slot]
            gaps = _smoothed(frame, slot, slot.gaps, run.first, run.last)
            run.offsets = inner.edge(sides[0]) + sides[0] * (gaps + run.widths / 2)
