"""Tells the nodes of one process when each slot begins, and which vehicle they serve."""

from __future__ import annotations

import math
from collections import deque
from time import monotonic, time
from typing import Any, Protocol

from rclpy.node import Node

from cav_core.ros import qos
from cav_core.ros.handover import Handover
from cav_core.ros.pacing import Pacing, last_busy_slot
from cav_core.ros.process import Process
from cav_core.ros.serialised import TickReader
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import NEVER, SLOT, SLOTS_PER_STEP, slot_time
from cav_msgs.msg import Tick

WORLD_TIMEOUT = 0.5  # s without a tick after which a real car stops
RUN_IS_OVER = 1.0  # s without a tick after which another run may be followed
CLOCK_STEP = 0.5  # s by which the system time may jump before a car starts afresh
HEALTH_PERIOD = 0.2  # s
COUNTING_PERIOD = SLOT / 3  # s between two looks at the clock, for a real car
OFFSETS = 30  # ticks from which it tells the run's time
REMINDERS = 2  # repeated ticks after which an input that has not come is taken for lost


class Member(Protocol):
    """A node that follows the clock."""

    def serve(self, start: VehicleStart | None, slot: int) -> None:
        """From this slot on, serve this vehicle with a new core, or none."""

    def begin(self, slot: int) -> None:
        """A slot begins."""

    def hurry(self) -> None:
        """Finish the slot with the inputs that have come."""

    def rewind(self, slot: int) -> None:
        """Time has gone back to this slot: forget all that came from later ones."""

    def answer(self) -> None:
        """Tell the world how far this node has got."""

    def watch(self) -> None:
        """For a real car: called three times a slot, whatever else happens."""

    def report(self) -> None:
        """Publish the node's health."""


