"""The in-process loop: the same cores and the same messages as on ROS, in lockstep."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from time import perf_counter
from typing import Protocol

import numpy as np

from cav_core.messages import Command, Objects, Odometry, Reference
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import SLOTS_PER_STEP, first_slot
from cav_mpc.controller import Controller, ControllerOutput
from cav_planner.planner import Planner, PlannerOutput
from merge_world.world import World
from v2x_bridge.bridge import Bridge
from v2x_bridge.packet import Packet


class Observer(Protocol):
    """Watches a run. The seconds are what the core spent on the slot."""

    def world(self, world: World) -> None: ...

    def planner(self, name: str, output: PlannerOutput, seconds: float) -> None: ...

    def controller(self, name: str, output: ControllerOutput, seconds: float) -> None: ...

    def radio(self, name: str, sent_bytes: int, max_packet_bytes: int) -> None:
        """A vehicle's totals so far."""


class Stack:
    """One vehicle's three cores, and the latest that they gave."""

    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        self.name = start.id
        self.planner, self.controller, self.bridge = (
            Planner(scenario, start),
            Controller(scenario, start),
            Bridge(scenario, start),
        )
        self.command: Command | None = None
        self.reference: Reference | None = None


class Simulation:
    def __init__(self, scenario: Scenario, observers: Sequence[Observer] = ()) -> None:
        """``scenario`` has its vehicles listed."""
        self.world, self._observers = World(scenario), observers
        self.stacks: dict[str, Stack] = {}
        self._air: list[Packet] = []

    def steps(self) -> Iterator[World]:
        """Run to the end, yielding the world at the start and after each step."""
        world, slot = self.world, first_slot(self.world.scenario)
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
            sensed = [(stack, vehicles[name].state, world.objects(name)) for name, stack in self.stacks.items()]
            while slot < (world.step + 1) * SLOTS_PER_STEP:
                self._run_slot(slot, sensed)
                slot += 1
            world.advance({name: stack.command for name, stack in self.stacks.items() if stack.command})

    def _run_slot(self, slot: int, sensed: list[tuple[Stack, Odometry, Objects | None]]) -> None:
        """The cores are wired as the nodes are. Each kind runs for all vehicles in turn, to suit the CPU's caches."""
        self._carry([(stack.bridge, odometry.point) for stack, odometry, _ in sensed])
        inboxes = [stack.bridge.deliver(slot, odometry.point) for stack, odometry, _ in sensed]
        trajectories, plans = [], []
        for (stack, odometry, objects), inbox in zip(sensed, inboxes, strict=True):
            began = perf_counter()
            control = stack.controller.step(slot, inbox, odometry, objects, stack.reference)
            seconds, stack.command = perf_counter() - began, control.command or stack.command
            trajectories.append(control.trajectory)
            for observer in self._observers:
                observer.controller(stack.name, control, seconds)
        for (stack, odometry, objects), inbox in zip(sensed, inboxes, strict=True):
            began = perf_counter()
            planned = stack.planner.step(slot, inbox, odometry, objects)
            seconds, stack.reference = perf_counter() - began, planned.reference or stack.reference
            plans.append(planned.plan)
            for observer in self._observers:
                observer.planner(stack.name, planned, seconds)
        for (stack, odometry, _), trajectory, plan in zip(sensed, trajectories, plans, strict=True):
            if trajectory or plan:
                self._air += stack.bridge.send(slot, odometry.point, filter(None, (trajectory, plan)))
                for observer in self._observers:
                    observer.radio(stack.name, stack.bridge.sent_bytes, stack.bridge.max_packet_bytes)

    def _carry(self, receivers: list[tuple[Bridge, complex]]) -> None:
        """Hand each bridge the last slot's packets. Those beyond its reach it would drop unseen, so skip them."""
        if not self._air:
            return
        air, origins = np.array(self._air), np.array([complex(packet.x, packet.y) for packet in self._air])
        self._air = []
        for bridge, place in receivers:
            bridge.receive(air[np.abs(origins - place) < 1.001 * bridge.reach].tolist())
