"""One vehicle's planner: keeps the order, runs a method's rounds, and hands the controller its reference."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cav_core import plugins
from cav_core.messages import Inbox, Objects, Odometry, Plan, PlanStatus, Reference
from cav_core.road import road_of
from cav_core.road.path import LaneChanges, Path
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import SLOTS_PER_STEP, STEP, slot_time
from cav_core.tracker import Tracker
from cav_core.vehicle.abilities import abilities_of
from cav_planner.checked_method import CheckedMethod
from cav_planner.consensus.rounds import Consensus
from cav_planner.method import Method, Situation
from cav_planner.order import MergeOrder, earliest, free_driving
from cav_planner.pairwise.gap_rule import gap_times
from cav_planner.pairwise.rounds import Pairwise

METHODS: dict[str, Callable[[Scenario, VehicleStart], Method] | None] = {
    "pairwise": Pairwise,
    "consensus": Consensus,
    "none": None,
}
LISTENING_SLOTS = 3  # to draw a ticket, to fit it into the lane, and to hear the others' final ones
SLACK = 1.03  # arrivals are scheduled this much further apart than the gap needs
STALE = 0.5  # s: with older odometry or objects there is nothing to plan from


class PlannerOutput(NamedTuple):
    plan: Plan | None = None  # for the bridge
    reference: Reference | None = None  # for the controller, after each exchange
    status: PlanStatus | None = None
    error: str = ""  # a plug-in's first failure: a line that names it, then the traceback


class Planner:
    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        self._scenario, self._start, self._body = scenario, start, scenario.body(start)
        self._route = route = road_of(scenario).routes[start.route]
        method = plugins.find("planner.method", scenario.planner.method, "planners", METHODS)
        self._abilities, self._failures = abilities_of(scenario, start), plugins.Failures()
        self.method: Method | None = None
        try:
            self.method = method(scenario, start) if method else None
        except plugins.FAULTS as error:
            self._failures.note("planner.method", scenario.planner.method, error)
        self._checked = self.method  # the built-in ones are trusted, since a check takes time
        if self.method is not None and scenario.planner.method not in METHODS:
            self._checked = CheckedMethod(self.method, scenario.planner.method, self._failures)
        self._order = MergeOrder(scenario, start, self._failures)
        self._tracker = Tracker(scenario.sensors.noise)
        self._changes = None
        self._path = Path(route.lane)
        if route.merge:
            self._changes = LaneChanges(route, self._body, self._abilities.cruise, scenario.mpc.lateral_accel)
            self._path = self._changes.planned() if scenario.mpc.smooth_path else self._changes.taper()
        self._heard: dict[str, Plan] = {}
        self._promised: dict[str, float] = {}
        self._me: Plan | None = None
        self._best: tuple[float, np.ndarray] | None = None
        self._held_until = -math.inf
        self._slots, self._cycle = 0, SLOTS_PER_STEP * scenario.planner.interval

    def step(self, slot: int, inbox: Inbox, odometry: Odometry | None, objects: Objects | None) -> PlannerOutput:
        """Run one slot, on the latest odometry and objects."""
        now, phase = slot_time(max(slot, 0)), slot % SLOTS_PER_STEP
        for plan in inbox.plans:
            self._heard[plan.sender] = plan
        if self._checked is None or odometry is None or now - odometry.time > STALE:
            return PlannerOutput(error=self._failures.take())
        self._slots += 1
        listening = self._slots <= LISTENING_SLOTS
        due = self._slots <= self._scenario.planner.rounds or slot % self._cycle < SLOTS_PER_STEP
        announces = listening or (due and phase == 0) or self._me is None
        seen = objects if objects and now - objects.time <= STALE + self._scenario.sensors.delay else None
        if announces:
            blinded = objects is not None and seen is None and self._scenario.guard.enabled
            self._me = self._introduce(now, odometry, self._slots >= LISTENING_SLOTS, blinded)
        assert self._me
        plan_out, status = self._me if announces else None, None
        if not listening:
            situation = Situation(self._me, self._heard, self._order.leaders, self._tracker.smoothed(seen))
            done = self._checked.advance(slot, situation)
            if done:
                plan_out = self._me._replace(
                    anchor=done.anchor, round=done.number, partners=done.partners, values=done.values
                )
                status = PlanStatus(now, done.first, done.number, done.cost, done.violation, done.solver_ok)
        reference = self._reference(now) if due and phase == SLOTS_PER_STEP - 1 else None
        return PlannerOutput(plan_out, reference, status, self._failures.take())

    def _introduce(self, now: float, odometry: Odometry, settled: bool, stopping: bool) -> Plan:
        """Work out this vehicle's place in the order, and what it tells the others of itself."""
        scenario, before = self._scenario, self._me
        memory = 2 * scenario.planner.promise
        self._heard = {name: plan for name, plan in self._heard.items() if now - plan.time <= memory}
        s, speed = self._route.locate(odometry.point, before.s if before else None), max(odometry.speed, 0.0)
        accel = before.accel if before else 0.0
        if before and odometry.time > before.time + STEP / 2:
            limit = self._body.max_accel
            accel = min(max((speed - before.speed) / (odometry.time - before.time), -limit), limit)
        line = self._route.lane.start
        if (
            self._changes
            and self._route.merge
            and (s < self._route.merge.start or self._changes.reach(odometry, s)[0] < 0)
        ):
            usual = self._changes.waiting_line
            line = usual if s < usual else min(s, self._changes.last_stop)
        me = Plan(
            self._start.id, self._start.route, odometry.time, s, odometry.x, odometry.y, odometry.heading, speed,
            accel, self._body.length, 0.0, 0.0, line, self._on_plan(odometry), abilities=self._abilities,
        )  # fmt: skip
        order = self._order
        order.update(me, self._heard.values(), settled, stopping)
        for name in order.yields_to:
            self._promised[name] = me.time + scenario.planner.promise
        return me._replace(ticket=order.ticket, arrival=self._arrival(me), leaders=order.yields_to)

    def _arrival(self, me: Plan) -> float:
        """As soon as it can, and one gap after each leader at the speed that this can still reach by then."""
        scenario, settings = self._scenario, self._scenario.planner
        arrival, road = earliest(scenario, me), road_of(scenario)
        for leader in self._order.leaders:
            distance = max((road.meeting_point(leader.route) or 0.0) - leader.s, 0.0)
            accel, cruise = free_driving(scenario, leader)
            speed = min(max(math.sqrt(leader.speed**2 + 2 * accel * distance), cruise / 4), cruise)
            headway = (
                gap_times(scenario, self._abilities)[0]
                + ((me.length + leader.length) / 2 + settings.standstill_gap) / speed
            )
            arrival = max(arrival, leader.arrival + SLACK * headway)
        return arrival

    def _on_plan(self, odometry: Odometry) -> bool:
        if self._best:
            anchor, states = self._best
            planned = states[min(max(round((odometry.time - anchor) / STEP), 0), len(states) - 1), 1]
            if planned - odometry.speed > self._scenario.planner.comfort_accel / 2:
                self._held_until = odometry.time + 1.5
        return odometry.time > self._held_until

    def _reference(self, now: float) -> Reference:
        assert self._checked is not None and self._me
        name, promise = self._me.sender, self._scenario.planner.promise
        followers = {o.sender: o.time + promise for o in self._heard.values() if name in o.leaders}
        # A promise binds until it ends, unless its holder has since agreed to go second.
        self._promised = {
            leader: until
            for leader, until in self._promised.items()
            if leader in self._me.leaders or (until >= now and leader not in followers)
        }
        self._best = self._checked.best()
        anchor, s = (self._best[0], self._best[1][:, 0].copy()) if self._best else (now, np.empty(0))
        points = self._path.at(s)[0] if len(s) else np.empty(0, complex)
        return Reference(now, anchor, s, points, tuple(self._promised), tuple(followers), tuple(followers.values()))