class SlotClock:
    """Slots follow the world's ticks. A real car counts on between them, and with no world uses the system clock."""

    def __init__(
        self, process: Process, node: Node, scenario: Scenario, own: VehicleStart | None, world: bool, run: str
    ) -> None:
        """``own`` is None for a process of the pool. With no ``run`` named, it follows the first that it hears."""
        self.is_of_one_run, self._run = bool(run), run or None
        self.has_heard_world = self.is_blind = self.is_held = False
        self.seat, self.own, self.has_world = node.get_namespace().strip("/"), own, world
        self.members: list[Member] = []
        self.handover = Handover()  # among those
        self.slot: int | None = None
        self.previous = 0  # the slot that began before this one
        self.left_out = 0  # slots so far
        self.packets = self.stops = 0  # as in the latest tick
        self.stop_reason = ""  # likewise
        self._logger, self._lockstep = node.get_logger(), scenario.clock == "lockstep"
        self._tick_slot, self._reminders = NEVER, 0
        self._serving: str | None = None
        self._offsets: deque[float] = deque(maxlen=OFFSETS)  # the steady clock less the run's, as each tick had it
        self._ticked = self._awake = monotonic()
        self._begun, self._pacing = NEVER, Pacing()
        self._may_spare, self.last_busy_slot = not scenario.time_can_wait(), last_busy_slot(scenario)
        # Algorithm 2 plans only once, and needs everybody in the same round.
        method = (own and own.planner) or scenario.planner.method
        self._spare_from = scenario.planner.rounds if method == "consensus" else 0
        if world:
            reader, profile = TickReader(), qos.reader(scenario, 1)
            node.create_subscription(Tick, "/tick", lambda data: self._on_tick(reader.read(data)), profile, raw=True)
        self._counts_on = bool(own and scenario.car_of(own.id))
        if self._counts_on:
            process.every(COUNTING_PERIOD, self._count_on)
        process.every(HEALTH_PERIOD, self._report)

    @property
    def world_is_lost(self) -> bool:
        """Whether ticks should come, and have stopped."""
        return self.has_world and self._awake - self._ticked > WORLD_TIMEOUT

    def now(self) -> float | None:
        """The run's time, or None while it stands still at zero."""
        if not self.has_world:
            return time()
        if not self._counts_on:  # simulated time may stand still
            return None if self._tick_slot < 0 else slot_time(self._tick_slot)
        return monotonic() - min(self._offsets) if self._offsets else None  # the least delayed tick is the truest

    def _on_tick(self, tick: Any) -> None:
        if not self._follows(tick.run):
            return
        if tick.slot < self._tick_slot:
            self._rewind(tick.slot)
        repeated, self._tick_slot = tick.slot == self._tick_slot, tick.slot
        self._ticked, self.packets = monotonic(), tick.packets
        self.stops, self.stop_reason = tick.stops, tick.stop_reason
        self.has_heard_world, self.is_blind, self.is_held = True, self.seat in tick.blind, self.seat in tick.held
        if tick.roll_call:
            self._reset()
            for member in self.members:
                member.answer()
            return
        if tick.slot >= 0:
            self._offsets.append(self._ticked - slot_time(tick.slot))
        self._catch_up(tick.slot)
        seats = tick.seats
        self._serve(tick.starts[seats.index(self.seat)] if self.seat in seats else None, tick.slot)
        self._advance(tick.slot)
        self._reminders = self._reminders + 1 if repeated else 0
        if self.seat in tick.awaited:
            for member in self.members:
                if self._reminders >= REMINDERS and not self._lockstep:
                    member.hurry()
                member.answer()

    def _rewind(self, slot: int) -> None:
        """A bag has looped, or another run has begun."""
        self._logger.info(f"time has gone back to {slot_time(max(slot, 0)):.1f} s: beginning afresh")
        self._reset()
        for member in self.members:
            member.rewind(slot)

    def _follows(self, run: str) -> bool:
        if (
            run != self._run
            and not self.is_of_one_run
            and (self._run is None or monotonic() - self._ticked > RUN_IS_OVER)
        ):
            self._run = run
            self._reset()
        return run == self._run

    def _wake(self, period: float) -> None:
        """While this process is held up it cannot hear the world, so that time is not the world's silence."""
        now = monotonic()
        self._ticked = min(self._ticked + max(now - self._awake - period - SLOT, 0.0), now)
        self._awake = now

    def _count_on(self) -> None:
        self._wake(COUNTING_PERIOD)
        now = self.now()
        if now is not None and self.has_world:
            self._advance(math.floor(now / SLOT - 0.5))  # the tick has half a slot to arrive
        elif now is not None:
            slot = math.floor(now / SLOT)
            if self.slot is not None and abs(slot - self.slot) * SLOT > CLOCK_STEP:
                self._reset()
            self._serve("", slot)
            self._advance(slot)
        for member in self.members:
            member.watch()

    def _reset(self) -> None:
        self._serve(None, 0)
        self.slot, self._pacing = None, Pacing()
        self._offsets.clear()

    def _serve(self, arrival: str | None, slot: int) -> None:
        if arrival != self._serving:
            self._serving = arrival
            start = VehicleStart.model_validate_json(arrival) if arrival else None if arrival is None else self.own
            for member in self.members:
                member.serve(start, slot)

    def _catch_up(self, slot: int) -> None:
        """Run the slots before this one that the world did not wait for, and whose ticks were overtaken."""
        if not self._may_spare and self.slot is not None and self.slot >= self.last_busy_slot:
            for late in range(self.slot + 1, min(slot, (self.slot // SLOTS_PER_STEP + 1) * SLOTS_PER_STEP)):
                self._advance(late)

    def _advance(self, slot: int) -> None:
        last = self.slot
        if last is not None and slot <= last:
            return
        first = slot - slot % SLOTS_PER_STEP
        # A process that has fallen behind leaves slots out, and begins with the one in which the command leaves.
        self.slot = first if last is not None and last < first else slot
        if self._may_spare and last is not None and self._spare_from <= last < slot - 1:
            self._pacing.fell_behind(slot)
        if not self._pacing.runs(self.slot):
            return
        self.previous, self._begun = self.slot - 1 if last is None else self._begun, self.slot
        self.left_out += self.slot - self.previous - 1
        for member in self.members:
            member.begin(self.slot)

    def _report(self) -> None:
        self._wake(HEALTH_PERIOD)
        self.handover.review()
        for member in self.members:
            member.report()
