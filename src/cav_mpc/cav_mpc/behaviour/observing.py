"""Makes a policy's observation from what its vehicle senses and hears, and from its map."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from operator import attrgetter

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.road.graph import Side
from cav_core.road.lane_rules import next_merge_into
from cav_core.road.occupancy import Occupant
from cav_mpc.behaviour.lane_change import State
from cav_mpc.behaviour.lane_choice import LaneChoice
from cav_mpc.behaviour.sides import Sides
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.control.estimator import Place
from cav_mpc.policy import FAR, bounds
from cav_mpc.safety.gap_acceptance import Promises

NO_NEIGHBOUR = (FAR, 0.0, 0.0, 0.0, 0.0)
_ALONG = attrgetter("s")


class Observing:
    """It keeps nothing from step to step."""

    def __init__(self, briefing: Briefing, surroundings: Surroundings, lanes: LaneChoice, sides: Sides) -> None:
        self._briefing, self._surroundings, self._lanes, self._sides = briefing, surroundings, lanes, sides

    def observation(self, place: Place, promises: Promises, planned_accel: float) -> Array:
        """The entries of ``Observation``, and if asked for of ``LaneObservation``, as float32 and within bounds."""
        briefing, change, s, has_lanes = self._briefing, self._lanes.change, place.s, self._briefing.road.has_lanes
        zone = self._next_merge(s) if has_lanes else briefing.road.meeting_point(briefing.route.name)
        end = briefing.end_of(self._sides.own) if has_lanes else None
        if change and change.is_forced and change.state is not State.COMMITTED:
            end = change.geometry
        values = [
            place.now.speed,
            place.forecast.engine.value,
            briefing.abilities.cruise,
            planned_accel,
            FAR if zone is None else zone - s,
            end.waiting_line - s if end else FAR,
            float(change is not None and change.has_begun),
        ]
        in_lane = self._surroundings.in_lane(self._lanes.lane)
        rows_in_lane = {other.row for other in in_lane}
        rivals = self._rivals_among_lanes(s) if has_lanes else self._rivals(s)
        values += self._ahead_and_behind(in_lane, place, promises)
        values += self._ahead_and_behind([other for other in rivals if other.row not in rows_in_lane], place, promises)
        if briefing.chooses_side:
            values += self._of_adjacent_lanes(place, promises)
        return np.clip(np.array(values, np.float32), *bounds(briefing.chooses_side))

    def _of_adjacent_lanes(self, place: Place, promises: Promises) -> list[float]:
        """A vehicle that is over a lane line is in both lanes."""
        adjacent, lanes = self._sides.adjacent(place), self._briefing.road.graph.lanes
        values = [*(float(side in adjacent and adjacent[side].is_open) for side in Side), self._sides.proposed(place)]
        for side in Side:
            others = self._surroundings.in_lane(lanes[adjacent[side].name]) if side in adjacent else []
            values += self._ahead_and_behind(others, place, promises)
        return values

    def _ahead_and_behind(self, others: list[Occupant], place: Place, promises: Promises) -> tuple[float, ...]:
        ahead = min((other for other in others if other.s > place.s), key=_ALONG, default=None)
        behind = max((other for other in others if other.s <= place.s), key=_ALONG, default=None)
        return *self._of(ahead, place, promises), *self._of(behind, place, promises)

    def _next_merge(self, s: float) -> float | None:
        """P of the next merge out of or into the own lane that has not ended, or else of the last one."""
        lane = self._lanes.lane
        merges = [merge for merge in self._briefing.road.merges if lane is merge.source or lane is merge.target]
        last = max((merge.start for merge in merges), default=None)
        return min((merge.start for merge in merges if s <= merge.end), default=last)

    def _rivals_among_lanes(self, s: float) -> Iterable[Occupant]:
        """Those in the lane that it would change into, or else in one that soon ends in its own."""
        change = self._lanes.change
        if change and change.state is not State.COMMITTED:
            return self._surroundings.in_lane(change.geometry.merge.target)
        merge = next_merge_into(self._briefing.road, self._sides.own, s)
        return self._surroundings.in_lane(merge.source) if merge else ()

    def _rivals(self, s: float) -> Iterator[Occupant]:
        """Those in the lanes that meet the own route, each with the s on the own route that matches its place."""
        road, own = self._briefing.road, self._briefing.route.name
        for name, theirs_first in road.zones(own).items():
            own_first, lane = road.conflict(name, own), road.routes[name].lane
            if own_first is None or s > min(own_first.exit, lane.end if theirs_first.leader_merges else math.inf):
                continue
            shift = (theirs_first.shift - own_first.shift) / 2
            for other in self._surroundings.in_lane(lane):
                if other.s <= theirs_first.exit:
                    yield other.moved(-shift, other.speed)

    def _of(self, other: Occupant | None, place: Place, promises: Promises) -> tuple[float, ...]:
        if other is None:
            return NO_NEIGHBOUR
        name = self._surroundings.names.get(other.row)
        gap = abs(other.s - place.s) - (other.length + self._briefing.body.length) / 2
        yields = (name in promises.followers) - (name in promises.leaders)
        return gap, other.speed - place.now.speed, other.accel, float(name is not None), float(yields)
