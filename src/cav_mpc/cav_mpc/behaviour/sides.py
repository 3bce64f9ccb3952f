"""The lanes on each side of a vehicle that a policy drives, and the side that the policy has chosen."""

from __future__ import annotations

from typing import NamedTuple

from cav_core.briefing import Briefing
from cav_core.road.lane_rules import ends_soon, is_faster, open_lanes
from cav_mpc.behaviour.lane_change import State
from cav_mpc.behaviour.lane_choice import LaneChoice
from cav_mpc.control.estimator import Place
from cav_mpc.policy import Action, LaneAction

AS_PROPOSED = 0  # in place of a side


class Adjacent(NamedTuple):
    """A lane beside the one that the vehicle is bound for."""

    name: str
    is_open: bool  # the vehicle may ask for it


class Sides:
    """A side is 1 for the left and -1 for the right. The choice of one holds until the next action."""

    def __init__(self, briefing: Briefing, lanes: LaneChoice) -> None:
        self._road, self._lanes, self._side = briefing.road, lanes, AS_PROPOSED
        self._is_truck = briefing.road.has_lanes and briefing.body.length >= briefing.road.truck_length
        self._names = {lane: name for name, lane in briefing.road.graph.lanes.items()}
        self._proposal = ""  # the lane that the planner asks for
        self.is_refused = False  # the latest action wants a lane that is not open

    @property
    def own(self) -> str:
        """The name of the lane that the vehicle is bound for."""
        return self._names[self._lanes.lane]

    def adjacent(self, place: Place) -> dict[int, Adjacent]:
        """By their sides. The successor of a lane that ends soon counts even before their line begins."""
        road, own, s = self._road, self.own, place.s
        opened = [
            line.name
            for line in open_lanes(road, own, s, place.now.speed)
            if not (self._is_truck and is_faster(road, own, line))
        ]
        found = {int(line.side): Adjacent(line.name, line.name in opened) for line in road.graph.neighbours(own, s)}
        if ends_soon(road, own, s) and (successor := road.graph.successor(own)):
            found[self._side_of(successor)] = Adjacent(successor, is_open=True)
        return found

    def proposed(self, place: Place) -> int:
        """The side of the lane that the planner asks for, or else of the way out of a lane that ends soon, or 0."""
        is_ending = ends_soon(self._road, self.own, place.s)
        return self._side_of(self._proposal) or (
            self._side_of(self._road.graph.successor(self.own)) if is_ending else 0
        )

    def follow(self, place: Place, proposal: str) -> None:
        """Update the lane choice at the beginning of a step. ``proposal`` is the lane that the planner asks for."""
        self._proposal = proposal
        self._lanes.update(place, self._wished(place))

    def take(self, action: Action | LaneAction | None, place: Place) -> Action | None:
        """Turn the lane choice to an action's side. What is left of the action changes lane only to that side."""
        side = action.side if isinstance(action, LaneAction) else AS_PROPOSED
        if side != self._side or (side != AS_PROPOSED and self._lanes.change is None):  # one may just have ended
            self._side = side
            self._lanes.update(place, self._wished(place))
        self.is_refused = False
        if not isinstance(action, LaneAction):
            return action
        change = self._lanes.change
        is_that_way = change is not None and change.geometry.inward == side
        is_idle = change is None or change.state is State.WAITING
        self.is_refused = action.change_lane and side != AS_PROPOSED and is_idle and not is_that_way
        return Action(action.accel, action.change_lane and (side == AS_PROPOSED or is_that_way))

    def _wished(self, place: Place) -> str:
        if self._side == AS_PROPOSED:
            return self._proposal
        lane = self.adjacent(place).get(self._side)
        return lane.name if lane and lane.is_open else ""

    def _side_of(self, name: str | None) -> int:
        return next((int(line.side) for line in self._road.graph.neighbours(self.own) if line.name == name), 0)
