"""Finds, metre by metre, the lanes that lie side by side with the guide.

A lane's slot is its place in that row, counted to the left. Slots never cross each other: where a lane in the middle
ends and the outer ones close up, it is the outermost slot that ends.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from cav_core.arrays import Array
from cav_core.road.graph import Side
from cav_core.settings.road import MAX_LANES
from cav_tools.maps.all_lanes.frame import Frame
from cav_tools.maps.all_lanes.links import is_joint
from cav_tools.maps.chain import SPACING
from cav_tools.maps.network import PARALLEL, Network, Strip, pairs
from cav_tools.maps.ramps import NARROWEST

WIDEST_ROAD = 50.0  # m to either side of the guide
GAPS = (-0.9, 0.6)  # m between the edges of two lanes that lie side by side; a negative gap is an overlap
SLIVER = 0.3  # m; a narrower lane pushes no other aside
NOBODY = -1


class _Sighting(NamedTuple):
    """A strip that runs along the road. Each array has a value for each sample, and NaN where the strip is not."""

    strip: Strip
    offsets: Array
    widths: Array
    limits: Array


class Slot:
    """What fills one place in the row. Each array has a value for each of the frame's samples."""

    def __init__(self, count: int) -> None:
        self.owners = np.full(count, NOBODY)  # as indices into the cross-section's strips
        self.offsets = np.full(count, np.nan)  # NaN also where a lane that opens or closes pushes it aside
        self.widths, self.limits = np.full(count, np.nan), np.full(count, np.nan)
        self.gaps = np.zeros(count)  # m to the next lane inwards


class CrossSection:
    """``slots`` by their numbers. In a junction they are all empty, and ``is_known`` is false."""

    def __init__(self, network: Network, frame: Frame) -> None:
        line = shapely.linestrings(pairs(frame.lane.points)).simplify(SPACING)
        nearby = [strip for strip in network.near(line, WIDEST_ROAD) if not is_joint(strip)]
        seen = [sighting for strip in nearby for sighting in _sightings(frame, strip)]
        self.strips = [each.strip for each in seen]
        shape = len(seen), frame.count
        self._offsets = np.array([each.offsets for each in seen]).reshape(shape)
        self._widths = np.array([each.widths for each in seen]).reshape(shape)
        self._limits = np.array([each.limits for each in seen]).reshape(shape)
        self.slots: dict[int, Slot] = defaultdict(lambda: Slot(frame.count))
        self.guide_slots = np.array([guide.slot for guide in frame.guides])
        rows = {strip: row for row, strip in enumerate(self.strips)}
        guides = np.array([rows.get(guide.strip, NOBODY) for guide in frame.guides])
        self.is_known = guides != NOBODY
        self.is_known[self.is_known] = ~np.isnan(self._offsets[guides[self.is_known], self.is_known])
        known = np.flatnonzero(self.is_known)
        self._fill(known, guides[known], self.guide_slots[known], np.zeros(len(known)), np.ones(len(known), bool))
        # The offset of the map's own edge of the road, with lanes that are too narrow to drive in. NaN in a junction.
        self.edges = {side: self._stack(side, known, guides[known]) for side in Side}
        self.slots = dict(self.slots)

    def extent(self, row: int) -> tuple[int, int]:
        """The first and the last sample that a strip passes."""
        passed = np.flatnonzero(~np.isnan(self._offsets[row]))
        return int(passed[0]), int(passed[-1])

    def _stack(self, side: Side, samples: Array, rows: Array) -> Array:
        """Fill the slots on one side of the guide, lane by lane, and give the edge of the last."""
        edges = np.full(len(self.is_known), np.nan)
        slots, is_steady = self.guide_slots[samples], np.ones(len(samples), bool)
        is_free = np.ones(self._offsets.shape, bool)
        for _ in range(2 * MAX_LANES):
            edges[samples] = self._offsets[rows, samples] + side * self._widths[rows, samples] / 2
            is_free[rows, samples] = False
            gaps = side * (self._offsets[:, samples] - edges[samples]) - self._widths[:, samples] / 2
            fits = (gaps > GAPS[0]) & (gaps < GAPS[1]) & is_free[:, samples]
            if not (goes_on := fits.any(axis=0)).any():
                break
            rows = np.where(fits, np.abs(gaps), np.inf).argmin(axis=0)
            gap = gaps[rows, np.arange(len(samples))]
            samples, rows, gap, slots, is_steady = (each[goes_on] for each in (samples, rows, gap, slots, is_steady))
            widths = self._widths[rows, samples]
            full = widths >= NARROWEST
            slots, is_steady = slots + side * full, is_steady & (full | (widths < SLIVER))
            self._fill(samples[full], rows[full], slots[full], gap[full], is_steady[full])
        return edges

    def _fill(self, samples: Array, rows: Array, numbers: Array, gaps: Array, is_steady: Array) -> None:
        for number in np.unique(numbers).tolist():
            slot, own = self.slots[number], numbers == number
            at, row = samples[own], rows[own]
            slot.owners[at], slot.gaps[at] = row, gaps[own]
            slot.offsets[at] = np.where(is_steady[own], self._offsets[row, at], np.nan)
            slot.widths[at], slot.limits[at] = self._widths[row, at], self._limits[row, at]


def stretches(mask: Array) -> list[tuple[int, int]]:
    """The first and the last index of each stretch on which ``mask`` is true."""
    changes = np.flatnonzero(np.diff(np.r_[False, mask, False]))
    return list(zip(changes[::2].tolist(), (changes[1::2] - 1).tolist(), strict=True))


def _sightings(frame: Frame, strip: Strip) -> Iterator[_Sighting]:
    """One, or none if the strip nowhere runs the road's way."""
    along = np.linspace(0, strip.length, int(strip.length / SPACING) + 2)
    points = np.interp(along, strip.along, strip.centre)
    s, offsets, tangents = frame.measure(points)
    steps = np.gradient(points)
    is_along = (np.abs(np.angle(steps / tangents)) < PARALLEL) & (np.abs(offsets) < WIDEST_ROAD)
    is_along &= (np.abs(np.gradient(s) - SPACING) < SPACING) & (s > -SPACING) & (s < frame.count)
    sighting = _Sighting(strip, *np.full((3, frame.count), np.nan))
    for first, last in stretches(is_along):
        part = slice(first, last + 1)
        passed = (frame.lane.s >= s[first]) & (frame.lane.s <= s[last])
        own_along = np.interp(frame.lane.s[passed], s[part], along[part])
        sighting.offsets[passed] = np.interp(own_along, along, offsets)
        sighting.widths[passed] = np.interp(own_along, strip.along, strip.widths)
        sighting.limits[passed] = strip.limits_at(own_along)
    if not np.isnan(sighting.offsets).all():
        yield sighting
