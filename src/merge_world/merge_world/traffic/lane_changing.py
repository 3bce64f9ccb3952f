"""A human driver on a road with several lanes, who chooses among them by MOBIL."""

from __future__ import annotations

import math
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from cav_core.arrays import Array
from cav_core.messages import Odometry
from cav_core.road import road_of
from cav_core.road.graph import Merge, Neighbour
from cav_core.road.lane import Lane
from cav_core.road.lane_rules import ends_soon, is_faster, lane_line, next_merge_into, open_lanes
from cav_core.road.merge_geometry import HALFWAY, TOO_LONG, MergeGeometry, passing_room
from cav_core.road.occupancy import Occupant
from cav_core.road.passing import CREEPING, STANDING, clear_run, leeway, room_kept, way_round
from cav_core.road.path import Path
from cav_core.road.tight_bends import Rival, rivals, with_rivals
from cav_core.settings import Scenario, VehicleStart
from merge_world.traffic.human_model import CheckedModel
from merge_world.traffic.humans import NOTICE_TIME, Human, OthersIn, next_ahead, next_behind
from merge_world.traffic.mobil import Gap, incentive

# These are in s.
THINKING = 0.45  # between two choices
SETTLING = 2.0  # after the start
DWELL = 4.0  # in a new lane
NO_RETURN = 12.0  # for which a driver does not choose the lane that it has left
PAUSE_TO_THE_LEFT, PAUSE_TO_THE_RIGHT = 0.5, 2.5  # after giving up, so that of two drivers one is first
LONG_WAIT = 16.0  # for which it stands before it returns all the same, or before a truck leaves the slow lane
BLOCKED_WITHIN = 5.0  # at the speed limit, for a standing vehicle ahead

TRAILING = 0.25  # body lengths by which a driver trails its path, and so must leave a lane sooner
SQUEEZING = 0.8  # share of the gap at rest that a driver gives up to steer round a vehicle that stands


class Outlook(NamedTuple):
    """What a driver needs to see besides the vehicles in each lane."""

    bound_for: OthersIn  # those, and the ones that have begun to change into it
    table: Array  # of all bodies, with the columns of ``Objects``
    row: int  # its own


class Phase(Enum):
    """KEEPING → CHANGING → KEEPING, or by way of RETURNING if another takes the gap."""

    KEEPING = auto()
    CHANGING = auto()
    RETURNING = auto()


