"""The world as a ROS node: it calls the roll, begins each slot with a tick, and moves the world on."""

from __future__ import annotations

import math
import os
from functools import partial
from pathlib import Path
from time import monotonic, sleep
from typing import Any

from std_srvs.srv import SetBool, Trigger
from tqdm import tqdm

from cav_core.messages import Odometry
from cav_core.names import listed
from cav_core.ros import qos
from cav_core.ros.diagnostics import ERROR, OK, WARN, Diagnostics
from cav_core.ros.mailboxes import MailboxNode
from cav_core.ros.parameters import parameter
from cav_core.ros.process import Process
from cav_core.ros.vehicle_node import SILENT
from cav_core.settings import Scenario
from cav_core.stops import FAULTS, Stop
from cav_core.timing import SLOT, SLOTS_PER_STEP, STEP, slot_time
from cav_msgs.msg import Tick
from merge_world.output.run_writer import RunWriter
from merge_world.ros import domain
from merge_world.ros.display import Display
from merge_world.ros.link import External, Link
from merge_world.ros.punctuality import Punctuality
from merge_world.ros.roll_call import RollCall
from merge_world.ros.seats import Seating, seats_of
from merge_world.ros.stragglers import list_stragglers
from merge_world.ros.timekeeper import Timekeeper
from merge_world.world import World

LOCKSTEP_PATIENCE = 60.0  # s after which a node that does not answer ends a lockstep run
QUIET_START = 5.0  # s before it says what it is waiting for
SLOWED = 1.5  # s by which the run must have slipped for a word on it
RECENT, RECENT_SLIP = 1.0, 5.0  # s of the run for which a late command is reported, and a slip
TIMER_PERIOD = SLOT / 3
LAST_TICKS = 3  # that unseat everybody, as one may be lost


