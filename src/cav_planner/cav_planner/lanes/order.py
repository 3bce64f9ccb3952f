"""The order on a road with several lanes, where each request for a lane is a conflict zone that moves along.

The vehicles that are in a lane or ask for it go in the order of their tickets. A ticket is drawn anew in each exchange:

    ticket = now - place / speed limit,    place = s + LOOKING_AHEAD · v - what a slower approach will lose before P

So the faster of two that are abreast goes first. A promise that was made holds unless the other falls well behind.
"""

from __future__ import annotations

import math
from collections.abc import Collection

from cav_core import plugins
from cav_core.briefing import Briefing
from cav_core.messages import LaneUse, Need, Plan
from cav_core.road.passing import STANDING
from cav_core.vehicle.following import opening_accel
from cav_planner.lanes.schedule import MergeSchedule
from cav_planner.order.drawing import Drawing, PlugInOrder
from cav_planner.order.tickets import SLOW
from cav_planner.order.timetable import Timetable, position

LOOKING_AHEAD = 3.0  # s
STICKING = 1.0  # body lengths by which a vehicle must get ahead to undo a promise
LEAST_DEADLINE = 3.0  # s that two moving vehicles have to open their gap
FIRM = 1.25  # times planner.comfort_accel, up to which a vehicle promises to yield to one that must change lane,
FOR_QUEUE = 1.75  # to one that stands and must,
GLADLY = 0.5  # and to one that chooses to change
KEPT_UP_TO = 1.6  # times each, up to which it renews that promise
PASSING_SPEED = 0.4  # share of the speed limit to which a vehicle slows down beside one that waits to get in
MOST_BIAS = 3.0  # s by which a plug-in can move a ticket


class LaneOrder:
    """After ``update``, ``predecessors`` and ``yields_to`` say where the vehicle stands in the order."""

    def __init__(
        self, briefing: Briefing, schedule: MergeSchedule, failures: plugins.Failures, plug_in: PlugInOrder | None
    ) -> None:
        """Without a ``plug_in``, planner.order must name a built-in order."""
        self._briefing, self._road, self._comfort = briefing, briefing.road, briefing.planner.comfort_accel
        self._schedule = schedule
        self._timetable = Timetable(briefing.road, self._comfort)
        self._drawing = Drawing(briefing.planner.order, self._timetable, failures, plug_in) if plug_in else None
        self._looking_ahead = 0.0 if briefing.planner.order == "position" and not plug_in else LOOKING_AHEAD
        self._bias = math.nan  # s by which the plug-in's ticket differs from the default order's
        self.predecessors: tuple[Plan, ...] = ()  # the leader in its lane, and from each other the last that goes first
        self.yields_to: tuple[str, ...] = ()  # those of the latter to whom it promises that

    def ticket(self, me: Plan, heard: Collection[Plan]) -> float:
        """``me`` has its lanes."""
        assert me.lanes
        place = (
            me.s + self._looking_ahead * _merging_speed(me, me.lanes, heard) - self._lost_before_merge(me.lanes, me.s)
        )
        usual, drawing = me.time - place / self._road.speed_limit, self._drawing
        if drawing is None:
            return usual
        if math.isnan(self._bias):
            self._bias = drawing.first(me, heard) - self._timetable.by_arrival(me)
        elif drawing.draws_again:
            self._bias = drawing.again(me._replace(ticket=usual + self._bias, leaders=self.yields_to), heard) - usual
        self._bias = min(max(self._bias, -MOST_BIAS), MOST_BIAS)
        return usual + self._bias

    def update(self, me: Plan, heard: Collection[Plan]) -> None:
        """Take in the others' latest plans. ``me`` has its lanes and its ticket."""
        own, oldest, lanes = me.lanes, me.time - self._briefing.planner.promise, self._road.graph.lanes
        assert own
        last: dict[str, tuple[float, Plan]] = {}  # by the lane, with its s now
        promised: list[tuple[float, Plan]] = []
        for other in heard:
            use = other.lanes
            if use is None or use.lane not in lanes:
                continue
            is_in_lane = use.lane == own.lane
            if not is_in_lane and (other.time < oldest or not _meet(own, use) or _joins_beyond_blockage(own, use)):
                continue
            s = position(other, me.time)
            if is_in_lane:
                counts = s > me.s
            elif counts := self._goes_first(me, own, other, use) and self._can_yield(me, own, other, use):
                promised.append((s, other))
            else:
                counts = use.target == own.lane and self._eases_for(me, other, use)
            if counts and (use.lane not in last or s < last[use.lane][0]):
                last[use.lane] = s, other
        # The leader plans behind those who come into the own lane ahead of it, unless it is too near a slow one.
        hidden_from, leader = last.get(own.lane, (math.inf, None))
        slow = SLOW * self._road.speed_limit
        hidden = [
            plan.sender
            for s, plan in (*promised, *last.values())
            if leader and s > hidden_from and (plan.speed > slow or plan.sender in leader.leaders)
        ]
        nearest = {name: plan for name, (_, plan) in last.items() if plan.sender not in hidden or name == own.target}
        self.predecessors = tuple(nearest[name] for name in sorted(nearest))
        senders = [plan.sender for plan in self.predecessors]
        self.yields_to = tuple(
            plan.sender for _, plan in promised if plan.sender not in hidden or plan.sender in senders
        )

    def _goes_first(self, me: Plan, own: LaneUse, other: Plan, use: LaneUse) -> bool:
        limit = self._road.speed_limit
        if Need.CROSSING in (own.need, use.need):
            return position(other, me.time) > me.s
        if use.lane == own.target and is_stuck(own, other.speed, limit):
            return False
        # One that queues to get in would lose to every moving vehicle that is near enough to hear it.
        if self._queues(use, other.speed) and use.target == own.lane and not own.target and other.s > me.s:
            return True
        if self._queues(own, me.speed) and me.sender in other.leaders and other.s < me.s:
            return False
        ahead = (me.ticket - other.ticket - (1 - other.speed / limit) * (me.time - other.time)) * limit
        ahead += STICKING * me.length * ((other.sender in self.yields_to) - (me.sender in other.leaders))
        return ahead > 0 or (ahead == 0 and other.sender < me.sender)

    def _queues(self, use: LaneUse, speed: float) -> bool:
        return use.need is Need.MUST and speed < STANDING * self._road.speed_limit

    def _can_yield(self, me: Plan, own: LaneUse, other: Plan, use: LaneUse) -> bool:
        """One that changes lane always can, as it has a lane of its own to wait in."""
        if (own.target and own.target in (use.lane, use.target)) or use.need is Need.CROSSING:
            return True
        most = FOR_QUEUE if self._queues(use, other.speed) else FIRM if use.need is Need.MUST else GLADLY
        most *= KEPT_UP_TO if other.sender in self.yields_to else 1.0
        effort = yielding_effort(self._briefing, me, position(other, me.time), other.speed, other.length, use.entry)
        return effort <= most * self._comfort

    def _eases_for(self, me: Plan, other: Plan, use: LaneUse) -> bool:
        """Too fast to yield to one that must change lane, it slows down all the same, so that those behind it can."""
        return use.need is Need.MUST and other.s > me.s and is_too_fast(me.speed, other.speed, self._road.speed_limit)

    def _lost_before_merge(self, use: LaneUse, s: float) -> float:
        """The metres that a vehicle in the target lane gains on this one before P, where bends or limits slow it."""
        merge = self._road.graph.merge_of(use.lane)
        if merge is None or s >= merge.start or use.target != merge.into:
            return 0.0
        limit, s = self._road.speed_limit, max(s, merge.target.start)
        own = self._schedule.free_time(merge.source, self._briefing.abilities.cruise, s, merge.start)
        lost = own - self._schedule.free_time(merge.target, limit, s, merge.start)
        return max(lost, 0.0) * self._schedule.top_speed(merge, limit)


