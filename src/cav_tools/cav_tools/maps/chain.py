"""A lane that is followed through a map from strip to strip, measured in metres from one of them."""

from __future__ import annotations

import math

import numpy as np

from cav_core.arrays import Array
from cav_core.road.lane import Lane
from cav_tools.maps.network import Strip, arc_length

SPACING = 1.0  # m between samples
CORNER = 0.95  # rad within 12 m: more is a turn at a junction, and no bend in a road


class Chain:
    def __init__(self, before: list[Strip], after: list[Strip], back: float, ahead: float) -> None:
        """``before`` is nearest first, s is 0 where ``after`` begins, and the lane is kept from -back to ahead."""
        self.strips = [*reversed(before), *after]
        centres, widths, heading = [self.strips[0].centre], [self.strips[0].widths], 0j
        last = complex(centres[0][-1])
        for previous, strip in zip(self.strips, self.strips[1:], strict=False):
            # Strips may overlap a little, and the line must not double back.
            heading = previous.direction(previous.length) if previous.length > 1 else heading
            behind = (((strip.centre - last) * heading.conjugate()).real <= 0) & (strip.along < 5)
            keep = ~np.logical_and.accumulate(behind)
            centres.append(strip.centre[keep])
            widths.append(strip.widths[keep])
            last = complex(strip.centre[-1]) if keep.any() else last
        points = np.concatenate(centres)
        along = arc_length(points)
        ends = along[np.cumsum([len(centre) for centre in centres]) - 1]
        origin = ends[len(before) - 1] if before else 0.0
        self.joints, along = ends - origin, along - origin
        low, high = max(along[0], -back), min(along[-1], ahead)
        s = np.linspace(low, max(high, low + 1e-3), max(math.ceil((high - low) / SPACING), 2) + 1)
        self.s, self.points = s, np.interp(s, along, points)
        self.widths = np.interp(s, along, np.concatenate(widths))
        # Over a few metres, because a map's polyline has kinks.
        self.headings = np.unwrap(np.angle(np.interp(s + 2, along, points) - np.interp(s - 2, along, points)))
        self.ends = along[-1] <= ahead

    def lane(self, low: float = -math.inf, high: float = math.inf) -> Lane:
        part = (self.s >= low) & (self.s <= high)
        return Lane(self.s[part], self.points[part], self.widths[part])

    def strip(self, s: float) -> Strip:
        return self.between(s, s)[0]

    def between(self, low: float, high: float) -> list[Strip]:
        first, last = np.searchsorted(self.joints[:-1], [low, high])
        return self.strips[first : max(first, last) + 1]

    def limits(self) -> Array:
        """The map's speed limit at each sample, as a strip has them."""
        numbers, found = np.searchsorted(self.joints[:-1], self.s), np.empty(len(self.s))
        for number in np.unique(numbers):
            strip, own = self.strips[number], numbers == number
            found[own] = strip.limits_at(strip.length - (self.joints[number] - self.s[own]))
        return found

    def names(self, low: float, high: float) -> list[str]:
        strips = self.between(low, high)
        return [strip.name for strip in strips if not strip.junction] or [strips[0].name]

    def point(self, s: float) -> complex:
        return complex(np.interp(s, self.s, self.points))

    def heading(self, s: float) -> float:
        return float(np.interp(s, self.s, self.headings))

    def turn(self, low: float, high: float) -> float:
        """How far the heading varies on a stretch."""
        return float(np.ptp(np.interp(np.linspace(low, high, 40), self.s, self.headings)))

    def corners(self) -> Array:
        """The s at which it turns a corner."""
        turn = np.interp(self.s + 6, self.s, self.headings) - np.interp(self.s - 6, self.s, self.headings)
        return np.asarray(self.s[np.abs(turn) > CORNER])