class WorldNode:
    """Runs a ``World`` for vehicles whose nodes are in other processes."""

    def __init__(self, process: Process, node: MailboxNode, scenario: Scenario, writer: RunWriter) -> None:
        self._process, self._node, self._writer = process, node, writer
        self.world, self._seating = World(scenario, scenario.ros.pool), Seating(scenario)
        self._external = bool(scenario.external)
        self._links: dict[str, Link] = {}  # by vehicle
        self._entered: dict[str, int] = {}  # the slot, by vehicle
        self.time = Timekeeper(scenario, lambda: self._links.values())
        self._seats = {
            seat: Link(node, seat, scenario, own, writer, self.time.run_time, self._on_news)
            for seat, own in seats_of(scenario).items()
        }
        self._tick = Tick(run=parameter(node, "run", ""), slot=self.time.slot, roll_call=True)
        self._ticks = node.create_publisher(Tick, "/tick", qos.LATCHED)
        self._roll_call = RollCall(node, scenario, self._seats, parameter(node, "recorded", False), self._on_news)
        self._folder = Path(parameter(node, "folder", ""))
        self._display, self._diagnostics = Display(node, self.world.road), Diagnostics(node)
        self._punctuality = Punctuality()
        self._created = self._ticked = monotonic()
        self.refusal = ""  # why the run was ended as bad input
        self.failure = ""  # why it was given up
        self.missed_steps, self.over = 0, False
        self._missed_in = self._slipped_in = -math.inf
        self._slipped = 0.0
        self._bar: tqdm[Any] | None = None
        node.create_service(Trigger, "/stop", self._on_stop)
        node.create_service(SetBool, "/pause", self._on_pause)
        self._seat_vehicles()
        cars = {name: link.external for name, link in self._links.items() if link.external}
        writer.wait_for_measurements({name: partial(self._measured_then, car) for name, car in cars.items()})
        self._timer = process.every(TIMER_PERIOD, self._on_timer)
        process.every(2 * STEP, self._report)

    @property
    def realtime_factor(self) -> float | None:
        """Simulated seconds for each second on the wall clock, or None before the first step."""
        return slot_time(self.time.slot) / self.time.elapsed if self.world.step else None

    def close(self) -> None:
        """Unseat everybody, which stops real cars."""
        if self._bar is not None:
            self._bar.close()
        last = Tick(stops=self._tick.stops, stop_reason=self._tick.stop_reason, run=self._tick.run)
        for number in range(1, LAST_TICKS + 1):
            last.slot = self.time.slot + number
            self._ticks.publish(last)
            sleep(TIMER_PERIOD)
        list_stragglers(self._folder, ())

    def _on_timer(self) -> None:
        if self.over:
            return
        if self._tick.roll_call:
            if monotonic() - self._ticked >= STEP:
                self._call_the_roll()
            return
        self._go_on()
        while self.time.is_lockstep and not self._links and not self._process.interrupted and self._go_on():
            pass  # nobody will bring news
        if not self.over and (self.time.waits or self.time.is_paused) and monotonic() - self._ticked >= STEP:
            self._repeat_tick()
        if self._external and not self.over and (now := self.time.run_time()):
            self._display.tell_time(now)  # finer than the slots, for drivers that stamp with it

    def _on_news(self) -> None:
        if self.time.waits and not self._tick.roll_call:
            self._go_on()

    def _go_on(self) -> bool:
        """Begin the slots that are due. Returns whether there was one."""
        due = 0 if self.over else self.time.slots_due()
        if due and self._process.interrupted:
            return False
        for _ in range(due):
            if not self.over:
                self._next_slot()
        return due > 0

    def _call_the_roll(self) -> None:
        if self._refuses_intruders():
            return
        if self._external:
            self.world.place(self._measured(monotonic()))
        self._publish_state()
        self._display.tell_time(0.0)
        self._display.show(self.world, self._links)
        if self._roll_call.complete() and not self.time.is_paused:
            list_stragglers(self._folder, ())
            self._tick.roll_call, self.time.recorder = False, self._roll_call.recorder
            self._writer.world(self.world)
            self._bar = tqdm(bar_format="{n:.1f} s{postfix}", leave=False, disable=None, mininterval=0.5)
            self._next_slot()
        elif self._roll_call.failed:
            self._give_up(self._roll_call.waiting_for)
        else:
            list_stragglers(self._folder, self._roll_call.stragglers)
            self._send_tick()

    def _repeat_tick(self) -> None:
        """While time stands still. It tells the nodes that the world lives, and makes good a message that was lost."""
        awaited = self.time.remind() if self.time.waits else []
        for seat in awaited:
            self._seats[seat].publish_again()
        self._send_tick(awaited)
        self._display.tell_time(slot_time(max(self.time.slot, 0)))
        if self.time.is_lockstep and not self.time.is_paused and (behind := self._behind(0)):
            has_died = any(peer.has_died for link in self._links.values() for peer in link.peers.values())
            if has_died or monotonic() - self.time.began > LOCKSTEP_PATIENCE:
                self._give_up(f"lockstep cannot go on without {listed(behind)}")

    def _send_tick(self, awaited: list[str] | None = None) -> None:
        self._tick.slot, self._tick.awaited = self.time.slot, awaited or []
        self._ticked = monotonic()
        self._ticks.publish(self._tick)

    def _next_slot(self) -> None:
        if self.time.is_lockstep:
            self._tick.packets = sum(link.packets for link in self._links.values())
        self.time.begin_slot()
        slot, world = self.time.slot, self.world
        steps = slot > 0 and slot % SLOTS_PER_STEP == 0
        if slot == 0:
            self._timer.reset()
        if steps:
            self._advance()
            self._publish_state()
        if world.over and slot >= 0:
            self.over = True
            self._writer.lost_nodes(self._lost_nodes())
            self._process.finish()
        else:
            self._send_tick()
        if not self._external:
            self._display.tell_time(slot_time(max(slot, 0)))
        if steps and self._bar is not None:
            self._writer.world(world)
            self._display.show(world, self._links)
            self._bar.set_postfix_str(f"{len(world.vehicles)} on the road", refresh=False)
            self._bar.update(STEP)

    def _advance(self) -> None:
        assert self.time.wall
        world = self.world
        self._count_misses({name: link for name, link in self._links.items() if not link.has_command(world.step)})
        commands = {name: command for name, link in self._links.items() if (command := link.take_command())}
        world.advance(commands, self._measured(self.time.wall.epoch + world.time + STEP))
        if self.time.lost > self._slipped + SLOWED:
            self._slipped, self._slipped_in = self.time.lost, world.time
        self._seat_vehicles()

    def _count_misses(self, missed: dict[str, Link]) -> None:
        """With a real car, commands that keep coming late stop everybody. A dead controller is one vehicle's fault."""
        if not missed:
            return
        self.missed_steps, self._missed_in = self.missed_steps + len(missed), self.world.time
        late = [name for name, link in missed.items() if not link.peers["mpc"].has_died]
        if self._external and self._punctuality.is_too_poor(monotonic(), late):
            self._stop_all(Stop.LATE_COMMANDS.value)

    def _measured(self, steady_time: float) -> dict[str, Odometry]:
        externals = ((name, link.external) for name, link in self._links.items() if link.external)
        return {name: state for name, external in externals if (state := external.at(steady_time))}

    def _measured_then(self, car: External, run_time: float) -> Odometry | None:
        return car.best_filter.measured_at(self.time.wall.epoch + run_time) if self.time.wall else None

    def _seat_vehicles(self) -> None:
        vehicles, listed = self.world.automated(), {start.id for start in self.world.scenario.vehicles or ()}
        if vehicles.keys() == self._links.keys():
            return
        self._seating.update(vehicles)
        self._links = {name: self._seats[seat] for name, seat in self._seating.taken.items()}
        for name in vehicles.keys() - self._entered.keys():
            self._links[name].clear()
        self._entered = {name: self._entered.get(name, self.time.slot) for name in vehicles}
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
        self._tick.held = [link.seat for name, link in self._links.items() if name in world.brakes.held]

    def _behind(self, slots: int) -> list[str]:
        """The nodes whose last finished slot is more than this many back."""
        return [
            f"/{link.seat}/{node}"
            for name, link in self._links.items()
            for node, peer in link.peers.items()
            if max(peer.slot, self._entered[name] - 1) < self.time.slot - slots
        ]

    def _lost_nodes(self) -> list[str]:
        return [
            f"/{seat}/{node}"
            for seat, link in self._seats.items()
            for node, peer in link.peers.items()
            if peer.has_died or peer.is_gone
        ]

    def _refuses_intruders(self) -> bool:
        """End the run if another one has begun at the same moment, or a driver stands in for a simulated vehicle."""
        if self._tick.roll_call and self._node.count_publishers("/tick") > 1:
            self.refusal = domain.another_run(os.environ)
        for name, link in self._links.items():
            if topic := link.foreign_odometry():
                self._stop_all(Stop.FOREIGN_DRIVER.value)
                self.refusal = (
                    f"a driver publishes {topic}, and {name} is simulated; name its vehicle with --external or "
                    "external:=, or end that driver"
                )
        if self.refusal:
            self._process.interrupted = True
            self._timer.cancel()
        return bool(self.refusal)

    def _report(self) -> None:
        if not (self.refusal or self._refuses_intruders()):
            values = {"vehicles": len(self.world.vehicles), "missed_steps": self.missed_steps}
            health = *self._health(), {**values, "waited_s": round(self.time.lost, 1)}
            self._diagnostics.report(self.world.time, "world", health, log=monotonic() - self._created > QUIET_START)

    def _health(self) -> tuple[bytes, str]:
        if self.time.is_paused:
            return WARN, "paused: call /pause with false to go on"
        if self._tick.roll_call:
            return WARN, f"waiting: {self._roll_call.waiting_for}"
        if silent := self._behind(SILENT):
            return ERROR, f"silent: {', '.join(silent)}"
        if self._tick.stop_reason:
            return ERROR, f"all were told to stop: {FAULTS[self._tick.stop_reason]}"
        if self.world.time - self._missed_in < RECENT:
            return WARN, "commands come too late"
        if self.world.time - self._slipped_in < RECENT_SLIP and not self.time.is_lockstep:
            return WARN, "the computer is busy, so simulated time runs slower than real time"
        return OK, "running"

    def _give_up(self, why: str) -> None:
        self._node.get_logger().error(f"giving up: {why}")
        self.failure, self._process.interrupted = why, True
        self._timer.cancel()

    def _stop_all(self, reason: str) -> None:
        self._tick.stops, self._tick.stop_reason = self._tick.stops + 1, reason

    def _on_stop(self, _: Any, response: Any) -> Any:
        self._stop_all("")
        response.success, response.message = True, "every vehicle is told to stop"
        return response

    def _on_pause(self, request: Any, response: Any) -> Any:
        if request.data and self._external:
            cars = listed(self.world.scenario.external)
            response.message = f"time cannot be held for an external vehicle ({cars}); /stop stops every vehicle"
            return response
        self.time.pause(request.data)
        response.success = True
        response.message = f"{'paused at' if request.data else 'going on from'} {self.world.time:.1f} s"
        return response
