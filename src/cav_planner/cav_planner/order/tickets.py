"""One vehicle's ticket, and whom it puts before and after that vehicle.

A ticket is drawn for the route's first conflict zone, and only a plug-in may draw again. It rises to stay behind the
vehicles ahead in the same lane, or to let one pass that cannot yield. It falls only when its holder cannot yield, has
waited for too long, or would lose its place for want of hearing. So all who hear each other sort alike, with no vote.
"""

from __future__ import annotations

import math
from collections.abc import Collection
from operator import attrgetter

from cav_core import plugins
from cav_core.briefing import Briefing
from cav_core.messages import Plan
from cav_planner.order.drawing import Drawing, PlugInOrder
from cav_planner.order.timetable import Timetable, position
from cav_planner.order.yielding import yielding_effort

NUDGE = 1e-3  # s by which a ticket is put before or behind another
MAX_PROMISES = 12  # in one plan: to the last rivals before this vehicle in the order
HARD = 2.0  # times planner.comfort_accel: braking that nobody is asked for, if the other can wait instead
EASY = 0.5  # times planner.comfort_accel: braking that anybody can be asked for
STANDING, SLOW = 0.02, 0.15  # shares of the speed limit
BEHIND_SHARE = 1 / 8  # of v2x.neighbours: so many rivals that are further from the zone may still go first


