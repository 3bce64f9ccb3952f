"""The merge order. Each vehicle announces a ticket, and the lower ticket goes first.

A ticket is drawn once. It rises to stay behind the vehicles ahead in the same lane, or to let one pass that cannot
yield. It falls only when its holder cannot yield, has waited for too long, or would lose its place from hearing. So
all who hear each other sort alike, with no vote.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection

from cav_core import plugins
from cav_core.messages import Plan
from cav_core.road import Conflict, road_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.vehicle.following import opening_accel, stopping_brake, travel_time
from cav_planner.pairwise.gap_rule import early

NUDGE = 1e-3
MAX_PROMISES = 12
HARD = 2.0  # times planner.comfort_accel: braking that nobody is asked for, if the other can wait instead
STANDING, SLOW = 0.02, 0.15  # shares of the speed limit
BEHIND_SHARE = 1 / 8  # of v2x.neighbours: half of those that are heard behind, in the other lane of a queue
RAMP_HANDICAP = 0.1  # s: at a tie the main lane goes first, since the ramp vehicle may have to brake anyway


def free_driving(scenario: Scenario, plan: Plan) -> tuple[float, float]:
    """With what a vehicle speeds up on a free road, in m/s², and to what speed, in m/s."""
    comfort, limit = scenario.planner.comfort_accel, scenario.road.speed_limit
    if plan.abilities is None:
        return comfort, limit
    return min(comfort, plan.abilities.engine_accel), min(limit, plan.abilities.cruise)


def distance_to_merge(scenario: Scenario, plan: Plan, time: float) -> float:
    """How far a vehicle has to go, at this time, until its route meets another."""
    return (road_of(scenario).meeting_point(plan.route) or 0.0) - position(plan, time)


def earliest(scenario: Scenario, me: Plan) -> float:
    """When the vehicle would reach the merge if it were alone."""
    distance = distance_to_merge(scenario, me, me.time)
    return me.time + travel_time(distance, me.speed, *free_driving(scenario, me))


def by_arrival(scenario: Scenario, me: Plan) -> float:
    return earliest(scenario, me) + (RAMP_HANDICAP if road_of(scenario).routes[me.route].merge else 0.0)


def by_position(scenario: Scenario, me: Plan) -> float:
    """The paper's order: the vehicle in front goes first."""
    return me.time - me.s / scenario.road.speed_limit


ORDERS: dict[str, Callable[[Scenario, Plan], float]] = {"arrival": by_arrival, "position": by_position}


def position(plan: Plan, time: float) -> float:
    return plan.s + plan.speed * (time - plan.time)


def waiting_line(scenario: Scenario, leader: Plan, follower: Plan, conflict: Conflict) -> float:
    """s up to which a follower is out of its leader's way, even if that has to pull out from a stop."""
    routes, gap = road_of(scenario).routes, scenario.planner.standstill_gap
    if routes[follower.route].merge:
        return follower.waiting_line
    line = conflict.entry - follower.length / 2 - gap
    if routes[leader.route].merge and leader.waiting_line >= leader.s:
        return min(line, leader.waiting_line - (leader.length + follower.length) / 2 - gap)
    return line


def yielding_effort(scenario: Scenario, leader: Plan, follower: Plan, conflict: Conflict) -> tuple[float, float]:
    """What it takes to let the leader go first, in m/s²: by falling in behind it, and by stopping for it."""
    time = max(leader.time, follower.time)
    s = position(follower, time)
    lengths = (leader.length + follower.length) / 2
    gap = position(leader, time) - s - lengths - conflict.shift - scenario.guard.margin
    distance = max(conflict.entry - early(leader.length, follower.length) - s, 0.0)
    deadline = travel_time(distance, follower.speed, scenario.planner.comfort_accel / 4, scenario.road.speed_limit)
    room = waiting_line(scenario, leader, follower, conflict) + scenario.guard.margin - s
    stopping = stopping_brake(follower.speed, room) if room > 0 else math.inf
    return opening_accel(gap, follower.speed - leader.speed, deadline), stopping


