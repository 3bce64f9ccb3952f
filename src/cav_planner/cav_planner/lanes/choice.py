"""Whether another lane is better than the own one. The measure is the distance that all lose, in m."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

from cav_core.briefing import Briefing
from cav_core.messages import Need, Plan
from cav_core.road.graph import Neighbour
from cav_core.road.lane import Lane
from cav_core.road.lane_rules import ends_soon, is_faster, next_merge_into, open_lanes
from cav_core.vehicle.following import opening_accel
from cav_planner.lanes.blockages import Blockages
from cav_planner.lanes.traffic import ANTICIPATION, Member, Survey, stranger_gap

# These are in s at the speed limit.
WORTH_IT = 0.5  # the least gain for which a vehicle changes lane
SLOW_SIDE = 0.55  # the gain of going back to the slow side where that is free
INSIDE = 1.5  # what it takes on top, to pass on the slow side
ENDING = 3.0  # the loss in a lane that ends soon or is blocked, and that of a truck outside the slow lane
LOAD = 0.45  # the loss for each vehicle in sight, in a lane that a merge will fill further
BLOCKED_WITHIN = 13.0  # before a blockage, from which a vehicle must leave its lane
EARLIEST, LATEST = 30.0, 8.0  # before a merge, between which a gap is opened to move over for it

MOST_CROWDING = 1.6  # s at its speed by which a choice may make all fall back
USUAL_WAIT = 1.0  # s for a merge, beyond which a wait is a backlog
URGENCY = 0.5  # s that each s of backlog adds to MOST_CROWDING, and to the gain of moving over,
MOST_URGENCY = 2.0  # up to this many
EXPECTED = 0.8  # vehicles that are expected to merge for each in the lane, before any is seen
BUSY = 3.0  # vehicles in sight in the own lane, from which it reckons with those
PASSED_ON = 0.3  # share of the merging vehicles that the next lane but one will have to make room for
CATCHING_UP = 5.0  # s for which one that is not heard must stay far enough behind
GENTLE = 0.25  # share of planner.comfort_accel that a choice may ask of anybody for a difference in speed

GENTLE_IF_HELD_UP = 0.75  # the same for one that is held up, or nobody could leave a lane that has become slow
HELD_UP = 0.7  # share of the speed limit below which it is. For crowding it counts with this share of the lane's speed


class Wish(NamedTuple):
    """A lane to ask for."""

    lane: str
    need: Need
    crowding: float  # m by which vehicles must fall back for it


class Chooser:
    """It keeps nothing from one choice to the next."""

    def __init__(self, briefing: Briefing, blockages: Blockages) -> None:
        self._briefing, self._road, self._limit = briefing, briefing.road, briefing.road.speed_limit
        self._blockages = blockages
        self._is_truck = briefing.body.length >= briefing.road.truck_length

    def way_out(self, me: Plan, name: str, survey: Survey, tried: str) -> Wish | None:
        """If the lane ``name`` is blocked: the neighbour in which it gets furthest, if that is clearly further.

        The lane that it has ``tried`` in vain comes last.
        """
        blocked = self._blockages.in_lane(name)
        if blocked - me.s > BLOCKED_WITHIN * self._limit:
            return None
        worths = {}
        for line in open_lanes(self._road, name, me.s, me.speed):
            if self._blockages.in_lane(line.name) > blocked + self._limit * WORTH_IT or self._leads_on(me, name, line):
                others = survey.members(line.name, with_askers=False)
                speed = survey.expected_speed(others, self._limit)
                worths[line.name] = ANTICIPATION * speed - LOAD * self._limit * len(others)
        if not worths:
            return None
        best = max(worths, key=lambda lane: (lane != tried, worths[lane]))
        return Wish(best, Need.MUST, survey.joining(survey.members(best), survey.members(name, with_askers=False)))

    def choose(self, me: Plan, name: str, survey: Survey, barred: Collection[str], wait: float) -> Wish | None:
        """The best neighbour of the lane ``name`` that is not ``barred``, if one is worth a change.

        ``wait`` is the longest that a neighbour has ahead of it at a merge, in s.
        """
        in_the_way = survey.members(name, with_askers=False)
        own_speed = survey.expected_speed(in_the_way, self._top(name, me.s))
        best, most, urgency = None, WORTH_IT * self._limit, min(URGENCY * max(wait - USUAL_WAIT, 0.0), MOST_URGENCY)
        for line in open_lanes(self._road, name, me.s, me.speed):
            if line.name in barred or self._blockages.in_lane(line.name) < math.inf:
                continue
            others = survey.members(line.name)
            if not self.has_room(me, others):
                continue
            speed = survey.expected_speed(others, self._top(line.name, me.s))
            crowding = survey.joining(others, in_the_way)
            if crowding > (MOST_CROWDING + urgency) * max(me.speed, HELD_UP * speed):
                continue
            preference = self._preference(me, name, line, survey, others, crowding == 0, urgency)
            gain = ANTICIPATION * (speed - own_speed) - crowding + preference
            if gain > most:
                best, most = Wish(line.name, Need.CHOICE, crowding), gain
        return best

    def has_room(self, me: Plan, others: list[Member], lenience: float = 1.0) -> bool:
        """Whether nobody would have to slow down much for it, and those that cannot be asked leave a gap as it is."""
        briefing = self._briefing
        # One just out of sight may be as fast as the others in that lane.
        speed = max((other.speed for other in others), default=me.speed)
        unseen = Member(me.s - max(briefing.sensors.range, self._limit), speed, me.length, 0.0, True)
        gentle = GENTLE_IF_HELD_UP if me.speed < HELD_UP * self._limit else GENTLE
        for other in (*others, unseen):
            gap = abs(other.s - me.s) - (other.length + me.length) / 2
            closing = max(me.speed - other.speed if other.s > me.s else other.speed - me.speed, 0.0)
            if opening_accel(max(gap, me.length), closing) > lenience * gentle * briefing.planner.comfort_accel:
                return False
            if not other.is_heard:
                needed = stranger_gap(briefing, me.speed, other.speed, other.s > me.s)
                if lenience * gap < needed + (0.0 if other.s > me.s else CATCHING_UP * closing):
                    return False
        return True

    def _leads_on(self, me: Plan, name: str, line: Neighbour) -> bool:
        """Whether a lane that is blocked too is the way to one that is not."""
        lanes = open_lanes(self._road, name, me.s, me.speed)
        beyond = [each for each in open_lanes(self._road, line.name, me.s, me.speed) if each.side is line.side]
        is_free = [self._blockages.in_lane(each.name) == math.inf for each in (*lanes, *beyond)]
        return not any(is_free[: len(lanes)]) and any(is_free)

    def _preference(
        self, me: Plan, name: str, line: Neighbour, survey: Survey, others: list[Member], has_gap: bool, urgency: float
    ) -> float:
        """What counts for the lane beyond ``line``, besides its speed and what the change itself costs."""
        road, limit, is_faster_side = self._road, self._limit, is_faster(self._road, name, line)
        if ends_soon(road, name, me.s):
            return ENDING * limit
        if self._is_truck:
            return -math.inf if is_faster_side else ENDING * limit
        if self._blockages.in_lane(name) < math.inf:
            return ENDING * limit
        if self._joining(me, line.name) and not self._joining(me, name):
            return -math.inf  # it would only be in the way
        staying, there = ([each for each in lane if not each.is_leaving] for lane in (survey.members(name), others))
        far = next((each.name for each in road.graph.neighbours(name, me.s) if each.side is not line.side), "")
        near = self._making_room_for(me, name, has_gap)
        if source := near or (self._making_room_for(me, far, has_gap) if far else None):
            # Those that are heard ask for the lane next to theirs, and are among its members already.
            silent, heard = survey.silent_in(source), survey.heard_in(source)
            load, merging = max(survey.load(staying) - (heard if near else 0), 0.0), survey.load(silent) + heard
            if merging or load > BUSY:
                load += (1.0 if near else PASSED_ON) * max(merging, EXPECTED * load) - survey.load(there)
                crowded = sorted([*staying, *silent], reverse=True) if near else staying
                return survey.crowding(crowded) + limit * (LOAD * load + urgency)
        if is_faster_side:
            return 0.0
        slowest = self._top(name, me.s) - WORTH_IT * limit / ANTICIPATION
        is_free = len(there) <= len(staying) and all(each.speed >= slowest for each in there if each.s > me.s)
        return SLOW_SIDE * limit if is_free else -INSIDE * limit

    def _joining(self, me: Plan, name: str) -> Lane | None:
        """The lane whose vehicles will soon have to come into this one, because it ends or is blocked."""
        graph = self._road.graph
        for line in graph.neighbours(name, me.s) if self._blockages.nearest() else ():
            if self._blockages.in_lane(line.name) < math.inf:
                return graph.lanes[line.name]
        merge = next_merge_into(self._road, name, me.s)
        return merge.source if merge else None

    def _making_room_for(self, me: Plan, name: str, has_gap: bool) -> Lane | None:
        """The same, from further off. Near a merge it needs a gap that is there: opening one would slow both lanes."""
        if self._blockages.nearest():
            return self._joining(me, name)
        first, last = me.s + (0.0 if has_gap else LATEST * self._limit), me.s + EARLIEST * self._limit
        lane = self._road.graph.lanes[name]
        ahead = [merge for merge in self._road.merges if merge.target is lane and first < merge.start < last]
        return min(ahead, key=lambda merge: merge.start).source if ahead else None

    def _top(self, name: str, s: float) -> float:
        return min(self._briefing.abilities.cruise, self._road.graph.lanes[name].limit(s))
