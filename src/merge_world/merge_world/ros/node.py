"""The world as a ROS node: it calls the roll, ticks the slots on either clock, and writes the run's folder.

The parameters are ``folder``, a run's folder with its scenario in it; ``run``, which its ticks carry; and
``recorded``, to wait for a recorder.
"""

from __future__ import annotations

import math
import os
import sys
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from rclpy.node import Node
from std_srvs.srv import Trigger
from tqdm import tqdm

from cav_core.errors import InputError
from cav_core.messages import Odometry
from cav_core.ros import qos
from cav_core.ros.diagnostics import ERROR, OK, WARN, Diagnostics, Health
from cav_core.ros.process import KEEPS_UP, Process, parameter, run
from cav_core.ros.vehicle_node import SILENT
from cav_core.settings import Scenario
from cav_core.timing import SLOT, SLOTS_PER_STEP, STEP, first_slot, slot_time
from cav_msgs.msg import Tick
from merge_world import domain
from merge_world.processes import prepare_for_ros
from merge_world.ros.chronicle import Chronicle
from merge_world.ros.display import Display
from merge_world.ros.link import Link
from merge_world.ros.roll_call import RollCall
from merge_world.run_files import SCENARIO
from merge_world.run_folder import RunWriter
from merge_world.seats import Seating, seats_of
from merge_world.world import World

PATIENCE = 1.0  # s for which real time waits for a slot before the start, and with a slow executor for any
LOCKSTEP_PATIENCE = 60.0  # s after which a node that does not answer ends a lockstep run
DISCOVERY = 3.5  # s in which DDS finds the processes of other computers, which announce themselves every 3 s
QUIET_START = 5.0  # s before it says what it is waiting for


