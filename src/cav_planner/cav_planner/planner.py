"""One vehicle's planner: keeps the order, runs a method's rounds, and hands the controller its reference."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cav_core import plugins
from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.decisions import POOR, Decision, DecisionLog, Kind
from cav_core.messages import Inbox, Objects, Odometry, Plan, PlanStatus, Reference
from cav_core.road.path import Path
from cav_core.timing import SLOTS_PER_STEP, slot_time, step_of, step_time
from cav_core.tracker import Tracker
from cav_core.vehicle.abilities import gap_times
from cav_planner.checked_method import checked_method
from cav_planner.consensus.rounds import Consensus
from cav_planner.fallback import Fallback
from cav_planner.humans.mixed_order import MixedOrder
from cav_planner.humans.site import site_of
from cav_planner.lanes.place import PlaceAmongLanes
from cav_planner.method import Method, Situation
from cav_planner.model import S
from cav_planner.order.drawing import PlugInOrder
from cav_planner.order.promises import PromiseBook
from cav_planner.order.tickets import MergeOrder
from cav_planner.order.timetable import Timetable
from cav_planner.own_state import OwnState
from cav_planner.pairwise.rounds import Pairwise

METHODS: dict[str, Callable[[Briefing], Method | None]] = {
    "pairwise": Pairwise,
    "consensus": Consensus,
    "none": lambda _: None,
}
LISTENING_SLOTS = 3  # to draw a ticket, to fit it into the lane, and to hear the others' final ones
STALE = 0.5  # s: with older odometry or objects there is nothing to plan from
MEMORY = 2  # times planner.promise, for which a neighbour's last plan is kept


class PlannerOutput(NamedTuple):
    """What one slot brings."""

    plan: Plan | None = None  # for the bridge
    reference: Reference | None = None  # for the controller, after each exchange
    status: PlanStatus | None = None
    error: str = ""  # a plug-in's first failure: a line that names it, then the traceback
    decisions: tuple[Decision, ...] = ()  # those that changed in this slot


QUIET = PlannerOutput()


class Planner:
    """The core of the planner node. Call ``step`` once in each slot."""

    def __init__(
        self, briefing: Briefing, method: Callable[[], Method] | None = None, order: PlugInOrder | None = None
    ):
        """The last two are plug-ins. Without them, it uses the built-in parts that its settings name."""
        self._briefing, self._settings, self._failures = briefing, briefing.planner, plugins.Failures()
        self._rounds, self._interval = briefing.planner.rounds, briefing.planner.interval
        self._oldest_objects, self._has_noise = STALE + briefing.sensors.delay, briefing.sensors.noise > 0
        name = self._settings.method
        self.method = checked_method(method, name, self._failures) if method else METHODS[name](briefing)
        self._order = MergeOrder(briefing, self._failures, order)
        has_lanes = briefing.road.has_lanes
        self._lanes = PlaceAmongLanes(briefing, self._failures, order) if has_lanes else None
        paces = self._settings.among_humans and isinstance(self.method, Pairwise) and not has_lanes
        site = site_of(briefing) if paces else None
        self._mixed = MixedOrder(briefing, site, self._order) if site else None
        self._promises = PromiseBook(briefing.name, self._settings.promise)
        self.fallback = Fallback(briefing)
        self._timetable = Timetable(briefing.road, self._settings.comfort_accel)
        self._time_gap = gap_times(briefing.abilities, self._settings.time_gap, briefing.guard.brake).time_gap
        self._own_state, self._tracker = OwnState(briefing), Tracker(briefing.sensors.noise)
        self._heard: dict[str, Plan] = {}  # the latest from each neighbour
        self._me: Plan | None = None  # as last announced
        self._best: tuple[float, Array] | None = None  # as last handed to the controller
        self._situation: Situation | None = None
        self._seen: Objects | None = None  # from which that was made
        self._slots = 0  # that it has run
        self._log = DecisionLog()

    def step(self, slot: int, inbox: Inbox, odometry: Odometry | None, objects: Objects | None) -> PlannerOutput:
        """Run one slot, on the latest odometry and objects."""
        for heard in inbox.plans:
            self.fallback.freshness.hear(heard)
            self._heard[heard.sender] = heard
        if self._rests_in(slot):
            return QUIET
        now, phase = slot_time(max(slot, 0)), slot % SLOTS_PER_STEP
        if (self.method is None and self._lanes is None) or odometry is None or now - odometry.time > STALE:
            return PlannerOutput(error=self._failures.take())
        self._slots += 1
        is_listening = self._slots <= LISTENING_SLOTS
        exchanges = self._slots <= self._rounds or (slot // SLOTS_PER_STEP) % self._interval == 0
        seen = objects if objects and now - objects.time <= self._oldest_objects else None
        if self.method is None:
            return self._choose_lane_alone(now, odometry, seen) if phase == 0 else QUIET

        plan = status = reference = None
        if self._me is None or is_listening or (exchanges and phase == 0):
            # The safety layer stops a vehicle that has lost its sight, and then nobody should wait for it.
            stopping = objects is not None and seen is None and self._briefing.guard.enabled
            me = self._own_state.describe(odometry, self._best)
            self.fallback.update(now, odometry.point, me.s, seen is not None and self._slots >= LISTENING_SLOTS)
            plan = self._me = self._take_place(now, me, stopping, seen)
        done = None if is_listening else self.method.advance(slot, self._situation_of(self._me, seen))
        if done:
            plan = self._me._replace(anchor=done.anchor, round=done.number, partners=done.partners, values=done.values)
            status = PlanStatus(now, done.first, done.number, done.cost, done.violation, done.solver_ok)
        if status or (is_listening and slot < 0) or slot % (SLOTS_PER_STEP * self._interval) == 0:
            self.fallback.freshness.expect()
        if exchanges and phase == SLOTS_PER_STEP - 1:
            self._best = self.method.best()
            reference = self._reference(now, self._me.s)
            if slot >= 0:
                time = step_time(step_of(slot))
                self._log.note(time, Kind.RADIO, POOR if self.fallback.has_lasted else "")
                self._log.note_others(time, Kind.ORDER, tuple(leader.sender for leader in self._predecessors))
                self._log.note_others(time, Kind.PROMISE, reference.leaders)
        if not (plan or reference or self._failures.unreported):
            return QUIET
        return PlannerOutput(plan, reference, status, self._failures.take(), self._log.take())

    def _rests_in(self, slot: int) -> bool:
        """Whether a slot has nothing to do but to listen, as most have. Noisy objects must be smoothed in each step."""
        if self._slots <= max(self._rounds, LISTENING_SLOTS) or self._has_noise or self._failures.unreported:
            return False
        hands_over = slot % (SLOTS_PER_STEP * self._interval) == SLOTS_PER_STEP - 1
        return isinstance(self.method, Pairwise) and self.method.rests_in(slot) and not hands_over

    @property
    def _heeded(self) -> dict[str, Plan]:
        """The neighbours' plans that it cooperates on."""
        return {} if self.fallback.is_on else self._heard

    @property
    def _predecessors(self) -> tuple[Plan, ...]:
        return self._lanes.order.predecessors if self._lanes else self._order.predecessors

    def _choose_lane_alone(self, now: float, odometry: Odometry, seen: Objects | None) -> PlannerOutput:
        """With no method it announces nothing, and still chooses its lane by what it sees."""
        assert self._lanes
        self._lanes.request.update(self._own_state.describe(odometry, None), (), self._tracker.smoothed(seen))
        return PlannerOutput(reference=self._reference(now, 0.0))

    def _situation_of(self, me: Plan, seen: Objects | None) -> Situation:
        """Most slots can use the last one: the order and whom it heeds change only along with ``me``."""
        last = self._situation
        if last is None or last.me is not me or seen is not self._seen:
            self._seen, objects = seen, self._tracker.smoothed(seen)
            mixed = self._mixed
            leaders, humans = (mixed.partners(), mixed.placement) if mixed else (self._predecessors, None)
            last = self._situation = Situation(me, self._heeded, leaders, objects, humans)
        return last

    def _take_place(self, now: float, me: Plan, stopping: bool, seen: Objects | None) -> Plan:
        """Work out this vehicle's place in the order, and return what it tells the others."""
        order, mixed, memory = self._order, self._mixed, MEMORY * self._settings.promise
        self._heard = {name: plan for name, plan in self._heard.items() if now - plan.time <= memory}
        if self._lanes:
            me = self._lanes.update(me, self._heeded.values(), self._tracker.smoothed(seen))
            self._promises.make(me)
            return me
        among_humans = mixed is not None and mixed.placement is not None
        order.update(me, self._heeded.values(), self._slots >= LISTENING_SLOTS, stopping, among_humans)
        arrival = self._timetable.due(me, order.predecessors, self._time_gap, self._settings.standstill_gap)
        me = me._replace(ticket=order.ticket, arrival=arrival, leaders=order.yields_to)
        if mixed and self.fallback.is_on:
            mixed.leave_aside()
        elif mixed and self._slots > LISTENING_SLOTS:
            me = mixed.update(me, self._heard.values(), self._tracker.smoothed(seen))
        self._promises.make(me)
        return me

    def _reference(self, now: float, own_s: float) -> Reference:
        followers = self._promises.received(self._heeded.values())
        leaders, names, ends = self._promises.binding(now, followers), tuple(followers), tuple(followers.values())
        lane = self._lanes.request.wished if self._lanes else ""
        if self._best is None:
            return Reference(now, now, np.empty(0), np.empty(0, complex), leaders, names, ends, lane)
        anchor, states = self._best
        return Reference(now, anchor, states[:, S].copy(), self._path(own_s).at, leaders, names, ends, lane)

    def _path(self, s: float) -> Path:
        """The line on which the plan is drawn (eq. 9). The controller lays out its own."""
        briefing, use = self._briefing, self._me.lanes if self._me else None
        geometry = briefing.end_of(use.lane) if use else briefing.geometry_at(s)
        if geometry is None:
            return Path(briefing.road.graph.lanes[use.lane] if use else briefing.route.lane)
        return geometry.planned() if self._briefing.mpc.smooth_path else geometry.taper()
