"""A lane's centre line as a table over s, with the two look-ups that everything else needs."""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array

SAMPLES_PER_WIDTH = 9


class Lane:
    """Centre points and widths at evenly spaced s. Beyond its ends the lane goes on straight."""

    def __init__(self, s: Array, points: Array, widths: Array) -> None:
        self.s, self.points, self.widths = s, points, widths
        self.start, self.end = float(s[0]), float(s[-1])
        self.spacing = float(s[1] - s[0])
        slope = np.gradient(points, self.spacing)
        self.tangents = slope / np.abs(slope)
        self.normals = -1j * self.tangents.conj()  # times a vector, the real part is how far left it points
        self.curvature = np.gradient(np.unwrap(np.angle(slope)), self.spacing)
        self._rows = list(zip(s.tolist(), points.tolist(), self.tangents.tolist(), widths.tolist(), strict=True))
        # A search starts from samples between which the lane turns by little. A straight lane needs one.
        turned = np.cumsum(np.abs(self.curvature)) * self.spacing
        self._straight = bool(turned[-1] < 1e-9 and np.abs(np.abs(slope) - 1).max() < 1e-9)
        self._stride = max(int(0.3 / max(np.abs(self.curvature).max() * self.spacing, 0.003)), SAMPLES_PER_WIDTH)
        self._even_width = float(widths[0]) if np.ptp(widths) < 1e-9 else 0.0
        self._coarse = points[:: self._stride]

    @classmethod
    def through(cls, points: Array, widths: Array, start: float) -> Lane:
        """The lane through the given points, on an Akima spline, which does not overshoot at corners."""
        chord = _arc_length(points)
        spacing = float(np.median(widths)) / SAMPLES_PER_WIDTH
        fine = np.linspace(0, chord[-1], int(2 * chord[-1] / spacing) + 3)
        if len(points) > 2:
            from scipy.interpolate import Akima1DInterpolator  # slow to import, and straight lanes need none

            offsets = points - points[0]
            curve = points[0] + Akima1DInterpolator(chord, np.c_[offsets.real, offsets.imag])(fine) @ [1, 1j]
        else:
            curve = np.interp(fine, chord, points)
        along = _arc_length(curve)
        s = np.linspace(0, along[-1], int(along[-1] / spacing) + 3)
        return cls(start + s, np.interp(s, along, curve), np.interp(np.interp(s, along, fine), chord, widths))

    def index(self, s: Array) -> Array:
        """The nearest rows of the tables; use them with ``take(..., mode="clip")``."""
        return (s / self.spacing + (0.5 - self.start / self.spacing)).astype(np.intp)

    def at(self, s: Array) -> tuple[Array, Array]:
        """Centre points and unit tangents."""
        if self._straight:
            tangent = self._rows[0][2]
            return s * tangent + (self._rows[0][1] - self.start * tangent), self.tangents[:1].repeat(s.size).reshape(
                s.shape
            )
        index = self.index(s)
        tangents = self.tangents.take(index, mode="clip")
        return self.points.take(index, mode="clip") + tangents * (s - self.s.take(index, mode="clip")), tangents

    def pose(self, s: float) -> tuple[complex, complex]:
        """``at`` for one s."""
        base, point, tangent, _ = self._row(s)
        return point + tangent * (s - base), tangent

    def width(self, s: float) -> float:
        return self._row(s)[3]

    def widths_at(self, s: Array) -> Array | float:
        """``width`` for many s. One number, if it is the same all along."""
        return self._even_width or self.widths.take(self.index(s), mode="clip")

    def locate(self, point: complex, near: float | None = None) -> tuple[float, float]:
        """s and the offset to the left of one point. ``near`` is a guess of s that saves the search."""
        s = float(self.s[np.abs(self.points - point).argmin()]) if near is None else near
        for _ in range(8):
            base, centre, tangent, _ = self._row(s)
            local = (point - centre) * tangent.conjugate()
            s = base + local.real
            if abs(local.real) <= self.spacing:
                break
        return s, local.imag

    def locate_all(self, points: Array) -> tuple[Array, Array, Array]:
        """s, the offset to the left and the lane's tangent for many points."""
        if self._straight:
            local = (points - self.points[0]) * self.tangents[0].conjugate()
            return self.start + local.real, local.imag, self.tangents[:1].repeat(len(points))
        batches = range(0, len(points), 1024)  # two long lanes against each other would take gigabytes at once
        nearest = [np.abs(points[at : at + 1024, None] - self._coarse).argmin(axis=1) for at in batches]
        index = (nearest[0] if len(nearest) == 1 else np.concatenate(nearest)) * self._stride
        for final in (False, True):
            tangents = self.tangents.take(index, mode="clip")
            local = (points - self.points.take(index, mode="clip")) * tangents.conj()
            s = self.s.take(index, mode="clip") + local.real
            if not final:
                index = self.index(s)
        return s, local.imag, tangents

    def outline(self) -> Array:
        """The paved lane as a ring of points."""
        half = 0.5j * self.widths * self.tangents
        return np.concatenate([self.points - half, (self.points + half)[::-1]])

    def _row(self, s: float) -> tuple[float, complex, complex, float]:
        index = int((s - self.start) / self.spacing + 0.5)
        return self._rows[0 if index < 0 else index if index < len(self._rows) else -1]


def _arc_length(points: Array) -> Array:
    return np.concatenate([[0.0], np.cumsum(np.abs(np.diff(points)))])
