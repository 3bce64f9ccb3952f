"""The controller as a ROS node. It alone commands the vehicle, so the reasons to stop one meet here."""

from __future__ import annotations

import math
from array import array
from collections import Counter, deque
from time import monotonic, sleep, thread_time
from typing import Any

from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs.msg import Twist
from rclpy.node import Node
from std_srvs.srv import SetBool, Trigger

from cav_core.messages import Command, ControlStatus, Reference
from cav_core.ros import decode, encode, qos
from cav_core.ros.clock import SlotClock
from cav_core.ros.diagnostics import ERROR, OK, WARN, Health
from cav_core.ros.vehicle_node import SensingNode
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import NEVER, SLOTS_PER_STEP, STEP
from cav_core.vehicle.bicycle import wheelbase_of
from cav_mpc.controller import Controller
from cav_mpc.safety.interlock import Interlock
from cav_msgs import msg

LATE_COMMAND = 0.18  # s after a real car's last command at which it is sent a stop, before its own driver times out
LAST_STOPS = 3  # sent at shutdown, as one may be lost


class MpcNode(SensingNode):
    def __init__(self, node: Node, scenario: Scenario, clock: SlotClock) -> None:
        super().__init__(node, scenario, clock, msg.Trajectories, "inbox/trajectories")
        car = scenario.car_of(clock.own.id) if clock.own else None
        self._interlock = Interlock(scenario, clock.own if car else None)
        self._references: deque[tuple[int, Reference]] = deque(maxlen=2)
        self._planner_slot, self._stops = NEVER, 0
        self._commanded, self._command = -math.inf, Command(0.0, 0.0, 0.0, 0.0)
        twist, drive = (car.twist_topic, car.drive_topic) if car else (None, None)
        self._drive = self.publisher(AckermannDriveStamped, drive or "drive", qos.COMMANDS if car else None)
        self._twist = node.create_publisher(Twist, twist, qos.COMMANDS) if twist else None
        self._outbox = self.publisher(msg.Trajectories, "outbox/trajectories")
        self._status = self.publisher(msg.ControlStatus, "mpc/status")
        self.subscribe(msg.Reference, "reference", self._on_reference)
        node.create_service(SetBool, "enable", self._on_enable)
        for name in ("stop",) if clock.has_world else ("stop", "/stop"):
            node.create_service(Trigger, name, self._on_stop)

    def serve(self, start: VehicleStart | None, slot: int) -> None:
        if self.car and self.start and not start:  # the run is over for it, and the next must be asked for
            self._interlock.stop("disabled")
        super().serve(start, slot)

    def renew(self, start: VehicleStart) -> None:
        self._core = Controller(self.scenario, start)
        self._references.clear()
        self._last: ControlStatus | None = None
        self._counts: Counter[str] = Counter()

    def lacks_input(self, slot: int) -> bool:
        planned = self.lockstep and slot > self.first_slot and slot % SLOTS_PER_STEP == 0
        return super().lacks_input(slot) or (planned and self._planner_slot < slot - 1)

    def run(self, slot: int) -> None:
        status = msg.ControlStatus()
        inboxes, odometry, objects = self.take_inputs(slot, status.inputs)
        issued, reference = next((each for each in reversed(self._references) if each[0] < slot), (0, None))
        if reference:
            status.inputs.reference = array("q", [issued])
        status.inputs.hold = hold = self._hold()
        inbox = decode.trajectory_inbox(slot, inboxes)
        began = thread_time()
        trajectory, command, done = self._core.step(slot, inbox, odometry, objects, reference, hold)
        status.seconds = thread_time() - began
        if command and done:
            self._send(command)
            self._last = done
            self._counts.update(steps=1, guard_steps=bool(done.guard), solver_failures=not done.solver_ok)
            status.command, status.state, status.guard = array("d", command), done.state, done.guard
            status.solver_ok, status.planned = bool(done.solver_ok), bool(done.planned)
            status.solver_iterations = int(done.solver_iterations)
        self._outbox.publish(encode.trajectories([trajectory] if trajectory else [], slot))
        self._status.publish(status)

    def watch(self) -> None:
        """Send a real car a stop whenever the core has no command for it in time."""
        assert self.car
        running = self.start is not None and self.clock.now() is not None
        blind = self._command.speed != 0 and self.car.problem
        if blind or monotonic() - self._commanded > (LATE_COMMAND if running else STEP - 0.005):
            self._send_stop(self._command.steer if running else 0.0)

    def close(self) -> None:
        for _ in range(LAST_STOPS if self.car else 0):
            self._send_stop(0.0)
            sleep(0.03)

    def waiting_for(self) -> str:
        waiting = super().waiting_for()
        if not waiting and self.car and self._hold():
            return f"{self._interlock.reason}: call /{self.clock.seat}/enable"
        return waiting

    def health(self) -> Health:
        last, values = self._last, dict(self._counts)
        if self.car and self.car.problem:
            return ERROR, f"told to stop: {self.car.problem}", values
        if last and last.state != "driving":
            asked = last.state in ("disabled", "stopped", "through")
            return WARN if asked else ERROR, f"told to stop: {last.state}", values
        problems = [
            last and not last.solver_ok and "the solver failed: without a last solution it brakes along its path",
            self.silent(self._planner_slot) and "no planner: it keeps its lane and its distance",
            self.silent(self.inbox_slot) and "no bridge: it drives on its sensors",
            self.sensor_problem,
        ]
        message = "; ".join(problem for problem in problems if problem)
        return WARN if message else OK, message or "driving", values

    def _hold(self) -> str:
        if self.clock.stops > self._stops:
            self._interlock.stop("stopped")
        self._stops = self.clock.stops
        if self.car:
            if self.start and self.clock.world_is_lost:
                self._interlock.stop("no_world")
            self._interlock.check(self.car.latest(), self.car.track.jumps)
        return self._interlock.reason

    def _send(self, command: Command) -> None:
        self._commanded, self._command = monotonic(), command
        self._drive.publish(encode.command(command, encode.base_link(self.clock.seat)))
        if self._twist and self.clock.own:
            twist, wheelbase = Twist(), wheelbase_of(self.scenario.body(self.clock.own))
            twist.linear.x, twist.angular.z = command.speed, command.speed * math.tan(command.steer) / wheelbase
            self._twist.publish(twist)

    def _send_stop(self, steer: float) -> None:
        self._send(Command(self.clock.now() or 0.0, 0.0, self.scenario.guard.brake, steer))

    def _on_reference(self, message: Any) -> None:
        self._planner_slot = message.slot
        if message.issued and message.slot >= self.first_slot:
            self._references.append((message.slot, decode.reference(message)))

    def _on_enable(self, request: Any, response: Any) -> Any:
        self._hold()  # so that what has happened so far is not taken for news afterwards
        if not request.data:
            self._interlock.stop("disabled")
        elif self.car and self.car.problem:  # or it would set off by itself, at some later time
            response.message = self.car.problem
            return response
        else:
            self._interlock.release()
        response.message = self._hold() or "enabled"
        response.success = not request.data or not self._interlock.reason
        return response

    def _on_stop(self, _: Any, response: Any) -> Any:
        self._interlock.stop("stopped")
        if self.car:
            self._send_stop(self._command.steer)
        response.success, response.message = True, "stopped"
        return response