class WorldNode:
    def __init__(self, process: Process, node: Node, scenario: Scenario, writer: RunWriter, recorded: bool) -> None:
        self._process, self._node, self._writer = process, node, writer
        self.world, self._seating = World(scenario, scenario.ros.pool), Seating(scenario)
        self._lockstep, self._external = scenario.clock == "lockstep", bool(scenario.external)
        self._seats = {
            seat: Link(node, seat, scenario, own, writer, self._now, self._on_news)
            for seat, own in seats_of(scenario).items()
        }
        self._links: dict[str, Link] = {}  # by vehicle
        self._entered: dict[str, int] = {}  # the slot, by vehicle
        self._tick, self._slot = Tick(run=parameter(node, "run", "")), first_slot(scenario) - 1
        self._ticks = node.create_publisher(Tick, "/tick", qos.LATCHED)
        self._roll_call: RollCall | None = RollCall(node, scenario, self._seats, recorded)
        self._display, self._diagnostics = Display(node, self.world.road), Diagnostics(node)
        self._created = self._ticked = self._began = self._ended = monotonic()
        self._epoch: float | None = None  # the steady clock at the run's time 0, had it never slipped since
        self._woke: float | None = None  # from a hold-up that it has yet to make up for
        self.refusal = ""  # why the run was ended as bad input
        self.missed_steps, self._missed_in, self.over = 0, -math.inf, False
        layout = "{n:.1f} s{postfix}"
        self._bar = tqdm(bar_format=layout, leave=False, disable=None, delay=1e-3, mininterval=0.5)
        node.create_service(Trigger, "/stop", self._on_stop)
        self._seat_vehicles()
        self._timer = process.every(SLOT / 3, self._on_timer)
        process.every(2 * STEP, self._report)

    @property
    def realtime_factor(self) -> float | None:
        return self.world.time / (self._ended - self._began) if self.world.step else None

    def close(self) -> None:
        """Unseat everybody, which stops real cars."""
        self._bar.close()
        for number in range(1, 4):
            self._ticks.publish(Tick(slot=self._slot + number, stops=self._tick.stops, run=self._tick.run))
            sleep(0.01)

    def _now(self) -> float | None:
        return None if self._epoch is None else monotonic() - self._epoch

    def _on_timer(self) -> None:
        waited = monotonic() - self._ticked
        if self.over:
            return
        if self._roll_call:
            if waited >= STEP:
                self._call_the_roll(self._roll_call)
        elif self._lockstep:
            while not self._links and not self.over:  # there is nobody to wait for
                self._next_slot()
                if self._process.interrupted:
                    return
            if waited > LOCKSTEP_PATIENCE:
                self._give_up(f"lockstep cannot go on without {', '.join(self._behind(0))}")
        elif self._epoch is None:
            if waited >= SLOT and (waited > PATIENCE or self._finished()):
                self._next_slot()
        else:
            self._keep_time(self._epoch)

    def _on_news(self) -> None:
        if self._lockstep and not self._roll_call and not self.over and self._links and self._finished():
            self._next_slot()

    def _finished(self) -> bool:
        return all(link.has_finished(self._slot) for link in self._links.values())

    def _call_the_roll(self, roll_call: RollCall) -> None:
        if self._refuses_intruders():
            return
        if self._external:
            self.world.place(self._measured(monotonic()))
        self._publish_state()
        self._display.tell_time(0.0)
        self._display.show(self.world, self._links)
        if roll_call.complete():
            self._roll_call = None
            self._writer.world(self.world)
            self._next_slot()
        elif roll_call.failed:
            self._give_up(roll_call.waiting_for)
        else:
            self._ticked = monotonic()
            self._ticks.publish(Tick(slot=self._slot, roll_call=True, stops=self._tick.stops, run=self._tick.run))

    def _keep_time(self, epoch: float) -> None:
        """A real car cannot wait, so with one the world always catches up. Without, a long hold-up is let go."""
        behind = math.floor((monotonic() - epoch) / SLOT + 0.05) - self._slot
        if not self._external:
            alive = [link for link in self._links.values() if min(link.slots.values()) >= self._slot - SILENT]
            slow = not KEEPS_UP and any(link.slots["mpc"] < self._slot for link in alive)
            if slow and monotonic() - self._ticked < PATIENCE:
                return
            if behind > SLOTS_PER_STEP:
                self._epoch = epoch + (behind - 1) * SLOT
            behind = min(behind, 1 if monotonic() - self._ticked > SLOT / 2 else 0)
        elif behind > SLOTS_PER_STEP and self._awaits_cars():
            return
        self._woke = None
        for _ in range(behind):
            if not self.over:
                self._next_slot()
        if self._external and not self.over:
            self._display.tell_time(monotonic() - epoch)  # finer than the slots, for drivers that stamp with it

    def _awaits_cars(self) -> bool:
        """After a hold-up, their next odometry tells where they were meanwhile, and is worth a short wait."""
        self._woke = woke = self._woke or monotonic()
        cars = [link.external for link in self._links.values() if link.external]
        return monotonic() - woke < STEP and not all(car.is_heard(woke - SLOT) for car in cars)

    def _next_slot(self) -> None:
        self._tick.packets = sum(link.packets for link in self._links.values())
        self._slot += 1
        self._ticked, world = monotonic(), self.world
        steps = self._slot > 0 and self._slot % SLOTS_PER_STEP == 0
        if self._slot == 0:
            self._epoch = self._began = self._ticked
            self._timer.reset()
        if steps:
            self._advance()
            self._publish_state()
        if world.over and self._slot >= 0:
            self.over = True
            self._process.finish()
        else:
            self._tick.slot = self._slot
            self._ticks.publish(self._tick)
        if not self._external:
            self._display.tell_time(slot_time(max(self._slot, 0)))
        if steps:
            self._writer.world(world)
            self._display.show(world, self._links)
            self._bar.set_postfix_str(f"{len(world.vehicles)} on the road", refresh=False)
            self._bar.update(STEP)

    def _advance(self) -> None:
        assert self._epoch is not None
        world = self.world
        missed = sum(not link.has_command(world.step) for link in self._links.values())
        if missed:
            self.missed_steps, self._missed_in = self.missed_steps + missed, world.time
        commands = {name: command for name, link in self._links.items() if (command := link.take_command())}
        world.advance(commands, self._measured(self._epoch + world.time + STEP))
        self._ended = self._ticked
        self._seat_vehicles()

    def _measured(self, steady_time: float) -> dict[str, Odometry]:
        externals = ((name, link.external) for name, link in self._links.items() if link.external)
        return {name: state for name, external in externals if (state := external.at(steady_time))}

    def _seat_vehicles(self) -> None:
        vehicles, listed = self.world.automated(), {start.id for start in self.world.scenario.vehicles or ()}
        if vehicles.keys() == self._links.keys():
            return
        self._seating.update(vehicles)
        self._links = {name: self._seats[seat] for name, seat in self._seating.taken.items()}
        for name in vehicles.keys() - self._entered.keys():
            self._links[name].clear()
        self._entered = {name: self._entered.get(name, self._slot) for name in vehicles}
        self._tick.seats = [link.seat for link in self._links.values()]
        self._tick.starts = [
            "" if name in listed else vehicles[name].start.model_dump_json(exclude_defaults=True)
            for name in self._links
        ]

    def _publish_state(self) -> None:
        world = self.world
        for name, link in self._links.items():
            link.publish(world.vehicles[name], world.odometry(name), world.objects(name), world.step)
        self._tick.blind = [link.seat for name, link in self._links.items() if world.is_blind(name)]

    def _behind(self, slots: int) -> list[str]:
        """The nodes whose last finished slot is more than this many back."""
        return [
            f"/{link.seat}/{node}"
            for name, link in self._links.items()
            for node, slot in link.slots.items()
            if max(slot, self._entered[name] - 1) < self._slot - slots
        ]

    def _refuses_intruders(self) -> bool:
        """End the run if another one has begun at the same moment, or a driver stands in for a simulated vehicle."""
        if self._roll_call and self._node.count_publishers("/tick") > 1:
            self.refusal = domain.another_run(os.environ)
        for name, link in self._links.items():
            if topic := link.foreign_odometry():
                self.refusal = (
                    f"a driver publishes {topic}, and {name} is simulated; name its vehicle with --external or "
                    "external:=, or end that driver"
                )
        if self.refusal:
            self._process.interrupted = True
            self._timer.cancel()
        return bool(self.refusal)

    def _report(self) -> None:
        if self.refusal or self._refuses_intruders():
            return
        values = {"vehicles": len(self.world.vehicles), "missed_steps": self.missed_steps}
        health: Health = OK, "running", values
        if self._roll_call:
            health = WARN, f"waiting: {self._roll_call.waiting_for or 'all are ready'}", values
        elif silent := self._behind(SILENT):
            health = ERROR, f"silent: {', '.join(silent)}", values
        elif self.world.time - self._missed_in < 1.0:
            health = WARN, "commands come too late", values
        self._diagnostics.report(self.world.time, "world", health, log=monotonic() - self._created > QUIET_START)

    def _give_up(self, why: str) -> None:
        self._node.get_logger().error(f"giving up: {why}")
        self._process.interrupted = True
        self._timer.cancel()

    def _on_stop(self, _: Any, response: Any) -> Any:
        self._tick.stops += 1
        response.success, response.message = True, "every vehicle is told to stop"
        return response


