"""What DCIMPC is asked to track in one step: a path, the progress along it, and the edges beside it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array, largest
from cav_core.columns import SPEED
from cav_core.compiled import has_kernel
from cav_core.road.lane import Lane
from cav_core.road.path import Path
from cav_core.road.road import Road
from cav_core.road.tight_bends import overhang
from cav_core.settings import MpcSettings, VehicleSettings
from cav_core.timing import STEP
from cav_mpc.control.limits import EDGE_STRIDE
from cav_mpc.problem import Corridor

EDGE_MARGIN = 0.08  # body widths that are kept between the body and an edge
DISTANCE = 4  # the column of the targets that says how far to have driven


@dataclass(slots=True)
class Course:
    """A path, and how far along it to be at each step."""

    path: Path
    start: float  # s of the vehicle
    s: list[float]  # (N + 2,) where to be now and after each step
    road: Road

    def problem_data(
        self, states: Array, body: VehicleSettings, settings: MpcSettings
    ) -> tuple[Array, Corridor | None]:
        """Targets (N + 1, 5) for N + 1 steps, so that they serve the next step too, and the corridor.

        A row of the targets has a point's x and y, the unit tangent's x and y, and the distance to have driven.
        ``states`` (N + 2, 4) is the nominal trajectory. With mpc.follow_path the points are at its own s, so that an
        error in speed causes no steering.
        """
        targets, nominal = targets_of(self, states, settings.follow_path)
        if not settings.road_edges:
            return targets, None
        inset = _inset(body)
        lane, is_changing = (
            self.path.lane,
            self.path.target is not None and largest(nominal) + body.length >= self.path.start,
        )
        if lane.is_straight and lane.even_width and not is_changing:
            return targets, _straight_corridor(lane, settings.horizon // EDGE_STRIDE, inset)
        corridor = Corridor(*edges_along(self.path, nominal, EDGE_STRIDE, body.length, inset))
        if self.road.has_lanes and not lane.is_straight:
            corridor = self._widened(corridor, nominal, body)
        return targets, corridor

    def _widened(self, corridor: Corridor, nominal: Array, body: VehicleSettings) -> Corridor:
        """A long body would come to a stop in a bend that it cannot take within its lane."""
        path, width = self.path, 2 * _inset(body)
        overhangs = {lane: overhang(self.road, lane, body.length, width) for lane in (path.lane, path.target) if lane}
        if not any(overhangs.values()):
            return corridor
        s = _checked_ends(nominal, EDGE_STRIDE, body.length)
        right, left = np.zeros(s.shape), np.zeros(s.shape)
        for lane, beyond in overhangs.items():
            if beyond:
                is_open = s <= lane.end if lane is path.lane else s >= path.start
                right = np.maximum(right, is_open * beyond.right.take(lane.index(s), mode="clip"))
                left = np.maximum(left, is_open * beyond.left.take(lane.index(s), mode="clip"))
        return corridor._replace(right=corridor.right - right, left=corridor.left + left)


def prepare_corridors(road: Road, body: VehicleSettings) -> None:
    """Work out the overhang in each lane now. The first time takes longer than a control step may."""
    for lane in road.graph.lanes.values() if road.has_lanes else ():
        overhang(road, lane, body.length, 2 * _inset(body))


def _inset(body: VehicleSettings) -> float:
    """How far the body's centre line stays from an edge, in m."""
    return body.width * (0.5 + EDGE_MARGIN)


@has_kernel("cav_mpc.kernels.constraints")
def targets_of(course: Course, states: Array, follows_path: bool) -> tuple[Array, Array]:
    """The targets (N + 1, 5), and the nominal trajectory's own s (N + 1,) after each step."""
    wanted, speeds = np.array(course.s[1:]), states[:, SPEED]
    nominal = course.start + (speeds[1:] + speeds[:-1]).cumsum() * (STEP / 2)
    points, tangents = course.path.at(nominal if follows_path else wanted)
    return np.array([points.real, points.imag, tangents.real, tangents.imag, wanted - course.start]).T, nominal


@has_kernel("cav_mpc.kernels.constraints")
def edges_along(
    path: Path, nominal: Array, stride: int, length: float, inset: float
) -> tuple[Array, Array, Array, Array]:
    """The fields of a ``Corridor`` for every ``stride`` steps, which stays ``inset`` metres from the lanes' edges."""
    own, target = path.lane, path.target
    s = _checked_ends(nominal, stride, length)
    points, normals, half = _frames(own, s, inset)
    if target is None or largest(s) < path.start:
        return points, normals, -half, half
    # Both lanes are open until the own one ends, and then the target lane alone.
    target_points, target_normals, target_half = _frames(target, s, inset)
    beside = ((points - target_points) * target_normals).real
    right, left = np.minimum(beside - half, -target_half), np.maximum(beside + half, target_half)
    early, ended = s < path.start, s > own.end
    return (
        np.where(early, points, target_points),
        np.where(early, normals, target_normals),
        np.where(early, -half, np.where(ended, -target_half, right)),
        np.where(early, half, np.where(ended, target_half, left)),
    )


@lru_cache(maxsize=64)
def _straight_corridor(lane: Lane, checks: int, inset: float) -> Corridor:
    """Any point on a straight lane serves, wherever the vehicle is."""
    points, normals, half = _frames(lane, np.full((checks, 2), lane.start), inset)
    return Corridor(points, normals, -half, half)


def _checked_ends(nominal: Array, stride: int, length: float) -> Array:
    """The s (checks, 2) of the rear and the nose, at every ``stride`` steps."""
    return nominal[stride - 1 : -1 : stride, None] + (-length / 2, length / 2)


def _frames(lane: Lane, s: Array, inset: float) -> tuple[Array, Array, Array]:
    index = lane.index(s)
    normals = lane.normals.take(index, mode="clip")
    return lane.points.take(index, mode="clip"), normals, _half_widths(lane, inset).take(index, mode="clip")


@lru_cache(maxsize=64)
def _half_widths(lane: Lane, inset: float) -> Array:
    return lane.widths / 2 - inset
