"""The in-process loop: the same cores and the same messages as on ROS, in lockstep."""

from __future__ import annotations

import cmath
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Protocol

from cav_core.briefing import briefing_of
from cav_core.messages import Command, Objects, Odometry, Plan, RadioStatus, Reference, Trajectory
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import SLOTS_PER_STEP, first_slot
from cav_core.vehicle.bicycle import curvature_of, slip_of
from cav_core.vehicle.odometry_filter import OdometryFilter, Sample
from cav_mpc.assembly import controller_for
from cav_mpc.controller import NOTHING, ControllerOutput
from cav_mpc.policy import AnyAction, Overruling
from cav_mpc.safety.interlock import Interlock
from cav_planner.assembly import planner_for
from cav_planner.planner import QUIET, PlannerOutput
from merge_world.air import Air
from merge_world.stopwatch import Stage, Stopwatch
from merge_world.world import World
from v2x_bridge.assembly import Outages, bridge_for

BATCH = 16  # vehicles whose controllers run stage by stage, so that their data stays in the cache too


class Observer(Protocol):
    """Watches a run. A slot in which a core has nothing to say is left out, and the seconds are what the core spent."""

    def world(self, world: World) -> None:
        """The world at the start, and after each step."""

    def planner(self, name: str, output: PlannerOutput, seconds: float) -> None:
        """One slot of one vehicle's planner."""

    def controller(self, name: str, output: ControllerOutput, seconds: float) -> None:
        """One slot of one vehicle's controller."""

    def radio(self, name: str, status: RadioStatus) -> None:
        """One slot of one vehicle's bridge."""


class Stack:
    """One vehicle's cores, wired as its nodes wire them, and the latest that they were given and gave."""

    def __init__(self, scenario: Scenario, start: VehicleStart, is_agent: bool = False) -> None:
        briefing = briefing_of(scenario, start, is_agent)
        self.name, self._body, self._car = start.id, briefing.body, scenario.car_of(start.id)
        self.is_agent = is_agent
        self.planner, self.controller = (
            planner_for(scenario, start, is_agent),
            controller_for(scenario, start, is_agent),
        )
        self.bridge, self._outages = bridge_for(scenario, start), Outages(scenario, start)
        self._filter = OdometryFilter.of(self._body, self._car)
        self.interlock = Interlock(briefing, self._filter)
        self.is_held = False  # by a brake event that will end
        self.objects: Objects | None = None
        self.command: Command | None = None
        self.reference: Reference | None = None
        self.output = NOTHING  # of the controller, in this slot
        self.control_seconds = 0.0  # that the controller has spent since the observers last heard of it
        self.overruling: Overruling | None = None  # of an agent's last action

    def sense(self, odometry: Odometry, steer: float, objects: Objects | None) -> None:
        """Take a step's measurements. An external vehicle's odometry has a whole twist, and passes the filter."""
        self.odometry, self.objects = odometry, objects or self.objects
        sample = Sample.of(odometry)
        if self._car:
            slip, yaw_rate = slip_of(steer), odometry.speed * curvature_of(steer, self._body)
            sample = replace(sample, velocity=cmath.rect(odometry.speed, slip), yaw_rate=yaw_rate)
        self._filter.add(sample)
        if self._car:
            self.odometry = self._filter.at(odometry.time)
        self.point = self.odometry.point

    def deliver(self, slot: int) -> None:
        """Begin a slot with what the bridge has heard."""
        self._outages.apply(self.bridge, slot)
        self.inbox = self.bridge.deliver(slot, self.point)