class MergeOrder:
    """After ``update``, ``ticket``, ``predecessors`` and ``yields_to`` say where the vehicle stands in the order.

    A rival is a vehicle that comes from another lane, and has not left the conflict zone yet.
    """

    def __init__(self, briefing: Briefing, failures: plugins.Failures, plug_in: PlugInOrder | None = None) -> None:
        """Without a ``plug_in``, planner.order must name a built-in order."""
        self._briefing = briefing
        self._road, self._comfort = briefing.road, briefing.planner.comfort_accel
        self._timetable = Timetable(briefing.road, self._comfort)
        self._drawing = Drawing(briefing.planner.order, self._timetable, failures, plug_in)
        self._conflicts = {name: self._road.conflict(briefing.route.name, name) for name in self._road.routes}
        self._waiting_since: dict[str, float] = {}  # by the leader that stands too
        self._is_fixed = plug_in is not None or not briefing.planner.revise_order
        self.ticket = math.nan
        self.predecessors: tuple[Plan, ...] = ()  # on each route that it meets, the rearmost that goes first
        self.yields_to: tuple[str, ...] = ()  # the rivals to whom it promises that they go first

    def update(
        self, me: Plan, heard: Collection[Plan], tickets_are_final: bool, stopping: bool, among_humans: bool = False
    ) -> None:
        """Take in the others' latest plans.

        ``tickets_are_final`` is False while theirs may not have taken their own lanes into account. A vehicle that is
        ``stopping`` lets pass all those whose way it can keep out of. ``among_humans``, vehicles often change
        places, so many tickets lie within a few nudges of each other, and must not creep past one another.
        """
        if is_first := math.isnan(self.ticket):
            self.ticket = self._drawing.first(me, heard)
        ahead, rivals = self._sort_out(me, heard)
        # Growing with the distance, it orders a whole queue in one exchange.
        lowest = max((other.ticket + NUDGE * (other.s - me.s) / me.length for other in ahead), default=-math.inf)
        if not (among_humans and all(other.ticket < self.ticket for other in ahead)):
            self.ticket = max(self.ticket, lowest)
        if among_humans:
            rivals = self._in_one_lane(me, rivals)
        if self._drawing.draws_again and not is_first:
            self._draw_again(me, heard, rivals, lowest, tickets_are_final)
        refused: list[str] = []
        if stopping:
            passing = [rival.ticket + NUDGE for rival in rivals if self._effort(me, rival) < HARD * self._comfort]
            self.ticket = max([self.ticket, *passing])
        elif tickets_are_final and self._briefing.planner.revise_order:
            if len(heard) >= self._briefing.v2x.neighbours:
                self._keep_within_hearing(me, rivals, lowest)
            refused = self._revise(me._replace(leaders=self.yields_to), rivals, lowest)
        before = self._before(me, rivals)
        self.predecessors = (*_last_on_each_route(ahead), *_last_on_each_route(before))
        promised = (rival.sender for rival in before[-MAX_PROMISES:] if rival.sender not in refused)
        self.yields_to = tuple(promised) if tickets_are_final else ()

    def let_pass(self, me: Plan, rival: Plan, by: float) -> bool:
        """Go behind a rival from the next exchange on, if that is easy and it could be at the zone ``by`` a time.

        Returns whether it does. It does not overrule a plug-in's order, or one that is not to be revised.
        """
        if self._is_fixed or _ranks_before(rival, self.ticket, me.sender) or self._timetable.earliest(rival) >= by:
            return False
        if is_easy := self._effort(me, rival) <= EASY * self._comfort:
            self.ticket = rival.ticket + NUDGE
        return is_easy

    def _in_one_lane(self, me: Plan, rivals: list[Plan]) -> list[Plan]:
        """Past a merge, the vehicle in front goes first whatever the tickets say. Returns the rivals that remain."""
        remaining = []
        for rival in rivals:
            s, merge = position(rival, me.time), self._briefing.route.merge or self._road.routes[rival.route].merge
            has_merged = merge is not None and max(s, me.s) > merge.end
            if has_merged and s > me.s and rival.ticket >= self.ticket:
                self.ticket = rival.ticket + NUDGE
            if not (has_merged and s <= me.s and _ranks_before(rival, self.ticket, me.sender)):
                remaining.append(rival)
        return remaining

    def _draw_again(self, me: Plan, heard: Collection[Plan], rivals: list[Plan], lowest: float, final: bool) -> None:
        """Take the plug-in's new ticket, unless it swaps two vehicles of which the second could no longer yield."""
        ticket = max(self._drawing.again(me._replace(ticket=self.ticket, leaders=self.yields_to), heard), lowest)
        for rival in rivals if final else ():
            was_before, is_before = (_ranks_before(rival, each, me.sender) for each in (self.ticket, ticket))
            follower, leader = (me, rival) if is_before else (rival, me)
            if was_before != is_before and self._effort(follower, leader) > self._comfort:
                return
        self.ticket = ticket

    def _sort_out(self, me: Plan, heard: Collection[Plan]) -> tuple[list[Plan], list[Plan]]:
        """Those ahead in the same lane, and the rivals."""
        ahead, rivals = [], []
        for other in heard:
            conflict = self._conflicts.get(other.route)
            if conflict is None or other.s - other.length / 2 > conflict.exit:
                continue
            if not conflict.same_lane:
                rivals.append(other)
            elif position(other, me.time) > me.s:
                ahead.append(other)
        return ahead, rivals

    def _keep_within_hearing(self, me: Plan, rivals: list[Plan], lowest: float) -> None:
        """In a queue, go before the rivals that are far behind, if that is easy for them.

        A bridge hears only its nearest senders. Once neighbours in the order no longer hear each other, each lane is
        scheduled as if it were alone, and both rush forward and stop just before the merge.
        """
        distance = self._timetable.distance_to_zone
        own = distance(me, me.time)
        behind = [rival for rival in self._before(me, rivals) if distance(rival, me.time) > own]
        for rival in behind[round(BEHIND_SHARE * self._briefing.v2x.neighbours) :]:
            if self._effort(rival, me) <= EASY * self._comfort:
                self.ticket = max(rival.ticket - NUDGE, lowest)
                return

    def _revise(self, me: Plan, rivals: list[Plan], lowest: float) -> list[str]:
        """Move the ticket past those who should swap places with this vehicle. Returns whom it cannot yield to.

        The ticket cannot fall below ``lowest``, that of its own lane. So the other side lets it pass, too.
        """
        before = self._before(me, rivals)
        to_overtake = [rival for rival in _last_on_each_route(before) if self._goes_first(me, rival)]
        waiting = self._waiting_since
        self._waiting_since = {rival.sender: waiting[rival.sender] for rival in before if rival.sender in waiting}
        if to_overtake:
            self.ticket = max(min(rival.ticket for rival in to_overtake) - NUDGE, lowest)
            return [rival.sender for rival in to_overtake if self._cannot_yield(me, rival)]
        after = [rival for rival in rivals if not _ranks_before(rival, self.ticket, me.sender)]
        to_let_pass = [
            rival.ticket
            for rival in _first_on_each_route(after)
            if me.sender not in rival.leaders and self._cannot_yield(rival, me)
        ]
        if to_let_pass:
            self.ticket = max(to_let_pass) + NUDGE
        return []

    def _before(self, me: Plan, rivals: list[Plan]) -> list[Plan]:
        """The rivals that go before this vehicle, in their order."""
        return sorted([rival for rival in rivals if _ranks_before(rival, self.ticket, me.sender)], key=_rank)

    def _effort(self, follower: Plan, leader: Plan) -> float:
        """The least that it takes the follower to let the leader go first, in m/s²."""
        conflict = self._road.conflict(follower.route, leader.route)
        return min(yielding_effort(self._briefing, leader, follower, conflict)) if conflict else 0.0

    def _cannot_yield(self, follower: Plan, leader: Plan) -> bool:
        """Whether the follower would have to brake hard, and the leader would have it easier in its place."""
        effort = self._effort(follower, leader)
        # One that has hardly begun to move loses little by waiting, so for it nobody promises more than comfort.
        easy_to_wait = leader.speed < SLOW * self._road.speed_limit and leader.sender not in follower.leaders
        too_hard = self._comfort if easy_to_wait else HARD * self._comfort
        return effort > too_hard and self._effort(leader, follower) < effort - EASY * self._comfort

    def _goes_first(self, me: Plan, leader: Plan) -> bool:
        """Whether this vehicle should take its leader's place: it cannot yield, or it would wait for too long."""
        patience = self._briefing.planner.patience
        if max(me.speed, leader.speed) > STANDING * self._road.speed_limit:
            self._waiting_since.pop(leader.sender, None)
            overdue = self._timetable.earliest(leader) > self._timetable.earliest(me) + patience
        else:
            overdue = me.time - self._waiting_since.setdefault(leader.sender, me.time) > patience
        return self._cannot_yield(me, leader) or (overdue and self._effort(leader, me) <= self._comfort)


_rank = attrgetter("ticket", "sender")  # the lower goes first, and names settle a tie


def _ranks_before(plan: Plan, ticket: float, name: str) -> bool:
    return plan.ticket < ticket or (plan.ticket == ticket and plan.sender < name)


def _first_on_each_route(plans: list[Plan]) -> list[Plan]:
    return list({plan.route: plan for plan in sorted(plans, key=attrgetter("s"))}.values())


def _last_on_each_route(plans: list[Plan]) -> list[Plan]:
    last: dict[str, Plan] = {}
    for plan in plans:
        if plan.route not in last or plan.s < last[plan.route].s:
            last[plan.route] = plan
    return [last[route] for route in sorted(last)]
