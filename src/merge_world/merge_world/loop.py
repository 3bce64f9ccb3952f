"""The in-process loop: the same cores and the same messages as on ROS, in lockstep."""

from __future__ import annotations

import cmath
from collections.abc import Iterable, Iterator, Sequence
from time import perf_counter
from typing import Protocol

import numpy as np

from cav_core.briefing import briefing_of
from cav_core.messages import Command, Inbox, Objects, Odometry, Plan, Reference, Trajectory
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import SLOTS_PER_STEP, first_slot
from cav_core.vehicle.bicycle import curvature_of, slip_of
from cav_core.vehicle.odometry_filter import OdometryFilter, Sample
from cav_mpc.controller import Controller, ControllerOutput
from cav_mpc.safety.interlock import Interlock
from cav_planner.assembly import planner_for
from cav_planner.planner import PlannerOutput
from merge_world.world import World
from v2x_bridge.assembly import Outages, bridge_for
from v2x_bridge.bridge import Bridge
from v2x_bridge.packet import Packet

RANGE_MARGIN = 1.001  # so that rounding keeps from a bridge no packet that it would take


class Observer(Protocol):
    """Watches a run. The seconds are what the core spent on the slot."""

    def world(self, world: World) -> None:
        """The world at the start, and after each step."""

    def planner(self, name: str, output: PlannerOutput, seconds: float) -> None:
        """One slot of one vehicle's planner."""

    def controller(self, name: str, output: ControllerOutput, seconds: float) -> None:
        """One slot of one vehicle's controller."""

    def radio(self, name: str, sent_bytes: int, max_packet_bytes: int, error: str) -> None:
        """A vehicle's totals so far, and a new failure of its channel model."""


class Stack:
    """One vehicle's cores, wired as its nodes wire them, and the latest that they were given and gave."""

    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        briefing = briefing_of(scenario, start)
        self.name, self._body, self._car = start.id, briefing.body, scenario.car_of(start.id)
        self.planner, self.controller = planner_for(scenario, start), Controller(briefing)
        self.bridge, self._outages = bridge_for(scenario, start), Outages(scenario, start)
        self._filter = OdometryFilter.of(self._body, self._car)
        self.interlock = Interlock(briefing, self._filter)
        self.objects: Objects | None = None
        self.command: Command | None = None
        self.reference: Reference | None = None

    def sense(self, odometry: Odometry, steer: float, objects: Objects | None) -> None:
        """Take a step's measurements. An external vehicle's odometry has a whole twist, and passes the filter."""
        self.odometry, self.objects = odometry, objects or self.objects
        sample = Sample.of(odometry)
        if self._car:
            slip, yaw_rate = slip_of(steer), odometry.speed * curvature_of(steer, self._body)
            sample = sample._replace(velocity=cmath.rect(odometry.speed, slip), yaw_rate=yaw_rate)
        self._filter.add(sample)
        if self._car:
            self.odometry = self._filter.at(odometry.time)

    def deliver(self, slot: int) -> Inbox:
        """Begin a slot with what the bridge has heard."""
        self._outages.apply(self.bridge, slot)
        return self.bridge.deliver(slot, self.odometry.point)


class Simulation:
    """A world, and a ``Stack`` for each of its automated vehicles."""

    def __init__(self, scenario: Scenario, observers: Sequence[Observer] = ()) -> None:
        """``scenario`` has its vehicles listed."""
        self.world, self._observers = World(scenario), observers
        self.stacks: dict[str, Stack] = {}
        self._air: list[Packet] = []

    def steps(self) -> Iterator[World]:
        """Run to the end, yielding the world at the start and after each step."""
        world, slot = self.world, first_slot(self.world.scenario.planner)
        while True:
            for observer in self._observers:
                observer.world(world)
            yield world
            if world.over:
                return
            vehicles = world.automated()
            self.stacks = {
                name: self.stacks.get(name) or Stack(world.scenario, v.start) for name, v in vehicles.items()
            }
            for name, stack in self.stacks.items():
                stack.sense(world.odometry(name), vehicles[name].actuators.steer, world.objects(name))
            while slot < (world.step + 1) * SLOTS_PER_STEP:
                self._run_slot(slot, list(self.stacks.values()))
                slot += 1
            world.advance({name: stack.command for name, stack in self.stacks.items() if stack.command})

    def _run_slot(self, slot: int, stacks: list[Stack]) -> None:
        """Each kind of core runs for all vehicles in turn, to suit the CPU's caches."""
        self._carry([(stack.bridge, stack.odometry.point) for stack in stacks])
        inboxes = [(stack, stack.deliver(slot)) for stack in stacks]
        trajectories = [self._control(stack, inbox) for stack, inbox in inboxes]
        plans = [self._plan(stack, inbox) for stack, inbox in inboxes]
        for stack, trajectory, plan in zip(stacks, trajectories, plans, strict=True):
            if trajectory or plan:
                self._send(stack, slot, filter(None, (trajectory, plan)))

    def _control(self, stack: Stack, inbox: Inbox) -> Trajectory | None:
        began, hold = perf_counter(), stack.interlock.check()
        output = stack.controller.step(inbox.slot, inbox, stack.odometry, stack.objects, stack.reference, hold)
        stack.interlock.note(output.status)
        seconds, stack.command = perf_counter() - began, output.command or stack.command
        for observer in self._observers:
            observer.controller(stack.name, output, seconds)
        return output.trajectory

    def _plan(self, stack: Stack, inbox: Inbox) -> Plan | None:
        began = perf_counter()
        output = stack.planner.step(inbox.slot, inbox, stack.odometry, stack.objects)
        seconds, stack.reference = perf_counter() - began, output.reference or stack.reference
        for observer in self._observers:
            observer.planner(stack.name, output, seconds)
        return output.plan

    def _send(self, stack: Stack, slot: int, messages: Iterable[Trajectory | Plan]) -> None:
        bridge = stack.bridge
        self._air += bridge.send(slot, stack.odometry.point, messages)
        error = bridge.failures.take()
        for observer in self._observers:
            observer.radio(stack.name, bridge.sent_bytes, bridge.max_packet_bytes, error)

    def _carry(self, receivers: list[tuple[Bridge, complex]]) -> None:
        """Hand each bridge the last slot's packets. Those beyond its range it would drop unseen, so skip them."""
        if not self._air:
            return
        air, origins = np.array(self._air), np.array([complex(packet.x, packet.y) for packet in self._air])
        self._air = []
        for bridge, place in receivers:
            bridge.receive(air[np.abs(origins - place) < RANGE_MARGIN * bridge.listening_range].tolist())