class HumanAmongLanes(Human):
    """It changes if that is safe by humans.merge_brake, and worth it or needed. Set ``outlook`` before ``drive``."""

    def __init__(self, scenario: Scenario, start: VehicleStart, model: CheckedModel | None = None) -> None:
        super().__init__(scenario, start, model)
        self._road = road_of(scenario)
        self._name = self._road.lane_of(start) or start.route  # of its lane, until a change is done
        self._is_truck = self._body.length >= self._road.truck_length
        self._passing_room = passing_room(self._body, self._path.lane.width(start.s))
        for lane, geometry in self._lane_ends.items():
            merge = replace(geometry.merge, end=geometry.merge.end - TRAILING * self._body.length)
            self._lane_ends[lane] = self._geometry_of(merge)
        self._phase = Phase.KEEPING
        self._change: MergeGeometry | None = None  # of the latest
        self._left: dict[str, float] = {}  # when it last left each lane
        self._next_choice, self._paused_until, self._settled_at = -math.inf, -math.inf, math.nan
        self._moved_at = 0.0  # when it last did
        self._state = Odometry(0.0, 0.0, 0.0, 0.0, 0.0)
        self.outlook: Outlook | None = None

    def _choose_path(self, state: Odometry, s: float, others_in: OthersIn) -> Path:
        self._state, path = state, self._path
        if state.speed > STANDING * self._limit or math.isnan(self._settled_at):
            self._moved_at = state.time
        if math.isnan(self._settled_at):
            self._settled_at = state.time + SETTLING
        if self._phase is Phase.KEEPING:
            return self._begun(state, s, others_in) or path
        assert self._change and path.target
        is_held = self._phase is Phase.RETURNING and state.time > max(self._moved_at, self._paused_until)
        if s <= path.start + path.length and not is_held:
            return self._carried_on(self._change, state, s) if self._phase is Phase.CHANGING else path
        if self._phase is Phase.CHANGING:
            self._left[self._name], self._name = state.time, self._change.merge.into
            self._settled_at = state.time + DWELL
        self._phase = Phase.KEEPING
        return Path(path.target)

    def _begun(self, state: Odometry, s: float, others_in: OthersIn) -> Path | None:
        """The path of a change that begins now."""
        end = self._lane_ends.get(self._path.lane)
        leader = next_ahead(others_in(self._path.lane), s)
        must = end is not None and s > end.merge.start - end.gentle_length(state.speed)
        if end and leader and leader.s < end.merge.start + end.shortest + leader.length:
            must = must and not self._is_blocked(leader, s)  # it has to get round that one before P
        if state.time < self._paused_until or not (must or state.time >= self._next_choice):
            return None
        self._next_choice = state.time + THINKING
        for geometry in [end] if end and must else self._preferred(state, s, others_in):
            if merge := way_round(geometry, s, leader, self._limit):
                geometry = self._geometry_of(merge)
            progress = geometry.progress(state.point, s) if s > geometry.merge.start else 0.0
            change = geometry.from_here(s, progress, state.speed)
            others = self._bound_for(geometry.merge.target, s)
            if change is None and (must or merge):
                change = geometry.starting(s, progress)
                is_in_time = s < (geometry.last_start + geometry.waiting_line) / 2 if merge else s < geometry.last_start
                change = change if is_in_time else None
            is_due = change is not None and change.start - s <= THINKING * state.speed + self._body.length / 2
            if change and is_due and self._likes_gap(geometry, change, state, s, others, others_in):
                self._phase, self._change = Phase.CHANGING, geometry
                return change
        return None

    def _preferred(self, state: Odometry, s: float, others_in: OthersIn) -> list[MergeGeometry]:
        """The changes that are worth it, the best first."""
        road, settings = self._road, self._settings
        me, in_lane = self._itself(s, state.speed), others_in(self._path.lane)
        own, found = Gap(next_ahead(in_lane, s), next_behind(in_lane, s)), []
        has_waited = state.time - self._moved_at > LONG_WAIT
        is_blocked = self._is_blocked(own.ahead, s) and (has_waited or not self._is_truck)
        making_room = self._making_room(me, own, others_in)
        for line in open_lanes(road, self._name, s, state.speed):
            others = others_in(road.graph.lanes[line.name])
            gap = Gap(next_ahead(others, s), next_behind(others, s))
            if is_blocked and (has_waited or state.time - self._left.get(line.name, -math.inf) > NO_RETURN):
                is_better = not self._is_blocked(gap.ahead, s) or (
                    gap.ahead and own.ahead and self._gets_further(gap.ahead, own.ahead)
                )
                gain = incentive(me, own, gap, self._following, 0.0) + settings.accel if is_better else -math.inf
            else:
                gain = incentive(me, own, gap, self._following, settings.politeness) + self._bias(line, state.time, s)
                gain += making_room
            if gain > settings.change_threshold:
                found.append((gain, line))
        return [self._geometry_of(lane_line(road, self._name, line)) for _, line in sorted(found, reverse=True)]

    def _making_room(self, me: Occupant, own: Gap, others_in: OthersIn) -> float:
        """What the own lane would lose, in m/s², if the next vehicle that has to merge were in it already."""
        merge = next_merge_into(self._road, self._name, me.s)
        other = next_ahead(others_in(merge.source), me.s - me.length) if merge else None
        if merge is None or other is None or other.s < merge.start - 2 * NOTICE_TIME * other.speed:
            return 0.0
        return min(max(self._following(me, own.ahead) - self._following(me, other), 0.0), self._settings.accel)

    def _bias(self, line: Neighbour, time: float, s: float) -> float:
        """What counts for a lane besides the traffic in it, in m/s²."""
        road, settings = self._road, self._settings
        if ends_soon(road, self._name, s):
            return settings.accel
        if time < self._settled_at or time - self._left.get(line.name, -math.inf) < NO_RETURN:
            return -math.inf
        if is_faster(road, self._name, line):
            return -math.inf if self._is_truck else -settings.slow_lane_bias
        if self._is_truck:
            return settings.accel
        return -settings.slow_lane_bias if next_merge_into(road, line.name, s) else settings.slow_lane_bias

    def _is_blocked(self, leader: Occupant | None, s: float) -> bool:
        limit = self._limit
        return leader is not None and leader.speed < STANDING * limit and leader.s - s < BLOCKED_WITHIN * limit

    def _gets_further(self, other: Occupant, own: Occupant) -> bool:
        return other.s - own.s > BLOCKED_WITHIN * self._passing_room

    def _carried_on(self, geometry: MergeGeometry, state: Odometry, s: float) -> Path:
        """Until halfway it gives up if another comes too near. Once much slower, it takes a shorter way."""
        assert self.outlook
        path, progress, end = self._path, geometry.progress(state.point, s), self._lane_ends.get(self._path.lane)
        can_stop = end is None or s + state.speed**2 / self._settings.max_brake < end.waiting_line
        is_moving = state.speed > CREEPING * self._limit or progress < HALFWAY / 2
        if progress < HALFWAY and can_stop and is_moving and self._is_cut_off(geometry, s, state.speed):
            pause = PAUSE_TO_THE_LEFT if geometry.inward > 0 else PAUSE_TO_THE_RIGHT
            self._phase, self._paused_until = Phase.RETURNING, state.time + geometry.duration + pause
            return geometry.returning(state, s)
        if path.length > TOO_LONG * geometry.gentle_length(state.speed):
            return geometry.from_here(s, progress, state.speed) or path
        return path

    def _is_cut_off(self, geometry: MergeGeometry, s: float, speed: float) -> bool:
        """Whether it or its new follower would need the hardest braking."""
        others, me = self._bound_for(geometry.merge.target, s), self._itself(s, speed)
        behind, hardest = next_behind(others, s), -self._settings.max_brake
        is_alongside = any(abs(other.s - s) < (other.length + me.length) / 2 for other in others)
        squeezed = behind is not None and self._following(behind, me) < hardest
        return is_alongside or squeezed or self._following(me, next_ahead(others, s)) < hardest

    def _road_ahead(self, s: float, others_in: OthersIn) -> tuple[float, list[Occupant | None]]:
        """As for any human. It leaves the room to steer round a leader that stops, and then does so."""
        path, state = self._path, self._state
        lanes = path.lanes_at(s)
        leaders: list[Occupant | None] = []
        for lane in lanes:
            leader = next_ahead(others_in(lane), s)
            if leader and lane is not lanes[0] and max(leader.speed / STANDING, state.speed / CREEPING) < self._limit:
                leaders.append(self._in_the_way(leader, s))
            else:
                leaders.append(self._with_room(leader, s) if leader else None)
                leaders += self._before_bends(lane, s)
        return self._wanted_speed(lanes[0], s), leaders

    def _before_bends(self, lane: Lane, s: float) -> list[Occupant]:
        """Those that it must be behind in a tight bend. The further off that is, the further ahead they seem."""
        stop = s + self._state.speed**2 / (2 * self._settings.comfort_brake)
        ahead = [rival for rival in self._rivals(lane, s) if rival.other.s > s]
        return [rival.other.moved(leeway(rival.line, stop), rival.other.speed) for rival in ahead]

    def _bound_for(self, lane: Lane, s: float) -> list[Occupant]:
        assert self.outlook
        return with_rivals(self._road, self.outlook.bound_for(lane), self._rivals(lane, s), s)

    def _rivals(self, lane: Lane, s: float) -> list[Rival]:
        assert self.outlook
        found = rivals(self._road, lane, s, self._body, self.outlook.table)
        return [rival for rival in found if rival.other.row != self.outlook.row]

    def _in_the_way(self, leader: Occupant, s: float) -> Occupant | None:
        """A standing vehicle, as far ahead as the body would come too near it."""
        assert self.outlook
        run = clear_run(self._state, self._body, self.outlook.table[leader.row])
        gap = leader.s - s - (leader.length + self._body.length) / 2
        return leader.moved(run + SQUEEZING * self._settings.standstill_gap - gap, 0.0) if run < math.inf else None

    def _with_room(self, leader: Occupant, s: float) -> Occupant:
        settings, speed = self._settings, self._state.speed
        gap = leader.s - s - (leader.length + self._body.length) / 2 - settings.standstill_gap
        needed = speed * self._own.time_gap / 2 + max(speed - leader.speed, 0.0) ** 2 / (2 * settings.max_brake)
        room = room_kept(leader, self._limit, self._passing_room - settings.standstill_gap, gap - needed)
        return leader.moved(-room, leader.speed) if room else leader

    def _for_the_way(self, s: float, speed: float) -> float:
        if self._phase is Phase.CHANGING and self._change:
            onward = self._lane_ends.get(self._change.merge.target)
            return min(
                self._for_change(self._change, speed), self._for_lane_end(onward, s, speed) if onward else math.inf
            )
        end = self._lane_ends.get(self._road.graph.lanes[self._name])
        return min(self._for_lane_end(end, s, speed), self._falling_in(end.merge, s, speed)) if end else math.inf

    def _falling_in(self, merge: Merge, s: float, speed: float) -> float:
        """Near a merge, it eases off to get behind a vehicle that is abreast or close ahead in the other lane."""
        assert self.outlook
        if s < merge.start - 2 * NOTICE_TIME * speed:
            return math.inf
        other, gentle = (
            next_ahead(self.outlook.bound_for(merge.target), s - self._body.length),
            self._settings.comfort_brake / 2,
        )
        if other is None or abs(other.speed - speed) > NOTICE_TIME * gentle:
            return math.inf
        if other.s < s and other.speed < STANDING * self._limit:  # it waits, and will never get ahead
            return math.inf
        accel = self._following(self._itself(s, speed), other)
        return -gentle if accel < -self._settings.merge_brake / 2 else math.inf

    def _following(self, vehicle: Occupant, leader: Occupant | None) -> float:
        """A driver expects the others to drive as it does."""
        return self._idm(vehicle.s, vehicle.speed, vehicle.length, self._cruise, leader)

    def _itself(self, s: float, speed: float) -> Occupant:
        return Occupant(s, speed, 0.0, self._body.length, -1)

    def _geometry_of(self, merge: Merge) -> MergeGeometry:
        return MergeGeometry(merge, self._body, self._cruise, self._lateral, may_cut_margins=False)
