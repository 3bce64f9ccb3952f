"""A lane's centre line as a table over s, the distance along it in m."""

from __future__ import annotations

import math
from functools import lru_cache
from itertools import pairwise

import numpy as np

from cav_core.arrays import Array

SAMPLES_PER_WIDTH = 9
EXTRA_SAMPLES = 3  # so that even the shortest lane has enough for a curvature
TINY = 1e-9  # rad and m: less than this is rounding
SEARCH_TURN = 0.3  # rad by which a lane turns at most between two of the samples from which a search starts
LEAST_TURN = 0.003  # rad from one sample to the next, which keeps those at most 100 samples apart
PROJECTIONS = 8  # at most, to get from a guess of s to the nearest sample
BATCH = 1024  # points that are located together: two long lanes against each other would take gigabytes at once
SIGN_BRAKING = 0.5  # share of the comfortable braking with which a vehicle slows down for a lower speed limit
SIGN_LEAD = 1.0  # s before and after such a limit for which it keeps to it too, since a controller rounds corners off


class Lane:
    """Centre points and widths at evenly spaced s. Beyond its ends the lane goes on straight.

    ``s``, ``points``, ``widths``, ``tangents``, ``normals`` and ``curvature`` (1/m) each have a value for each sample.
    ``table`` (n, 6) has a row for each, for the kernels: s, the point, the tangent and the width.
    ``limits`` are pairs of an s and the speed limit from there on in m/s, infinite where the road's own holds.
    """

    def __init__(
        self,
        s: Array,
        points: Array,
        widths: Array,
        limits: tuple[tuple[float, float], ...] = (),
        successor: Lane | None = None,
        across: float = math.inf,
    ) -> None:
        self.s, self.points, self.widths, self.limits = s, points, widths, limits
        self.successor = successor  # into which it merges; the lane graph sets it
        self.across = across  # m to the furthest centre of a neighbour; a road with several lanes sets it
        self.start, self.end = float(s[0]), float(s[-1])
        self.spacing = float(s[1] - s[0])
        slope = np.gradient(points, self.spacing)
        self.tangents = slope / np.abs(slope)
        # The conjugates of the left normals, so that (normal * vector).real is how far left a vector points.
        self.normals = -1j * self.tangents.conj()
        self.curvature = np.gradient(np.unwrap(np.angle(slope)), self.spacing)
        # For one s, a list of Python's own numbers is much faster than the arrays.
        self._samples = list(zip(s.tolist(), points.tolist(), self.tangents.tolist(), widths.tolist(), strict=True))
        turns = np.abs(self.curvature) * self.spacing
        self.is_straight = bool(turns.sum() < TINY and np.abs(np.abs(slope) - 1).max() < TINY)
        self.even_width = float(widths[0]) if np.ptp(widths) < TINY else 0.0  # 0: it varies
        self._is_uniform = self.is_straight and self.even_width > 0
        self.stride = max(int(SEARCH_TURN / max(turns.max(), LEAST_TURN)), SAMPLES_PER_WIDTH)
        self._coarse = points[:: self.stride]
        self.table = np.column_stack([s, points.real, points.imag, self.tangents.real, self.tangents.imag, widths])

    def __reduce__(self) -> tuple[object, ...]:
        # A compiled class is not copied or pickled without this.
        return Lane, (self.s, self.points, self.widths, self.limits, self.successor, self.across)

    @classmethod
    def from_points(cls, points: Array, widths: Array, start: float) -> Lane:
        """The lane through the points (n,), on an Akima spline, which does not overshoot at corners."""
        chord = _arc_length(points)
        spacing = float(np.median(widths)) / SAMPLES_PER_WIDTH
        fine = np.linspace(0, chord[-1], int(2 * chord[-1] / spacing) + EXTRA_SAMPLES)
        has_corners = len(points[1:-1]) > 0
        if has_corners:
            from scipy.interpolate import Akima1DInterpolator  # slow to import, and straight lanes need none

            offsets = points - points[0]
            curve = points[0] + Akima1DInterpolator(chord, np.c_[offsets.real, offsets.imag])(fine) @ [1, 1j]
        else:
            curve = np.interp(fine, chord, points)
        along = _arc_length(curve)
        s = np.linspace(0, along[-1], int(along[-1] / spacing) + EXTRA_SAMPLES)
        return cls(start + s, np.interp(s, along, curve), np.interp(np.interp(s, along, fine), chord, widths))

    def index(self, s: Array) -> Array:
        """The nearest samples. They may lie beyond the ends, so use them with ``take(..., mode="clip")``."""
        return (s / self.spacing + (0.5 - self.start / self.spacing)).astype(np.intp)

    def at(self, s: Array) -> tuple[Array, Array]:
        """Centre points and unit tangents, each in the shape of s."""
        if self.is_straight:
            _, first, tangent, _ = self._samples[0]
            return s * tangent + (first - self.start * tangent), self.tangents[:1].repeat(s.size).reshape(s.shape)
        index = self.index(s)
        tangents = self.tangents.take(index, mode="clip")
        return self.points.take(index, mode="clip") + tangents * (s - self.s.take(index, mode="clip")), tangents

    def pose(self, s: float) -> tuple[complex, complex]:
        """The centre point and the unit tangent at one s."""
        base, point, tangent, _ = self._sample(s)
        return point + tangent * (s - base), tangent

    def width(self, s: float) -> float:
        """The width at one s, in m."""
        _, _, _, width = self._sample(s)
        return width

    def value_at(self, values: Array, s: float) -> float:
        """Of a value for each sample, that of the last sample up to s."""
        return float(values.item(min(max(int((s - self.start) / self.spacing), 0), len(self._samples) - 1)))

    def limit(self, s: float) -> float:
        """The speed limit of the stretch at one s, in m/s."""
        found = math.inf
        for start, limit in self.limits:
            if start <= s:
                found = limit
        return found

    def sampled_limits(self) -> Array:
        """``limit`` at each sample, as a new array."""
        limits = np.full(len(self.s), math.inf)
        for start, limit in self.limits:
            limits[self.s >= start] = limit
        return limits

    def widths_at(self, s: Array) -> Array | float:
        """``width`` for many s. One number, if it is the same all along."""
        return self.even_width or self.widths.take(self.index(s), mode="clip")

    def locate(self, point: complex, near: float | None = None) -> tuple[float, float]:
        """The s of a point, and its offset to the left, in m. ``near`` is a guess of s that saves the search."""
        s = (
            near
            if near is not None
            else 0.0
            if self.is_straight
            else float(self.s[np.abs(self.points - point).argmin()])
        )
        for _ in range(PROJECTIONS):
            base, centre, tangent, _ = self._sample(s)
            local = (point - centre) * tangent.conjugate()
            s = base + local.real
            if self.is_straight or abs(local.real) <= self.spacing:
                break
        return s, local.imag

    def locate_all(self, points: Array) -> tuple[Array, Array, Array]:
        """For points (n,): their s, their offsets to the left, and the lane's tangents there."""
        if self.is_straight:
            local = (points - self.points[0]) * self.tangents[0].conjugate()
            return self.start + local.real, local.imag, self.tangents[:1].repeat(len(points))
        batches = range(0, len(points), BATCH)
        nearest = [np.abs(points[at : at + BATCH, None] - self._coarse).argmin(axis=1) for at in batches]
        index = (nearest[0] if len(nearest) == 1 else np.concatenate(nearest)) * self.stride
        rough, _, _ = self._project(points, index)
        return self._project(points, self.index(rough))

    def outline(self) -> Array:
        """The paved lane as a ring of points."""
        half = 0.5j * self.widths * self.tangents
        return np.concatenate([self.points - half, (self.points + half)[::-1]])

    def _project(self, points: Array, index: Array) -> tuple[Array, Array, Array]:
        """As ``locate_all``, onto the tangent at one sample for each point."""
        tangents = self.tangents.take(index, mode="clip")
        local = (points - self.points.take(index, mode="clip")) * tangents.conj()
        return self.s.take(index, mode="clip") + local.real, local.imag, tangents

    def _sample(self, s: float) -> tuple[float, complex, complex, float]:
        """The s, the point, the tangent and the width of the nearest sample."""
        if self._is_uniform:  # any sample serves, and the first stays in the processor's cache
            return self._samples[0]
        index = int((s - self.start) / self.spacing + 0.5)
        return self._samples[0 if index < 0 else index if index < len(self._samples) else -1]