class Loop:
    """A world, and a ``Stack`` for each of its automated vehicles. Each step is ``look`` and then ``advance``.

    Each stage runs for all vehicles in turn, so that its code stays in the processor's cache.
    """

    def __init__(
        self,
        scenario: Scenario,
        observers: Sequence[Observer] = (),
        agents: Collection[str] | None = (),
        stopwatch: Stopwatch | None = None,
    ) -> None:
        """``scenario`` has its vehicles listed. The ``agents`` are given their actions; None means all vehicles."""
        self.world, self._observers, self._agents = World(scenario, agents=agents or ()), list(observers), agents
        self.stacks: dict[str, Stack] = {}
        self.stopwatch = stopwatch or Stopwatch()
        self._fleet: list[Stack] = []  # the same
        self._air = Air(scenario.v2x)
        self._slot = first_slot(scenario.planner)
        for observer in observers:
            observer.world(self.world)

    def steps(self) -> Iterator[World]:
        """Run to the end with no agent, yielding the world at the start and after each step."""
        yield self.world
        while not self.world.over:
            self.look()
            self.advance({})
            yield self.world

    def look(self) -> None:
        """Run up to the moment at which the controllers choose. Then each agent's has its observation."""
        world, vehicles, stopwatch = self.world, self.world.automated(), self.stopwatch
        stopwatch.start()
        self.stacks = {name: self.stacks.get(name) or self._new_stack(v.start) for name, v in vehicles.items()}
        self._fleet = list(self.stacks.values())
        for name, stack in self.stacks.items():
            stack.sense(world.odometry(name), vehicles[name].actuators.steer, world.objects(name))
            stack.is_held = name in world.brakes.held
        stopwatch.lap(Stage.WORLD)
        while self._slot < world.step * SLOTS_PER_STEP:  # those before the start
            self._run_slot()
        self._deliver()
        for stack in self._fleet:
            if stack.is_agent:
                self._perceive(stack)

    def advance(self, actions: Mapping[str, AnyAction]) -> None:
        """Finish the step, with an action for every agent on the road."""
        stopwatch = self.stopwatch
        stopwatch.start()
        for batch in self._batches():
            self._control(batch, actions)
        self._end_slot()
        while self._slot % SLOTS_PER_STEP:
            self._run_slot()
        self.world.advance({name: stack.command for name, stack in self.stacks.items() if stack.command})
        stopwatch.lap(Stage.WORLD)
        for observer in self._observers:
            observer.world(self.world)
        stopwatch.lap(Stage.FILES)

    def _new_stack(self, start: VehicleStart) -> Stack:
        return Stack(self.world.scenario, start, is_agent=self._agents is None or start.id in self._agents)

    def _batches(self) -> list[list[Stack]]:
        return [self._fleet[first : first + BATCH] for first in range(0, len(self._fleet), BATCH)]

    def _control(self, batch: list[Stack], actions: Mapping[str, AnyAction]) -> None:
        stopwatch = self.stopwatch
        for stack in batch:
            if not stack.is_agent:
                self._perceive(stack)
        for stack in batch:
            stack.controller.decide(actions.get(stack.name))
            stack.control_seconds += stopwatch.lap(Stage.DECIDING)
        for stack in batch:
            stack.controller.solve()
            stack.control_seconds += stopwatch.lap(Stage.DCIMPC)
        for stack in batch:
            stack.output, step = stack.controller.conclude()
            if stack.is_agent:
                stack.overruling = stack.controller.overruling(step)
            stack.control_seconds += stopwatch.lap(Stage.SAFETY)

    def _perceive(self, stack: Stack) -> None:
        hold = stack.interlock.check(stack.is_held)
        stack.controller.look(self.world.step, stack.inbox, stack.odometry, stack.objects, stack.reference, hold)
        stack.control_seconds += self.stopwatch.lap(Stage.PERCEIVING)

    def _run_slot(self) -> None:
        """One in which no command leaves."""
        self._deliver()
        for stack in self._fleet:
            began, hold = perf_counter(), stack.interlock.check(stack.is_held)
            stack.output = stack.controller.step(
                self._slot, stack.inbox, stack.odometry, stack.objects, stack.reference, hold
            )
            stack.control_seconds += perf_counter() - began
        self.stopwatch.lap(Stage.DCIMPC)
        self._end_slot()

    def _deliver(self) -> None:
        self._air.carry([stack.bridge for stack in self._fleet], [stack.point for stack in self._fleet])
        for stack in self._fleet:
            stack.deliver(self._slot)
        self.stopwatch.lap(Stage.BRIDGE)

    def _end_slot(self) -> None:
        """Once the controllers have run. As its node does, a bridge reports in each step, and whenever it sends."""
        for stack in self._fleet:
            if stack.output is not NOTHING:
                self._take_output(stack)
        self.stopwatch.lap(Stage.FILES)
        plans = [self._plan(stack) for stack in self._fleet]
        self.stopwatch.lap(Stage.PLANNER)
        is_first = self._slot % SLOTS_PER_STEP == 0
        for stack, plan in zip(self._fleet, plans, strict=True):
            trajectory = stack.output.trajectory
            if trajectory or plan or is_first or stack.bridge.is_holding_back:
                self._send(stack, [message for message in (trajectory, plan) if message])
        self.stopwatch.lap(Stage.BRIDGE)
        self._slot += 1

    def _take_output(self, stack: Stack) -> None:
        output = stack.output
        stack.interlock.note(output.status)
        seconds, stack.control_seconds, stack.command = stack.control_seconds, 0.0, output.command or stack.command
        for observer in self._observers:
            observer.controller(stack.name, output, seconds)

    def _plan(self, stack: Stack) -> Plan | None:
        began = perf_counter()
        output = stack.planner.step(self._slot, stack.inbox, stack.odometry, stack.objects)
        if output is QUIET:
            return None
        seconds, stack.reference = perf_counter() - began, output.reference or stack.reference
        for observer in self._observers:
            observer.planner(stack.name, output, seconds)
        return output.plan

    def _send(self, stack: Stack, messages: list[Trajectory | Plan]) -> None:
        self._air.put(stack.bridge.send(self._slot, stack.point, messages))
        status = stack.bridge.status(self._slot)
        for observer in self._observers:
            observer.radio(stack.name, status)