def yielding_effort(briefing: Briefing, me: Plan, s: float, speed: float, length: float, entry: float) -> float:
    """The braking, in m/s², that gets this vehicle behind one at s and at this speed, which needs its gap at ``entry``.

    One that is slow may have nowhere to go, so the gap to it must be there already.
    """
    gap = s - me.s - (length + me.length) / 2 - briefing.guard.margin
    if speed < SLOW * briefing.road.speed_limit:
        return opening_accel(gap, me.speed - speed) if gap > 0 else math.inf
    return opening_accel(gap, me.speed - speed, max((entry - s) / speed, LEAST_DEADLINE))


def is_too_fast(speed: float, other_speed: float, speed_limit: float) -> bool:
    """Whether a vehicle passes a slow one so fast that those behind it could not let that one in either."""
    return other_speed < SLOW * speed_limit and speed > PASSING_SPEED * speed_limit


def is_stuck(own: LaneUse, speed: float, speed_limit: float) -> bool:
    """Whether one at this speed in the lane that a vehicle asks for stands before a blockage, and so is passed."""
    return own.blockage is not None and own.blockage.lane == own.target and speed < STANDING * speed_limit


def _meet(own: LaneUse, use: LaneUse) -> bool:
    """Whether two vehicles in different lanes are bound for the same one."""
    return use.target == own.lane or (bool(own.target) and own.target in (use.lane, use.target))


def _joins_beyond_blockage(own: LaneUse, use: LaneUse) -> bool:
    """Whether another comes into the own lane only after the blockage for which this vehicle must leave it."""
    blockage = own.blockage
    return blockage is not None and blockage.lane == own.lane == use.target and use.entry > blockage.s


def _merging_speed(me: Plan, own: LaneUse, heard: Collection[Plan]) -> float:
    """Its own speed. Before a blockage it is at most that of the lane that it asks for, or it would pass every gap."""
    if own.need is not Need.MUST or own.blockage is None or own.blockage.lane != own.lane:
        return me.speed
    ahead = [plan for plan in heard if plan.lanes and plan.lanes.lane == own.target and plan.s > me.s]
    return min(me.speed, min(ahead, key=lambda plan: plan.s).speed) if ahead else me.speed
