"""A human driver: the Intelligent Driver Model (IDM) or a plug-in, gap acceptance where a lane ends, and no radio."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Command, Odometry
from cav_core.road import road_of
from cav_core.road.lane import Lane, curve_speeds, posted_speeds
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
        road, route, lateral = road_of(scenario), road_of(scenario).route_of(start), scenario.world_model.lateral_accel
        lanes, merges = (
            (tuple(road.graph.lanes.values()), road.merges) if road.has_lanes else (route.lanes, route.merges)
        )
        self._own = temperament_of(scenario, start.id)
        self._cruise = start.cruise or scenario.road.speed_limit * self._own.speed_share
        self._noticed: deque[list[Occupant | None]] = deque(maxlen=round(self._settings.reaction / STEP) + 1)
        self._joining = [merge for merge in road.merges if merge.target in lanes]
        self._path = Path(route.lane_at(start.s))
        self._bends: dict[Lane, Array] = {}
        self._lateral, self._limit = lateral, road.speed_limit
        self._lane_ends = {
            merge.source: MergeGeometry(merge, self._body, self._cruise, lateral, may_cut_margins=False)
            for merge in merges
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
        accel = max(min(accel, self._for_the_way(s, speed), self._for_limits(s, speed)), -settings.max_brake)
        return Command(state.time, max(speed + accel * STEP, 0.0), abs(accel), path.steer(state, s, self._body))

    def _road_ahead(self, s: float, others_in: OthersIn) -> tuple[float, list[Occupant | None]]:
        """The speed that the bends allow, and the leader in each lane that the driver is in."""
        lanes = self._path.lanes_at(s)
        return self._wanted_speed(lanes[0], s), [next_ahead(others_in(lane), s) for lane in lanes]

    def _wanted_speed(self, lane: Lane, s: float) -> float:
        """A slow driver is slow under a lower limit too, and a fast one keeps to it."""
        if lane not in self._bends:
            brake = self._settings.comfort_brake
            speeds, posted = curve_speeds(lane, self._cruise, self._lateral, brake), posted_speeds(lane, brake)
            self._bends[lane] = speeds if posted is None else np.minimum(speeds, self._own.speed_share * posted)
        return _at(self._bends[lane], lane, s)

    def _for_limits(self, s: float, speed: float) -> float:
        """The most that reaches each lower speed limit in time. IDM alone would be too late."""
        lanes, accel = self._path.lanes_at(s), math.inf
        for lane in lanes:
            if (posted := posted_speeds(lane, self._settings.comfort_brake)) is not None:
                accel = min(accel, (_at(posted, lane, s + SLOWING_TIME * speed) - speed) / SLOWING_TIME)
        return max(accel, -self._settings.comfort_brake)

    def _for_the_way(self, s: float, speed: float) -> float:
        """The most that a lane change allows, or the end of the lane."""
        geometry = self._lane_ends.get(self._path.lane)
        if geometry is None:
            return math.inf
        return self._for_change(geometry, speed) if self._path.target else self._for_lane_end(geometry, s, speed)

    def _as_noticed(self, leaders: list[Occupant | None]) -> list[Occupant | None]:
        """The leaders of humans.reaction ago, where they would be now if they had kept their speeds."""
        self._noticed.append(leaders)
        age = STEP * (len(self._noticed) - 1)
        return [leader.moved(age * leader.speed, leader.speed) if leader else None for leader in self._noticed[0]]

    def _letting_in(self, s: float, speed: float, others_in: OthersIn) -> float:
        """IDM behind the next vehicle that has to merge into this lane now, unless that takes more than comfort."""
        for merge in self._joining:
            other = next_ahead(others_in(merge.source), s)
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

    def _for_change(self, geometry: MergeGeometry, speed: float) -> float:
        return (BRISK * self._path.length / geometry.duration - speed) / SLOWING_TIME

    def _for_lane_end(self, geometry: MergeGeometry, s: float, speed: float) -> float:
        """The most that lets it stop at the waiting line."""
        room = geometry.waiting_line - s
        needed = stopping_brake(speed + STEP * self._own.accel, room) if speed or room <= 0 else 0.0
        return -needed + APPROACH_GAIN * max(self._settings.comfort_brake - needed, 0.0)

    def _takes_gap(self, geometry: MergeGeometry, change: Path, state: Odometry, s: float, others_in: OthersIn) -> bool:
        is_time = change.start - LOOK_AHEAD * state.speed <= s < geometry.last_start
        return is_time and self._likes_gap(geometry, change, state, s, others_in(geometry.merge.target), others_in)

    def _likes_gap(
        self,
        geometry: MergeGeometry,
        change: Path,
        state: Odometry,
        s: float,
        others: list[Occupant],
        others_in: OthersIn,
    ) -> bool:
        """``others`` are those in the target lane."""
        speed, times = state.speed, [0.0]
        if self._model:
            sides = next_ahead(others, s), next_behind(others, s)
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


def _at(values: Array, lane: Lane, s: float) -> float:
    """Of a value for each of the lane's samples."""
    return float(values.take(int((s - lane.start) / lane.spacing), mode="clip"))


def next_behind(others: list[Occupant], s: float) -> Occupant | None:
    """Of vehicles from back to front."""
    return next((other for other in reversed(others) if other.s <= s), None)


def next_ahead(others: list[Occupant], s: float) -> Occupant | None:
    """Of vehicles from back to front."""
    return next((other for other in others if other.s > s), None)
