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
    """One vehicle's three cores, wired as its nodes are."""

    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        self.name = start.id
        self.planner, self.controller, self.bridge = (
            Planner(scenario, start),
            Controller(scenario, start),
            Bridge(scenario, start),
        )
        self.command: Command | None = None
        self._reference: Reference | None = None

    def run_slot(
        self, slot: int, odometry: Odometry, objects: Objects | None, observers: Sequence[Observer]
    ) -> list[Packet]:
        inbox = self.bridge.deliver(slot, odometry.point)
        began = perf_counter()
        control = self.controller.step(slot, inbox, odometry, objects, self._reference)
        between = perf_counter()
        planned = self.planner.step(slot, inbox, odometry, objects)
        ended = perf_counter()
        self._reference, self.command = planned.reference or self._reference, control.command or self.command
        messages = [message for message in (control.trajectory, planned.plan) if message]
        packets = self.bridge.send(slot, odometry.point, messages) if messages else []
        for observer in observers:
            observer.controller(self.name, control, between - began)
            observer.planner(self.name, planned, ended - between)
            if packets:
                observer.radio(self.name, self.bridge.sent_bytes, self.bridge.max_packet_bytes)
        return packets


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
                self._carry([(stack, odometry) for stack, odometry, _ in sensed])
                self._air = []
                for stack, odometry, objects in sensed:
                    self._air += stack.run_slot(slot, odometry, objects, self._observers)
                slot += 1
            world.advance({name: stack.command for name, stack in self.stacks.items() if stack.command})

    def _carry(self, receivers: list[tuple[Stack, Odometry]]) -> None:
        """Hand each bridge the last slot's packets. Those beyond its range it would drop unseen, so skip them."""
        if not self._air:
            return
        air, reach = np.array(self._air), self.world.scenario.v2x.range + 1
        origins = np.array([complex(packet.x, packet.y) for packet in self._air])
        for stack, odometry in receivers:
            stack.bridge.receive(air[np.abs(origins - odometry.point) < reach].tolist())
