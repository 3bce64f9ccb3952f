"""A human driver: the Intelligent Driver Model (IDM) or a plug-in, gap acceptance where a lane ends, and no radio."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

from cav_core.messages import Command, Odometry
from cav_core.road import road_of
from cav_core.road.lane import Lane, curve_speeds
from cav_core.road.merge_geometry import MergeGeometry
from cav_core.road.occupancy import Occupant
from cav_core.road.path import Path
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import STEP
from cav_core.vehicle.following import IDM_EXPONENT, idm_pressure, stopping_brake
from merge_world.traffic.human_model import CheckedModel, Neighbour, View
from merge_world.traffic.temperament import temperament_of

OthersIn = Callable[[Lane], list[Occupant]]  # gives the other vehicles in a lane, from back to front

LOOK_AHEAD = 0.15  # s before a lane change would begin at which the driver looks for a gap
LONGEST_WAIT = 2.0  # s until the lane line, at most, for which a gap is expected to last
NOTICE_TIME = 4.0  # s before P from which a courteous driver makes room for a vehicle
CRAWL = 1e-3  # m/s
BRISK = 1.1  # times the speed that a lane change was laid out for
SLOWING_TIME = 3 * STEP  # s in which a speed above that is shed
APPROACH_GAIN = 5  # times the braking that is still to spare: what a driver may speed up by towards the waiting line


class Human:
    """a = accel · (1 - (v / desired v)⁴ - (desired gap / gap)²),  and a stop at the waiting line if there is no gap."""

    def __init__(self, scenario: Scenario, start: VehicleStart, model: CheckedModel | None = None) -> None:
        """A plug-in's ``model`` takes the place of IDM."""
        self._settings, self._body, self._model = scenario.humans, scenario.body(start), model
        route, lateral = road_of(scenario).routes[start.route], scenario.world_model.lateral_accel
        self._own = temperament_of(scenario, start.id)
        self._cruise = start.cruise or scenario.road.speed_limit * self._own.speed_share
        self._noticed: deque[list[Occupant | None]] = deque(maxlen=round(self._settings.reaction / STEP) + 1)
        self._joining = [merge for merge in road_of(scenario).merges if merge.target in route.lanes]
        self._path = Path(route.lane_at(start.s))
        self._bends = {
            lane: curve_speeds(lane, self._cruise, lateral, self._settings.comfort_brake) for lane in route.lanes
        }
        self._lane_ends = {
            merge.source: MergeGeometry(merge, self._body, self._cruise, lateral, may_cut_margins=False)
            for merge in route.merges
        }

    def drive(self, state: Odometry, s: float, others_in: OthersIn) -> Command:
        """The command for this step, from the true state and its s."""
        settings, speed = self._settings, state.speed
        path = self._path = self._choose_path(state, s, others_in)
        cruise, leaders = self._road_ahead(s, others_in)
        leaders = self._as_noticed(leaders)
        accel = self._model.accel(self._view(state, s, cruise, leaders)) if self._model else None
        if accel is None:
            accel = min(self._idm(s, speed, self._body.length, cruise, leader) for leader in leaders)
        if self._own.is_courteous:
            accel = min(accel, self._letting_in(s, speed, others_in))
        if geometry := self._lane_ends.get(path.lane):
            accel = min(accel, self._accel_at_lane_end(geometry, s, speed))
        accel = max(accel, -settings.max_brake)
        return Command(state.time, max(speed + accel * STEP, 0.0), abs(accel), path.steer(state, s, self._body))

    def _road_ahead(self, s: float, others_in: OthersIn) -> tuple[float, list[Occupant | None]]:
        """The speed that the bends allow, and the leader in each lane that the driver is in."""
        lanes = self._path.lanes_at(s)
        cruise = float(self._bends[lanes[0]].take(int((s - lanes[0].start) / lanes[0].spacing), mode="clip"))
        return cruise, [_next_ahead(others_in(lane), s) for lane in lanes]

    def _as_noticed(self, leaders: list[Occupant | None]) -> list[Occupant | None]:
        """The leaders of humans.reaction ago, where they would be now if they had kept their speeds."""
        self._noticed.append(leaders)
        age = STEP * (len(self._noticed) - 1)
        return [leader.moved(age * leader.speed, leader.speed) if leader else None for leader in self._noticed[0]]

    def _letting_in(self, s: float, speed: float, others_in: OthersIn) -> float:
        """IDM behind the next vehicle that has to merge into this lane now, unless that takes more than comfort."""
        for merge in self._joining:
            other = _next_ahead(others_in(merge.source), s)
            if merge.target is self._path.lane and other and other.s > merge.start - NOTICE_TIME * other.speed:
                accel = self._idm(s, speed, self._body.length, self._cruise, other)
                if accel >= -self._settings.comfort_brake:
                    return accel
        return math.inf

    def _view(self, state: Odometry, s: float, cruise: float, leaders: list[Occupant | None]) -> View:
        pressing = min(leaders, key=lambda leader: self._idm(s, state.speed, self._body.length, cruise, leader))
        return View(state.time, state.speed, cruise, self._as_neighbour(pressing, s))

    def _as_neighbour(self, other: Occupant | None, s: float) -> Neighbour | None:
        if other is None:
            return None
        return Neighbour(abs(other.s - s) - (other.length + self._body.length) / 2, other.speed, other.accel)

    def _choose_path(self, state: Odometry, s: float, others_in: OthersIn) -> Path:
        path = self._path
        if path.target is None and (geometry := self._lane_ends.get(path.lane)):
            change = geometry.starting(s, 0.0)
            if self._takes_gap(geometry, change, state, s, others_in):
                path = change
        return Path(path.target) if path.target and s > path.start + path.length else path

    def _accel_at_lane_end(self, geometry: MergeGeometry, s: float, speed: float) -> float:
        """The most that the lane change allows, or before that the need to stop at the waiting line."""
        if self._path.target:
            return (BRISK * self._path.length / geometry.duration - speed) / SLOWING_TIME
        room = geometry.waiting_line - s
        needed = stopping_brake(speed + STEP * self._own.accel, room) if speed or room <= 0 else 0.0
        return -needed + APPROACH_GAIN * max(self._settings.comfort_brake - needed, 0.0)

    def _takes_gap(self, geometry: MergeGeometry, change: Path, state: Odometry, s: float, others_in: OthersIn) -> bool:
        speed = state.speed
        if not change.start - LOOK_AHEAD * speed <= s < geometry.last_start:
            return False
        others, times = others_in(geometry.merge.target), [0.0]
        if self._model:
            sides = _next_ahead(others, s), next((other for other in reversed(others) if other.s <= s), None)
            view = self._view(state, s, *self._road_ahead(s, others_in))
            if (answer := self._model.accepts_gap(view, *(self._as_neighbour(side, s) for side in sides))) is not None:
                return answer
        if stopping_brake(speed, geometry.waiting_line - s) < self._settings.max_brake:
            # It takes a while to reach the lane line, and one who could still stop wants the gap to be there then.
            times.append(min((geometry.at_lane_line(change) - s) / max(speed, CRAWL), LONGEST_WAIT))
        return all(self._gap_accepted(s, speed, others, time) for time in times)

    def _gap_accepted(self, s: float, speed: float, others: list[Occupant], time: float) -> bool:
        """Whether IDM would ask nobody for more than humans.merge_brake after ``time`` seconds at these speeds."""
        me, limit = Occupant(s + speed * time, speed, 0.0, self._body.length, -1), -self._settings.merge_brake
        for other in others:
            then = other.moved(other.speed * time, other.speed)
            follower, leader = (me, then) if other.s > s else (then, me)
            if self._idm(follower.s, follower.speed, follower.length, self._cruise, leader) < limit:
                return False
        return True

    def _idm(self, s: float, speed: float, length: float, cruise: float, leader: Occupant | None) -> float:
        settings, own, pressure = self._settings, self._own, 0.0
        if leader:
            gap, ab = leader.s - s - (leader.length + length) / 2, own.accel * settings.comfort_brake
            pressure = idm_pressure(gap, speed, speed - leader.speed, settings.standstill_gap, own.time_gap, ab)
        return own.accel * (1 - (speed / cruise) ** IDM_EXPONENT - pressure)


def _next_ahead(others: list[Occupant], s: float) -> Occupant | None:
    return next((other for other in others if other.s > s), None)
