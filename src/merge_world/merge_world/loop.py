"""The in-process loop: the same cores and the same messages as on ROS, in lockstep."""

from __future__ import annotations

import cmath
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from time import perf_counter
from typing import Protocol

from cav_core.briefing import briefing_of
from cav_core.messages import Command, Inbox, Objects, Odometry, Plan, RadioStatus, Reference, Trajectory
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import SLOTS_PER_STEP, first_slot
from cav_core.vehicle.bicycle import curvature_of, slip_of
from cav_core.vehicle.odometry_filter import OdometryFilter, Sample
from cav_mpc.assembly import controller_for
from cav_mpc.controller import NOTHING, ControllerOutput
from cav_mpc.policy import Action, Overruling
from cav_mpc.safety.interlock import Interlock
from cav_planner.assembly import planner_for
from cav_planner.planner import QUIET, PlannerOutput
from merge_world.air import Air
from merge_world.world import World
from v2x_bridge.assembly import Outages, bridge_for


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
        self.objects: Objects | None = None
        self.command: Command | None = None
        self.reference: Reference | None = None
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

    def deliver(self, slot: int) -> Inbox:
        """Begin a slot with what the bridge has heard."""
        self._outages.apply(self.bridge, slot)
        return self.bridge.deliver(slot, self.point)


class Loop:
    """A world, and a ``Stack`` for each of its automated vehicles. Each step is ``look`` and then ``advance``."""

    def __init__(
        self, scenario: Scenario, observers: Sequence[Observer] = (), agents: Collection[str] | None = ()
    ) -> None:
        """``scenario`` has its vehicles listed. The ``agents`` are given their actions; None means all vehicles."""
        self.world, self._observers, self._agents = World(scenario, agents=agents or ()), observers, agents
        self.stacks: dict[str, Stack] = {}
        self._air = Air(scenario.v2x)
        self._slot = first_slot(scenario.planner)
        self._inboxes: list[tuple[Stack, Inbox]] = []  # of the slot that has begun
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
        world, vehicles = self.world, self.world.automated()
        self.stacks = {name: self.stacks.get(name) or self._new_stack(v.start) for name, v in vehicles.items()}
        for name, stack in self.stacks.items():
            stack.sense(world.odometry(name), vehicles[name].actuators.steer, world.objects(name))
        self._begin_slot()
        while self._slot < world.step * SLOTS_PER_STEP:  # those before the start
            self._end_slot({})
            self._begin_slot()
        for stack, inbox in self._inboxes:
            if stack.is_agent:
                hold = stack.interlock.check()
                stack.controller.look(world.step, inbox, stack.odometry, stack.objects, stack.reference, hold)

    def advance(self, actions: Mapping[str, Action]) -> None:
        """Finish the step, with an action for every agent on the road."""
        self._end_slot(actions)
        while self._slot % SLOTS_PER_STEP:
            self._begin_slot()
            self._end_slot({})
        self.world.advance({name: stack.command for name, stack in self.stacks.items() if stack.command})
        for observer in self._observers:
            observer.world(self.world)

    def _new_stack(self, start: VehicleStart) -> Stack:
        return Stack(self.world.scenario, start, is_agent=self._agents is None or start.id in self._agents)

    def _begin_slot(self) -> None:
        stacks = self.stacks.values()
        self._air.carry([stack.bridge for stack in stacks], [stack.point for stack in stacks])
        self._inboxes = [(stack, stack.deliver(self._slot)) for stack in self.stacks.values()]

    def _end_slot(self, actions: Mapping[str, Action]) -> None:
        """Each kind of core runs for all vehicles in turn, to suit the CPU's caches."""
        trajectories = [self._control(stack, inbox, actions.get(stack.name)) for stack, inbox in self._inboxes]
        plans = [self._plan(stack, inbox) for stack, inbox in self._inboxes]
        is_first = self._slot % SLOTS_PER_STEP == 0
        for stack, trajectory, plan in zip(self.stacks.values(), trajectories, plans, strict=True):
            if trajectory or plan or is_first or stack.bridge.is_holding_back:
                self._send(stack, [message for message in (trajectory, plan) if message])
        self._slot += 1

    def _control(self, stack: Stack, inbox: Inbox, action: Action | None) -> Trajectory | None:
        began, controller = perf_counter(), stack.controller
        if action:
            output, step = controller.act(action)
            stack.overruling = controller.overruling(step)
        else:
            hold = stack.interlock.check()
            output = controller.step(inbox.slot, inbox, stack.odometry, stack.objects, stack.reference, hold)
        stack.control_seconds += perf_counter() - began
        if output is NOTHING:
            return None
        stack.interlock.note(output.status)
        seconds, stack.control_seconds, stack.command = stack.control_seconds, 0.0, output.command or stack.command
        for observer in self._observers:
            observer.controller(stack.name, output, seconds)
        return output.trajectory

    def _plan(self, stack: Stack, inbox: Inbox) -> Plan | None:
        began = perf_counter()
        output = stack.planner.step(inbox.slot, inbox, stack.odometry, stack.objects)
        if output is QUIET:
            return None
        seconds, stack.reference = perf_counter() - began, output.reference or stack.reference
        for observer in self._observers:
            observer.planner(stack.name, output, seconds)
        return output.plan

    def _send(self, stack: Stack, messages: list[Trajectory | Plan]) -> None:
        """As its node does, a bridge reports once in each step. It also does whenever it has had something to send."""
        self._air.put(stack.bridge.send(self._slot, stack.point, messages))
        status = stack.bridge.status(self._slot)
        for observer in self._observers:
            observer.radio(stack.name, status)
