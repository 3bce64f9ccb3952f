"""The lane that a driver keeps or is changing into: when a change begins, when it is given up, and the lane's end."""

from __future__ import annotations

import math

from cav_core.messages import Odometry
from cav_core.road import road_of
from cav_core.road.graph import Neighbour
from cav_core.road.lane import Lane
from cav_core.road.merge_geometry import MergeGeometry, share_of_length
from cav_core.road.occupancy import Occupant
from cav_core.road.path import Path
from cav_core.settings import Scenario, VehicleSettings
from cav_core.timing import STEP
from cav_core.vehicle.following import stopping_brake
from merge_world.humans.following import Following
from merge_world.humans.lane_change import LaneChange, geometry_of, lane_change_at
from merge_world.humans.leaders import Leaders
from merge_world.humans.scene import gap_between
from merge_world.humans.speeds import SLOWING_TIME

LONGEST_WAIT = 2.0  # s until the lane line, at most, for which a gap has to last
CUT_OFF = 2.0  # times the comfortable braking of its new follower, from which it gives a lane change up
LEAST_ROOM = 0.47  # share of the room to pass a leader, from which a driver gets round it at full lock
LAST_CHANCE = 1.15  # times the critical braking for its lane's end, from which it swerves into a gap at any speed
OVERRUN = 0.05  # body lengths by which it may pass the waiting line
APPROACH_GAIN = 5  # times the braking that is still to spare: what a driver may speed up by towards the waiting line