@lru_cache(maxsize=256)  # vehicles of one kind share the answer, and nobody changes it
def curve_speeds(lane: Lane, limit: float, lateral_accel: float, brake: float) -> Array:
    """The highest speed at each sample that leaves time to slow down for the lane's bends and limits, in m/s."""
    squares = np.minimum(lateral_accel / np.maximum(np.abs(lane.curvature), TINY), limit**2)
    speeds, posted = _in_time(lane, squares, brake), posted_speeds(lane, brake)
    return speeds if posted is None else np.minimum(speeds, posted)


@lru_cache(maxsize=256)
def posted_speeds(lane: Lane, brake: float) -> Array | None:
    """The same for the speed limits alone, with those of the lanes that follow. None if there are none."""
    successor = lane.successor
    onward = posted_speeds(successor, brake) if successor else None
    if onward is None and not lane.limits:
        return None
    limits = lane.sampled_limits()
    for (_, before), (start, limit) in pairwise([(-math.inf, math.inf), *lane.limits]):
        lower = min(before, limit)
        around = np.abs(lane.s - start) < SIGN_LEAD * lower
        limits[around] = np.minimum(limits[around], lower)
    if successor and onward is not None:
        limits[-1] = min(limits[-1], onward.take(successor.index(lane.s[-1:]), mode="clip")[0])
    return _in_time(lane, limits**2, SIGN_BRAKING * brake)


def _in_time(lane: Lane, squares: Array, brake: float) -> Array:
    """v(s)² = the least, over all s' ≥ s, of  squares(s') + 2 brake (s' - s)."""
    squares = squares + 2 * brake * lane.s
    return np.sqrt(np.minimum.accumulate(squares[::-1])[::-1] - 2 * brake * lane.s)


def _arc_length(points: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(np.abs(np.diff(points)))])
