"""Fits the humans into one vehicle's part of the merge order, and works out its arrival and its pace among them."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from itertools import takewhile

from cav_core.briefing import Briefing
from cav_core.messages import Objects, Plan, Sighting
from cav_core.vehicle.following import SLOWEST_SHARE
from cav_planner.humans.census import Census, Driver, Member, last_of
from cav_planner.humans.forecast import LOOSE, Forecast
from cav_planner.humans.giving_way import GivingWay, Turn
from cav_planner.humans.pacing import GENTLE
from cav_planner.humans.placement import Placement, placed
from cav_planner.humans.site import Site
from cav_planner.order.tickets import MergeOrder

MAX_SIGHTINGS = 6  # that it reports
MAX_SWAPS = 3  # times that it lets a vehicle pass to keep a group together
FAR = 6.75  # s at the speed limit before the zone, up to which a vehicle is far upstream
PACE_RISE = 0.015  # share of the limit by which the pace grows with each vehicle, once no human is near
OTHER_SIDE = 1.0  # s by which a human must follow a vehicle of the other lane to be surely behind it


class MixedOrder:
    """After ``update``, ``placement`` has the humans for the plan. It is None until the vehicle has met one."""

    def __init__(self, briefing: Briefing, site: Site, order: MergeOrder) -> None:
        self._briefing, self._site, self._order = briefing, site, order
        self._other_route = next(name for name in site.routes if name != briefing.route.name)
        self._census, self._forecast = Census(briefing, site.routes), Forecast(briefing, site)
        self._giving_way = GivingWay(briefing, site, self._forecast)
        self._passed: float | None = None  # the time at which it reached the zone
        self._swaps, self._has_begun = 0, False
        self._between: list[Member] = []  # the humans that it sees go straight before it
        self.placement: Placement | None = None

    def update(self, me: Plan, heard: Collection[Plan], objects: Objects | None) -> Plan:
        """Returns ``me``, which has its ticket, with the arrival, the pace and the humans to announce."""
        site, leaders = self._site, self._order.predecessors
        self.leave_aside()
        if me.s > site.exit:
            return me if self._passed is None else me._replace(arrival=self._passed)
        if not self._takes_part(me, heard):
            return me
        lines = self._census.lines(me, heard, objects, leaders)
        if not (lines or any(leader.pace for leader in leaders)):
            return me
        own = [member for member in lines.get(me.route, []) if member.s < site.exit + member.length]
        other = [member for member in lines.get(self._other_route, []) if member.s < site.exit + member.length]
        ahead, behind = [member for member in own if member.s > me.s], [member for member in own if member.s <= me.s]
        train = list(takewhile(lambda member: member.may_be_human, behind))
        self._forecast.line_up(me.time, ahead)
        self._forecast.line_up(me.time, other)

        followed = [member for member in last_of(ahead) if member.may_be_human]
        self._giving_way.note_stalled(me, other)
        turn, pace = self._turn_and_pace(me, followed, train, other, 0.0 if lines else PACE_RISE)
        self._giving_way.take(turn)
        me = self._announced(me, turn.due, pace)

        self._keep_group_together(me, turn, other)
        self._place(me, followed, turn, [*own, *other])
        self._forecast.line_up(me.time, behind, me)
        return me._replace(humans=self._sightings(me, train, [*own, *other]))

    def leave_aside(self) -> None:
        """Call it in place of ``update`` while the vehicle does not cooperate."""
        self._between = []
        self.placement = None if self.placement is None else Placement()

    def partners(self) -> tuple[Plan, ...]:
        """The order's predecessors, but for those behind whom a human goes. A pair with them would only add inertia."""
        leaders = self._order.predecessors
        if not self._between:
            return leaders
        return tuple(leader for leader in leaders if not any(_hides(human, leader) for human in self._between))

    def _takes_part(self, me: Plan, heard: Collection[Plan]) -> bool:
        """Until it has heard anybody, its own radio may be at fault, and the silent ones may be automated too.

        Two such vehicles must not give way to each other. So only the one that has the right of way does, and only on
        a long approach, where that is gentle.
        """
        self._has_begun |= bool(heard) or (me.route != self._site.ending and self._is_far(me))
        return self._has_begun

    def _is_far(self, me: Plan) -> bool:
        return self._site.zone - me.s > FAR * self._briefing.road.speed_limit

    def _turn_and_pace(
        self, me: Plan, followed: list[Member], train: list[Member], other: list[Member], rise: float
    ) -> tuple[Turn, float]:
        """It slows down to the pace where humans are close, unless it would lose its turn to one by that."""
        site, forecast, leaders = self._site, self._forecast, self._order.predecessors
        unhindered = forecast.own_arrival(me, leaders, site.pace)
        due = self._after(me, unhindered, followed, site.pace)
        turn = self._giving_way.turn(me, due, site.pace, train, other)
        is_held_up = any(forecast.after(me, human, site.pace) > unhindered - LOOSE for human in followed)
        if turn.humans and turn.humans[0].driver is Driver.HUMAN and not is_held_up:
            pace = self._pace_behind(me, due, leaders, rise)
            hurried = self._giving_way.turn(me, self._due(me, followed, pace), pace, train, other)
            if not hurried.humans:
                return hurried, pace
        is_held_up |= any(forecast.after(me, human, site.pace) > unhindered - LOOSE for human in turn.humans)
        if is_held_up or forecast.end_of_train(me, turn.due, train) > turn.due:
            is_slowed = any(human.route == site.ending for human in (*followed, *train, *turn.last))
            pace = site.lane_end_pace if is_slowed else site.pace
            return turn._replace(due=max(turn.due, forecast.own_arrival(me, leaders, pace))), pace
        pace = self._pace_behind(me, turn.due, leaders, rise)
        return turn._replace(due=self._due(me, [*followed, *turn.humans], pace)), pace

    def _due(self, me: Plan, humans: Sequence[Member], pace: float) -> float:
        return self._after(me, self._forecast.own_arrival(me, self._order.predecessors, pace), humans, pace)

    def _after(self, me: Plan, due: float, humans: Sequence[Member], pace: float) -> float:
        return max([due, *(self._forecast.after(me, human, pace) for human in humans)])

    def _pace_behind(self, me: Plan, due: float, leaders: Sequence[Plan], rise: float) -> float:
        """With no human close by: the leaders' pace, and as much more as the time to spare behind them allows."""
        briefing, pace = self._briefing, self._briefing.abilities.cruise
        for leader in leaders:
            if leader.pace:
                theirs = max(leader.pace, self._site.pace)
                spare = max(due - leader.arrival - self._forecast.own_headway(leader.length, me.length, theirs), 0.0)
                gain = rise * briefing.road.speed_limit + spare * GENTLE * briefing.planner.comfort_accel
                pace = min(pace, theirs + gain)
        return pace

    def _announced(self, me: Plan, due: float, pace: float) -> Plan:
        """Past the zone the arrival stays as it was, or the vehicles behind would chase a time that keeps moving."""
        cruise, past = self._briefing.abilities.cruise, me.s - self._site.zone
        if past >= 0 and self._passed is None:
            self._passed = me.time - past / max(me.speed, SLOWEST_SHARE * cruise)
        arrival = max(due, me.arrival) if self._passed is None else self._passed
        return me._replace(arrival=arrival, pace=pace if pace < cruise else 0.0)

    def _keep_group_together(self, me: Plan, turn: Turn, other: list[Member]) -> None:
        """Let the vehicle behind a merging human pass too. It can follow that human more closely than this one."""
        site, human = self._site, turn.last[-1] if turn.last else None
        if human and human.route == site.ending and self._is_far(me) and self._swaps < MAX_SWAPS:
            follower = next((member.plan for member in other if member.s < human.s), None)
            if follower and self._order.let_pass(me, follower, human.reported_arrival):
                self._swaps += 1

    def _place(self, me: Plan, followed: list[Member], turn: Turn, members: list[Member]) -> None:
        straight_before = [*followed, *turn.last]
        self._between = [human for human in straight_before if human.driver is Driver.HUMAN]
        open_from, comfort = self._giving_way.open_from, self._briefing.planner.comfort_accel
        has_merged = me.route == self._site.ending and me.waiting_line < me.s
        self.placement = Placement(
            tuple(
                placed(me, human, self._site, open_from, comfort)
                for human in straight_before
                if human.s > me.s or not has_merged
            ),
            frozenset(member.track for member in members if member.driver is Driver.HUMAN),
            min((human.s for human in followed if human.driver is Driver.HUMAN), default=Placement().hidden_from),
        )

    def _sightings(self, me: Plan, train: list[Member], members: list[Member]) -> tuple[Sighting, ...]:
        """Only what it has found itself, so that no report can go round for ever. Its own train comes first."""
        first = {human.track for human in train}
        seen = [member for member in members if member.driver is Driver.HUMAN]
        seen.sort(key=lambda human: (human.track not in first, abs(human.s - me.s)))
        return tuple(
            Sighting(human.route, human.s, max(human.speed, 0.0), human.length, human.arrival)
            for human in seen[:MAX_SIGHTINGS]
        )


def _hides(human: Member, leader: Plan) -> bool:
    """Whether a human goes after this leader."""
    return leader.s > human.s and human.arrival > leader.arrival + (0.0 if human.route == leader.route else OTHER_SIDE)
