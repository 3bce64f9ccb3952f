"""Makes a policy's observation from what its vehicle senses and hears, and from its map."""

from __future__ import annotations

import math
from collections.abc import Iterator
from operator import attrgetter

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.road.occupancy import Occupant
from cav_mpc.behaviour.lane_change import State
from cav_mpc.behaviour.lane_choice import LaneChoice
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.control.estimator import Place
from cav_mpc.policy import FAR, HIGHEST, LOWEST
from cav_mpc.safety.gap_acceptance import Promises

NO_NEIGHBOUR = (FAR, 0.0, 0.0, 0.0, 0.0)
_ALONG = attrgetter("s")


class Observing:
    """It keeps nothing from step to step."""

    def __init__(self, briefing: Briefing, surroundings: Surroundings, lanes: LaneChoice) -> None:
        self._briefing, self._surroundings, self._lanes = briefing, surroundings, lanes

    def observation(self, place: Place, promises: Promises, planned_accel: float) -> Array:
        """The entries of ``Observation``, as float32 and within their bounds."""
        briefing, change, s = self._briefing, self._lanes.change, place.s
        zone = briefing.road.meeting_point(briefing.route.name)
        must_change = change is not None and change.is_forced and change.state is not State.COMMITTED
        values = [
            place.now.speed,
            place.forecast.engine.value,
            briefing.abilities.cruise,
            planned_accel,
            FAR if zone is None else zone - s,
            change.geometry.waiting_line - s if change and must_change else FAR,
            float(change is not None and change.has_begun),
        ]
        in_lane = self._surroundings.in_lane(self._lanes.lane)
        rows_in_lane = {other.row for other in in_lane}
        for others in (in_lane, [other for other in self._rivals(s) if other.row not in rows_in_lane]):
            values += self._of(
                min((other for other in others if other.s > s), key=_ALONG, default=None), place, promises
            )
            values += self._of(
                max((other for other in others if other.s <= s), key=_ALONG, default=None), place, promises
            )
        return np.clip(np.array(values, np.float32), LOWEST, HIGHEST)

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