class MergeOrder:
    def __init__(self, scenario: Scenario, start: VehicleStart, failures: plugins.Failures) -> None:
        self._scenario, self._road, self._failures = scenario, road_of(scenario), failures
        self._draw = plugins.find("planner.order", scenario.planner.order, "orders", ORDERS)
        self._conflicts = {name: self._road.conflict(start.route, name) for name in self._road.routes}
        self._waiting_since: dict[str, float] = {}
        self.ticket = math.nan
        self.leaders: tuple[Plan, ...] = ()  # the last vehicle before this one on each route that it meets
        self.yields_to: tuple[str, ...] = ()

    def update(self, me: Plan, heard: Collection[Plan], settled: bool, stopping: bool) -> None:
        """``settled`` is False while the others' tickets may not have taken their own lanes into account.

        A vehicle that is ``stopping`` lets pass all those whose way it can keep out of.
        """
        if math.isnan(self.ticket):
            self.ticket = self._first_ticket(me)
        ahead, crossing = [], []
        for other in heard:
            conflict = self._conflicts.get(other.route)
            if conflict is None or other.s - other.length / 2 > conflict.exit:
                continue
            if not conflict.same_lane:
                crossing.append(other)
            elif position(other, me.time) > me.s:
                ahead.append(other)
        # Growing with the distance, it orders a whole queue in one exchange.
        lowest = max((other.ticket + NUDGE * (other.s - me.s) / me.length for other in ahead), default=-math.inf)
        self.ticket = max(self.ticket, lowest)
        refused: list[str] = []
        if stopping:
            hard = HARD * self._scenario.planner.comfort_accel
            self.ticket = max([self.ticket, *(o.ticket + NUDGE for o in crossing if self._effort(me, o) < hard)])
        elif settled and self._scenario.planner.revise_order:
            if len(heard) >= self._scenario.v2x.neighbours:
                self._keep_within_hearing(me, crossing, lowest)
            refused = self._revise(me._replace(leaders=self.yields_to), crossing, lowest)
        before = self._before(me, crossing)
        self.leaders = (*_last_on_each_route(ahead), *_last_on_each_route(before))
        promised = (other.sender for other in before[-MAX_PROMISES:] if other.sender not in refused)
        self.yields_to = tuple(promised) if settled else ()

    def _keep_within_hearing(self, me: Plan, crossing: list[Plan], lowest: float) -> None:
        """In a queue, go before the vehicles that are far behind, if that is easy for them.

        A bridge hears only its nearest senders. Once neighbours in the order no longer hear each other, each lane is
        scheduled as if it were alone, and both rush forward and stop just before the merge.
        """
        own = distance_to_merge(self._scenario, me, me.time)
        behind = [o for o in self._before(me, crossing) if distance_to_merge(self._scenario, o, me.time) > own]
        for other in behind[round(BEHIND_SHARE * self._scenario.v2x.neighbours) :]:
            if self._effort(other, me) <= self._scenario.planner.comfort_accel / 2:
                self.ticket = max(other.ticket - NUDGE, lowest)
                return

    def _revise(self, me: Plan, crossing: list[Plan], lowest: float) -> list[str]:
        """Move the ticket past those who should swap places with this vehicle. Returns whom it cannot yield to.

        The ticket cannot fall below ``lowest``, that of its own lane. So the other side lets it pass, too.
        """
        before = self._before(me, crossing)
        overtaken = [other for other in _last_on_each_route(before) if self._goes_first(me, other)]
        self._waiting_since = {
            o.sender: self._waiting_since[o.sender] for o in before if o.sender in self._waiting_since
        }
        if overtaken:
            self.ticket = max(min(other.ticket for other in overtaken) - NUDGE, lowest)
            return [other.sender for other in overtaken if self._cannot_yield(me, other)]
        after = _first_on_each_route(
            [other for other in crossing if (other.ticket, other.sender) > (self.ticket, me.sender)]
        )
        waved_on = [other.ticket for other in after if me.sender not in other.leaders and self._cannot_yield(other, me)]
        if waved_on:
            self.ticket = max(waved_on) + NUDGE
        return []

    def _first_ticket(self, me: Plan) -> float:
        """Where a plug-in gives none, the vehicle goes by its arrival."""
        try:
            ticket = float(self._draw(self._scenario, me))
            if not math.isfinite(ticket):
                raise plugins.UnfitAnswer(f"the ticket {ticket}")
        except plugins.FAULTS as error:
            self._failures.note("planner.order", self._scenario.planner.order, error)
            return by_arrival(self._scenario, me)
        return ticket

    def _before(self, me: Plan, others: list[Plan]) -> list[Plan]:
        mine = self.ticket, me.sender
        return sorted((o for o in others if (o.ticket, o.sender) < mine), key=lambda o: (o.ticket, o.sender))

    def _effort(self, follower: Plan, leader: Plan) -> float:
        """The least that it takes the follower to let the leader go first, in m/s²."""
        conflict = self._road.conflict(follower.route, leader.route)
        return min(yielding_effort(self._scenario, leader, follower, conflict)) if conflict else 0.0

    def _cannot_yield(self, follower: Plan, leader: Plan) -> bool:
        """Whether the follower would have to brake hard, and the leader would have it easier in its place."""
        comfort, effort = self._scenario.planner.comfort_accel, self._effort(follower, leader)
        # One that has hardly begun to move loses little by waiting, so for it nobody promises more than comfort.
        easy_to_wait = leader.speed < SLOW * self._scenario.road.speed_limit and leader.sender not in follower.leaders
        return (
            effort > (1.0 if easy_to_wait else HARD) * comfort and self._effort(leader, follower) < effort - comfort / 2
        )

    def _goes_first(self, me: Plan, leader: Plan) -> bool:
        scenario, settings = self._scenario, self._scenario.planner
        if max(me.speed, leader.speed) > STANDING * scenario.road.speed_limit:
            self._waiting_since.pop(leader.sender, None)
            overdue = earliest(scenario, leader) > earliest(scenario, me) + settings.patience
        else:
            overdue = me.time - self._waiting_since.setdefault(leader.sender, me.time) > settings.patience
        return self._cannot_yield(me, leader) or (overdue and self._effort(leader, me) <= settings.comfort_accel)


def _first_on_each_route(plans: list[Plan]) -> list[Plan]:
    return list({plan.route: plan for plan in sorted(plans, key=lambda plan: plan.s)}.values())


def _last_on_each_route(plans: list[Plan]) -> list[Plan]:
    last: dict[str, Plan] = {}
    for plan in plans:
        if plan.route not in last or plan.s < last[plan.route].s:
            last[plan.route] = plan
    return [last[route] for route in sorted(last)]
