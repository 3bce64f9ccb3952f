"""One desire to change lane, summed from the route, the speed and keeping to the slow side."""

from __future__ import annotations

import math
from dataclasses import dataclass

from cav_core.road import Road
from cav_core.road.graph import Neighbour
from cav_core.road.lane_rules import is_faster
from cav_core.road.occupancy import Occupant
from cav_core.settings import Scenario
from merge_world.humans.route import COOPERATE, Need, Routes
from merge_world.humans.scene import Scene, first_ahead, gap_between
from merge_world.humans.speeds import DesiredSpeed

FREE = 0.365  # d_free, the desire from which a driver takes a gap that is there
SYNCHRONISE = 0.577  # d_sync, from which it matches its speed to the other lane
CRAWLER = 0.75  # share of its desired speed below which a truck passes a vehicle
CONGESTED = 0.555  # share of the speed limit below which traffic may pass on either side: 60 km/h at 30 m/s


@dataclass(slots=True)
class Desire:
    """For the lane across one line, from ``FREE`` to 1."""

    line: Neighbour
    value: float


class LaneChoice:
    """d = route + θ (speed + keep) for each side. θ falls from 1 to 0 as a route that disagrees gets pressing."""

    def __init__(self, scenario: Scenario, road: Road, scene: Scene, routes: Routes, speeds: DesiredSpeed) -> None:
        self._road, self._scene, self._routes, self._speeds = road, scene, routes, speeds
        self._full_gain = scenario.humans.full_gain * road.speed_limit  # m/s
        self._either_side = scenario.road.pass_on_slow_side

    def strongest(self, name: str, me: Occupant, need: Need | None, held_back: float) -> Desire | None:
        """For a vehicle in the lane ``name``. ``held_back`` (0 to 1) is how little it can speed up there."""
        best: Desire | None = None
        own_speed = math.nan
        for line in self._routes.lines(name, me.s):
            value = self._for_route(line, me, need)
            if value > -COOPERATE and line.start <= me.s:
                own_speed = self._anticipated(name, me) if math.isnan(own_speed) else own_speed
                voluntary = self._voluntary(name, line, me, own_speed, held_back, value)
                weight = (COOPERATE - abs(value)) / (COOPERATE - SYNCHRONISE) if value * voluntary < 0 else 1.0
                value += min(max(weight, 0.0), 1.0) * voluntary
            if value >= FREE and (best is None or value > best.value):
                best = Desire(line, min(value, 1.0))
        return best

    def may_pass_on_slow_side(self, speed: float) -> bool:
        """Where the traffic has this speed, in m/s."""
        return self._either_side or speed < CONGESTED * self._road.speed_limit

    def _for_route(self, line: Neighbour, me: Occupant, need: Need | None) -> float:
        """Negative for a lane that would have to be left again. Nobody chooses a ramp's lane that ends."""
        if need and (need.line is line or need.desire):
            return need.desire if need.line is line else -need.desire
        graph = self._road.graph
        if graph.positions[line.name].is_joining and graph.successor(line.name):
            return -1.0
        return -self._routes.desire_to_leave(self._routes.reach(line.name, me).until - me.s)

    def _voluntary(
        self, name: str, line: Neighbour, me: Occupant, own_speed: float, held_back: float, route: float
    ) -> float:
        """A driver keeps to the slow side if it loses nothing by that."""
        to_slow_side = not is_faster(self._road, name, line)
        keep = FREE if to_slow_side and route >= 0 else 0.0
        gain = self._anticipated(line.name, me) - own_speed
        if to_slow_side and not self.may_pass_on_slow_side(own_speed):
            gain = min(gain, 0.0)
        return min(held_back * gain / self._full_gain + (keep if gain >= 0 else 0.0), 1.0)

    def _anticipated(self, name: str, me: Occupant) -> float:
        """A lane's speed: the least of  v + (desired v - v) gap / x0  for all ahead, and all who are to be let in."""
        lane, look_ahead = self._road.graph.lanes[name], self._routes.look_ahead
        others, desired = self._scene.in_lane(lane), self._speeds.at(lane, me.s)
        if me.length >= self._road.truck_length:
            return self._for_a_truck(others, me, desired)
        least = desired
        for index in range(first_ahead(others, me.s), len(others)):
            other = others[index]
            share = max(gap_between(me, other), 0.0) / look_ahead
            if share * desired >= least:
                break
            if other.row != me.row:
                least = min(least, other.speed + (desired - other.speed) * share)
        for request in self._routes.requests(name):
            other = request.vehicle
            share = gap_between(me, other) / look_ahead
            if 0 < share < 1:
                least = min(least, other.speed + (desired - other.speed) * share)
        return least

    def _for_a_truck(self, others: list[Occupant], me: Occupant, desired: float) -> float:
        """It minds only a leader that is much slower with nobody in its way, and so keeps the slow lane in a queue."""
        first, sight = first_ahead(others, me.s), self._routes.look_ahead / 2
        ahead = [other for other in others[first : first + 3] if other.row != me.row]
        if not ahead or ahead[0].speed > CRAWLER * desired or gap_between(me, ahead[0]) > sight:
            return desired
        return ahead[0].speed if len(ahead) == 1 or gap_between(ahead[0], ahead[1]) > sight else desired