class LaneKeeping:
    """``name`` and ``lane`` are of the lane that the driver keeps, or that its ``change`` leads into."""

    def __init__(
        self, scenario: Scenario, name: str, body: VehicleSettings, following: Following, leaders: Leaders
    ) -> None:
        self._road, self._body, self._lateral_accel = road_of(scenario), body, scenario.world_model.lateral_accel
        humans = scenario.humans
        self._follower = Following(humans, humans.time_gap, humans.accel, humans.max_brake)  # as it expects one to be
        self._following, self._leaders, self._hardest = following, leaders, following.hardest
        self._geometries: dict[tuple[str, str], MergeGeometry] = {}
        self._accel_lateness, self._steer_lateness = body.delay + body.accel_lag, body.delay + body.steer_lag  # s
        self._came_from, self._begun_at = name, -math.inf  # the s at which a change from a lane's centre began
        self.change: LaneChange | None = None
        self._halted: LaneChange | None = None  # that it took over from, to the same side
        self._head_for(name)

    def geometry(self, line: Neighbour) -> MergeGeometry:
        """Of a change from its lane across a line."""
        return self._geometry(self.name, line)

    def steer(self, state: Odometry, s: float) -> float:
        """In rad."""
        return (self.change.path if self.change else self._centre).steer(state, s, self._body, self._steer_lateness)

    def advance(self, me: Occupant) -> None:
        """Once in each step."""
        if self.change and not self.change.advance(me.s, me.speed):
            self.change = self._halted = None

    def has_gap(self, geometry: MergeGeometry, me: Occupant, desire: float) -> bool:
        """Whether neither it nor its new follower would have to brake harder than  desire · humans.comfort_brake."""
        ahead, behind = self._leaders.around(geometry.merge.target, me)
        following, brake = self._following, desire * self._following.brake
        if ahead and not following.is_enough(gap_between(me, ahead), me.speed, ahead.speed, desire, brake):
            return False
        if behind is None or self._leaders.has_broken_down_behind(behind, me):
            return True
        # A follower that does not heed the signal learns of the change only when the body nears the lane line.
        way = geometry.share_at_line * geometry.gentle_length(me.speed)
        wait = way / me.speed if way < LONGEST_WAIT * me.speed else LONGEST_WAIT
        gap = gap_between(behind, me) - max(behind.speed - me.speed, 0.0) * wait
        return self._follower.is_enough(gap, behind.speed, me.speed, desire, brake)

    def begin(self, geometry: MergeGeometry, state: Odometry, me: Occupant) -> bool:
        """Begin a change, if it fits the lane line, gets past the leader's corner, and leaves room to stop.

        It may take over from one that a blockage has halted, with the body anywhere between the lanes.
        """
        done = share_of_length(geometry.progress(state.point, me.s)) * geometry.shortest if self.change else 0.0
        late, onward = done, self._end_of(geometry.merge.into)
        for leader in self._leaders.in_lane(self.lane, me):
            room = gap_between(me, leader) + leader.speed * geometry.duration
            wanted = self._leaders.room_to_pass(geometry, leader)
            if room + done < LEAST_ROOM * wanted:
                return False
            late = max(late, wanted - room)
        is_last_chance = not self._can_wait(self._end, me, LAST_CHANCE * self._following.critical_brake)
        change = lane_change_at(geometry, me.s, me.speed, late, is_last_chance)
        if change is None or change.path.start > me.s + max(SLOWING_TIME * me.speed, me.length / 2):
            return False
        if not self._can_wait(onward, me, self._following.critical_brake):
            return False
        self._halted = self.change if self.change and self.change.inward == change.inward else None
        self._begun_at = -math.inf if self.change else me.s
        self.change, self._came_from = change, self.name
        self._head_for(geometry.merge.into)
        return True

    def stay(self, s: float) -> None:
        """The driver stands, and does not set off. A change that it has not moved for yet must not block a lane."""
        if self.change and s <= self._begun_at:
            self.change = None
            self._head_for(self._came_from)

    def in_old_lanes(self, me: Occupant) -> list[Occupant]:
        """The vehicles that are still in its way in the lanes that it is leaving."""
        found: list[Occupant] = []
        for change in (self.change, self._halted):
            if change:
                found += self._leaders.in_old_lane(change.path.lane, me, change.inward)
        return found

    def mind_gap(self, state: Odometry, me: Occupant) -> float:
        """It steers back if it loses its gap before the lane line, or stops if it is too slow or late for that.

        Return the highest acceleration that this allows, in m/s².
        """
        change = self.change
        if change is None or change.is_returning or not self._is_cut_off(change.geometry, state, me):
            return math.inf
        can_wait = self._can_wait(self._end_of(self._came_from), me, self._hardest)
        if can_wait and change.path.length > change.geometry.shortest:
            self.change = change.returning(state, me.s)
            self._head_for(self._came_from)
            return math.inf
        needed = stopping_brake(me.speed, change.geometry.at_lane_line(change.path) - me.s)
        return -max(needed, self._following.brake) if needed <= self._hardest else math.inf

    def highest_accel(self, me: Occupant) -> float:
        """That a lane change allows, and that lets it stop at the waiting line of a lane that ends, in m/s²."""
        accel, following = math.inf, self._following
        if self.change:
            accel = max((self.change.top_speed - me.speed) / SLOWING_TIME, -following.critical_brake)
        if self._end is None:
            return accel
        room = self._end.waiting_line - me.s - self._accel_lateness * me.speed
        needed = stopping_brake(me.speed + STEP * following.accel, room) if me.speed or room <= 0 else 0.0
        # In the last centimetres that would grow without bound, and the line has some to spare.
        needed = min(needed, max(stopping_brake(me.speed, room + OVERRUN * me.length), following.critical_brake))
        return min(accel, -needed + APPROACH_GAIN * max(following.critical_brake - needed, 0.0))

    def _can_wait(self, end: MergeGeometry | None, me: Occupant, brake: float) -> bool:
        """Whether this braking stops it in time, in a lane that has this end."""
        return end is None or stopping_brake(me.speed, end.waiting_line - me.s) <= brake

    def _head_for(self, name: str) -> None:
        self.name = name
        self.lane: Lane = self._road.graph.lanes[name]
        self._centre, self._end = Path(self.lane), self._end_of(name)

    def _is_cut_off(self, geometry: MergeGeometry, state: Odometry, me: Occupant) -> bool:
        """Over the line it goes on. Nor does it wait for a follower that stands."""
        if geometry.overlap(state, me.s).near_side > 0:
            return False
        ahead, behind = self._leaders.around(self.lane, me)
        if ahead and gap_between(me, ahead) <= 0:
            return True
        if behind is None or self._leaders.stands(behind):
            return False
        follower = self._follower
        return not follower.is_enough(gap_between(behind, me), behind.speed, me.speed, 1.0, CUT_OFF * follower.brake)

    def _end_of(self, name: str) -> MergeGeometry | None:
        """That of the change out of a lane that ends."""
        into = self._road.graph.successor(name)
        lines = [line for line in self._road.graph.neighbours(name) if line.name == into] if into else []
        return self._geometry(name, lines[0]) if lines else None

    def _geometry(self, name: str, line: Neighbour) -> MergeGeometry:
        key = name, line.name
        if key not in self._geometries:
            self._geometries[key] = geometry_of(self._road, name, line, self._body, self._lateral_accel)
        return self._geometries[key]
