"""The vehicles that a driver has to stay behind."""

from __future__ import annotations

import math

from cav_core.road import Road
from cav_core.road.lane import Lane
from cav_core.road.merge_geometry import MergeGeometry
from cav_core.road.occupancy import Occupant
from cav_core.road.passing import leeway
from cav_core.road.tight_bends import Rival, rivals, with_rivals
from cav_core.settings import VehicleSettings
from merge_world.humans.following import Following
from merge_world.humans.route import SIDE_MARGIN, Routes
from merge_world.humans.scene import Scene, first_ahead

LEADERS = 2  # that a driver heeds in a lane, since the first may leave it and uncover the second
SQUEEZING = 0.8  # share of the gap at rest that a driver gives up to steer round a vehicle that stands


class Leaders:
    """One driver's view of the ``Scene``. Lists have the nearest vehicle first."""

    def __init__(self, road: Road, scene: Scene, routes: Routes, body: VehicleSettings, following: Following) -> None:
        self._road, self._scene, self._routes, self._body, self._following = road, scene, routes, body, following
        self._width = body.width

    def in_lane(self, lane: Lane, me: Occupant) -> list[Occupant]:
        """In the lane that it keeps or enters. It passes a vehicle that stands only a little way into the lane."""
        others, found = self._scene.in_lane(lane), list[Occupant]()
        for index in range(first_ahead(others, me.s), len(others)):
            if self._counts(lane, others[index], me):
                found.append(others[index])
                if len(found) == LEADERS:
                    break
        return found

    def in_old_lane(self, lane: Lane, me: Occupant, inward: float) -> list[Occupant]:
        """Those that its outer side would graze, straight on at its present angle. It leaves to the side ``inward``."""
        scene, found = self._scene, list[Occupant]()
        own, others = scene.span(lane, me.row, me.s), scene.in_lane(lane)
        slope, half_width = inward * own.angle.imag / own.angle.real, (1 + SIDE_MARGIN) * self._width / 2
        first = first_ahead(others, me.s)
        for other in [other for other in others[first : first + LEADERS + 1] if other.row != me.row]:
            span = scene.span(lane, other.row, other.s)
            to_its_rear = max(other.s - other.length / 2 - me.s, -math.copysign(me.length / 2, slope))
            outer_side = inward * own.offset + to_its_rear * slope - half_width / own.angle.real
            if outer_side < inward * span.offset + span.extent:
                squeezing = SQUEEZING * self._following.standstill_gap if self.stands(other) else 0.0
                found.append(other.moved(squeezing, other.speed))
        return found

    def room_to_pass(self, geometry: MergeGeometry, leader: Occupant) -> float:
        """The gap from which the shortest change gets round a leader with ease, in m. A wider one takes more."""
        span = self._scene.span(geometry.merge.source, leader.row, leader.s)
        aside = geometry.inward * span.offset + span.extent + (1 + SIDE_MARGIN) * self._width / 2
        return min(max(aside / geometry.apart, 0.0), 1.0) * geometry.shortest

    def before_bends(self, lane: Lane, me: Occupant) -> list[Occupant]:
        """Those that it must be behind in a tight bend. The further off that is, the further ahead they seem."""
        stop = me.s + me.speed**2 / (2 * self._following.brake)
        ahead = [rival for rival in self._rivals(lane, me) if rival.other.s > me.s]
        return [rival.other.moved(leeway(rival.line, stop), rival.other.speed) for rival in ahead]

    def around(self, lane: Lane, me: Occupant) -> tuple[Occupant | None, Occupant | None]:
        """Its leader and its follower, if it were in another lane."""
        others = self._scene.bound_for(lane)
        if not lane.is_straight:
            others = with_rivals(self._road, others, self._rivals(lane, me), me.s)
        first = first_ahead(others, me.s)
        return self._first(lane, others, first, 1, me), self._first(lane, others, first - 1, -1, me)

    def stands(self, other: Occupant) -> bool:
        """Whether a vehicle is at rest, or nearly."""
        return other.speed < self._scene.standing

    def has_broken_down_behind(self, other: Occupant, me: Occupant) -> bool:
        """Whether a vehicle stands for good, and reaches no further than the driver's centre."""
        return self.stands(other) and self._scene.has_hazard(other.row) and other.s + other.length / 2 < me.s

    def _first(self, lane: Lane, others: list[Occupant], index: int, step: int, me: Occupant) -> Occupant | None:
        while 0 <= index < len(others):
            if self._counts(lane, others[index], me):
                return others[index]
            index += step
        return None

    def _counts(self, lane: Lane, other: Occupant, me: Occupant) -> bool:
        if other.row == me.row:
            return False
        scene = self._scene
        return not self.stands(other) or scene.is_signalling(other, lane) or self._routes.is_in_the_way(lane, other, me)

    def _rivals(self, lane: Lane, me: Occupant) -> list[Rival]:
        found = rivals(self._road, lane, me.s, self._body, self._scene.table)
        return [rival for rival in found if rival.other.row != me.row]
