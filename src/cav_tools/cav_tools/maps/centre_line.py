"""From a map's polyline to the few points of a route. Curvature sets the speed, so kinks must go."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import spsolve

from cav_core.arrays import Array
from cav_core.road.lane import Lane
from cav_tools.maps.network import arc_length

TOLERANCE = 0.2  # m by which the smooth line may leave the map's, except at a sharp kink
SMOOTHEST, TIGHTEST = 20.0, 2.0  # samples over which it is smoothed
FIT = 0.04  # m by which the route's spline may leave the smooth line
SPACING = (3.0, 50.0)  # m between two points

Points = tuple[tuple[float, float, float], ...]


def route_points(lane: Lane) -> Points:
    """[x, y, width] to the centimetre, close together only where the lane bends or changes in width."""
    return fitted_points(smoothed(lane.points), lane.widths)


def fitted_points(line: Array, widths: Array) -> Points:
    """``route_points`` for a line that is smooth already, with samples about a metre apart."""
    along, widths = arc_length(line), ndimage.gaussian_filter1d(widths, 3, mode="nearest")
    bend = np.abs(np.gradient(np.unwrap(np.angle(np.gradient(line))), along))
    bend += np.abs(np.gradient(np.gradient(widths, along), along))
    # A spline through unevenly spaced points wavers, so their density changes gradually.
    bend = ndimage.gaussian_filter1d(ndimage.maximum_filter1d(bend, 21), 8, mode="nearest")
    for sag in 0.6 ** np.arange(10):
        density = np.clip(np.sqrt(bend / (8 * sag)), 1 / SPACING[1], 1 / SPACING[0])
        count = np.r_[0, np.cumsum(density[1:] * np.diff(along))]
        chosen = np.interp(np.linspace(0, count[-1], int(count[-1]) + 2), count, along)
        points, width = np.interp(chosen, along, line).round(2), np.interp(chosen, along, widths).round(2)
        fitted = Lane.from_points(points, width, 0.0)
        s, offset, _ = fitted.locate_all(line)
        if np.abs(offset).max() < FIT and np.abs(np.interp(s, fitted.s, fitted.widths) - widths).max() < TOLERANCE:
            break
    return tuple(zip(points.real.tolist(), points.imag.tolist(), width.tolist(), strict=True))


def lane_through(points: Points, start: float = 0.0) -> Lane:
    """The lane that a scenario makes of these points, with s = ``start`` at the first."""
    table = np.array(points)
    return Lane.from_points(table[:, 0] + 1j * table[:, 1], table[:, 2], start)


def smoothed(points: Array, tolerance: Array | float = TOLERANCE) -> Array:
    """Whittaker's smoother on the change of curvature, held ever closer to the map wherever it strays."""
    count, local = len(points), points - points[0]
    third = sparse.diags([-1.0, 3.0, -3.0, 1.0], [0, 1, 2, 3], shape=(count - 3, count))
    roughness = third.T @ third
    weights = np.full(count, SMOOTHEST**-6)
    weights[[0, -1]] = 1.0
    for _ in range(40):
        line = spsolve((roughness + sparse.diags(weights)).tocsc(), weights * local)
        strays = ndimage.binary_dilation(np.abs(line - local) > tolerance, iterations=3) & (weights < TIGHTEST**-6)
        if not strays.any():
            break
        weights[strays] *= 2
    return np.asarray(points[0] + line)