def _listen_for_another_run(process: Process, node: Node) -> None:
    """Before this world publishes anything that the other's vehicles would take for theirs."""
    deadline = monotonic() + DISCOVERY
    while monotonic() < deadline and not process.interrupted:
        if node.count_publishers("/tick"):
            raise InputError(domain.another_run(os.environ))
        sleep(DISCOVERY / 30)


def serve(process: Process) -> int:
    with domain.claimed(os.environ):
        return _serve(process)


def _serve(process: Process) -> int:
    node = process.node("merge_world")
    if not (folder := parameter(node, "folder", "")):
        raise InputError("the parameter folder is missing; the launch files and `cav-merge up` make one")
    scenario = prepare_for_ros(str(Path(folder, SCENARIO)), (), None)
    if not KEEPS_UP:
        print("This rclpy has no events executor: simulated time slows down when nodes fall behind.", file=sys.stderr)
    if domain.reaches_other_computers(os.environ):
        _listen_for_another_run(process, node)
    try:
        chronicle = Chronicle(node, scenario)
        writer = RunWriter(Path(folder), scenario, chronicle.frame)
        world = WorldNode(process, node, scenario, writer, parameter(node, "recorded", False))
        try:
            process.spin()
        finally:
            world.close()
            writer.world(world.world)
            repeatable = scenario.clock == "lockstep" and not any(scenario.traffic.values())
            summary = writer.close(world.missed_steps, world.realtime_factor, not world.over, repeatable, world.refusal)
            chronicle.close(summary)
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}") from error
    if world.refusal:
        raise InputError(world.refusal)
    return 0 if summary["verdict"] in ("ok", "interrupted") else 1


def main() -> None:
    run(serve)


if __name__ == "__main__":
    main()
