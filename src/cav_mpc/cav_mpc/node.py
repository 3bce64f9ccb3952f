"""The controller as a ROS node. It alone commands the vehicle, and it serves the requests to stop and to go."""

from __future__ import annotations

import math
from array import array
from collections import Counter, deque
from time import monotonic, sleep, thread_time
from typing import Any

from ackermann_msgs.msg import AckermannDriveStamped
from std_srvs.srv import SetBool, Trigger

from cav_core.briefing import briefing_of
from cav_core.messages import Command, ControlStatus, Inbox, Reference
from cav_core.ros import carriages, encode, qos
from cav_core.ros.clock import SlotClock
from cav_core.ros.diagnostics import ERROR, OK, WARN, Health
from cav_core.ros.handover import publishers_of
from cav_core.ros.mailboxes import MailboxNode
from cav_core.ros.vehicle_node import SensingNode
from cav_core.settings import Scenario, VehicleStart
from cav_core.stops import DRIVING, FAULTS, Stop
from cav_core.timing import NEVER, SLOTS_PER_STEP, STEP
from cav_core.vehicle.bicycle import wheelbase_of
from cav_core.vehicle.odometry_filter import OdometryFilter, Sample
from cav_mpc.assembly import controller_for
from cav_mpc.drive_outputs import DriveOutputs
from cav_mpc.other_clocks import OtherClocks
from cav_mpc.safety.interlock import Interlock
from cav_msgs import msg

LATE_COMMAND = 0.18  # s after a real car's last command at which it is sent a stop, before its own driver times out
IDLE_STOP_INTERVAL = STEP - 0.005  # s between two stops outside a run: a step, less the jitter of the timer
LAST_STOPS, LAST_STOP_INTERVAL = 3, 0.03  # how many are sent at shutdown, as one may be lost, and the s between them
DIGITS = 4  # of an estimate on /diagnostics


class MpcNode(SensingNode):
    """Hands a ``Controller`` its inputs in each slot, publishes its commands, and keeps the interlock."""

    def __init__(self, node: MailboxNode, scenario: Scenario, clock: SlotClock) -> None:
        super().__init__(node, scenario, clock, carriages.HEARD_TRAJECTORIES)
        car = scenario.car_of(clock.own.id) if clock.own else None
        self._interlock: Interlock  # ``renew`` is called before anything else
        self._renewed = False
        self._references: deque[tuple[int, Reference]] = deque(maxlen=2)
        self._planner_slot, self._stops = NEVER, 0
        self._commanded, self._command = -math.inf, Command(0.0, 0.0, 0.0, 0.0)
        topic = (car and car.drive_topic) or "drive"
        drive = self.publisher(AckermannDriveStamped, topic, qos.COMMANDS if car else None)
        wheelbase = wheelbase_of(scenario.body(clock.own) if clock.own else scenario.vehicle)
        self._outputs = DriveOutputs(node, drive, car, wheelbase)
        self._outbox = self.outlet(carriages.OWN_TRAJECTORY)
        self._status = self.publisher(msg.ControlStatus, "mpc/status")
        self.inlet(carriages.REFERENCE, self._on_reference)
        self._clocks = OtherClocks(self, self.car) if self.car else None
        self._last_clock_problem = ""
        node.create_service(SetBool, "enable", self._on_enable)
        for name in ("stop",) if clock.has_world else ("stop", "/stop"):
            node.create_service(Trigger, name, self._on_stop)

    @property
    def _is_in_charge(self) -> bool:
        """Until its own world has spoken, the car may belong to another run."""
        return self.clock.has_heard_world or not self.clock.is_of_one_run

    @property
    def _problem(self) -> str:
        """What keeps a real car from being enabled, or ""."""
        return (self._clocks.problem or self.car.problem) if self.car and self._clocks else ""

    def serve(self, start: VehicleStart | None, slot: int) -> None:
        """As ``VehicleNode.serve``. A real car that loses its seat is disabled."""
        if self.car and self.start and not start:  # the run is over for it, and the next must be asked for
            self._interlock.stop(Stop.DISABLED)
        if self.start and not start and self.clock.stop_reason == Stop.FOREIGN_DRIVER:
            self._send_stop(self._command.steer)  # that driver has heard commands to move
        super().serve(start, slot)

    def rewind(self, slot: int) -> None:
        """As ``VehicleNode.rewind``."""
        super().rewind(slot)
        self._planner_slot = NEVER
        if not self.car:  # a real car must be enabled again
            self._interlock.release()

    def renew(self, start: VehicleStart) -> None:
        """As ``VehicleNode.renew``."""
        briefing = briefing_of(self.scenario, start)
        self._core = controller_for(self.scenario, start)
        self._references.clear()
        if not (self.car and self._renewed):  # a real car keeps its odometry and its interlock from run to run
            reason = self._interlock.reason if self._renewed else ""
            self._filter = self.car.filter if self.car else OdometryFilter.of(briefing.body, None)
            self._interlock = Interlock(briefing, self._filter, self.car.pose if self.car else None)
            if reason in (Stop.STOPPED, Stop.DISABLED, Stop.LATE_COMMANDS):  # asked of the seat, whomever it serves
                self._interlock.stop(Stop(reason))
        self._renewed = True
        self._seconds = 0.0  # of processor time in the core, since the last status
        self._last: ControlStatus | None = None
        self._counts: Counter[str] = Counter()

    def lacks_input(self, slot: int) -> bool:
        """In lockstep, a step's first slot waits for the planner too."""
        planned = self.lockstep and slot > self.first_slot and slot % SLOTS_PER_STEP == 0
        return super().lacks_input(slot) or (planned and self._planner_slot < slot - 1)

    def run(self, slot: int) -> None:
        """As ``VehicleNode.run``."""
        inputs = self.take_inputs(slot, self.car.lateness.steps if self.car else 0)
        odometry = inputs.odometry
        issued, reference = next((each for each in reversed(self._references) if each[0] < slot), (0, None))
        if odometry and not self.car:
            self._filter.add(Sample.of(odometry))
            if slot % SLOTS_PER_STEP == 0 and publishers_of(self.node, self.odometry_subscription) > 1:
                self._interlock.stop(Stop.FOREIGN_DRIVER)
        if self.car and slot % SLOTS_PER_STEP == 0 and (own := self.lists.own) and (state := self.car.latest()):
            self._interlock.check_contact(state, own)
        hold, began = self._hold(), thread_time()
        output = self._core.step(slot, inputs.inbox, odometry, inputs.objects, reference, hold, inputs.late_steps)
        trajectory, command, done = output
        self._seconds += thread_time() - began
        if command and done:
            self._send(command)
            self._interlock.note(done)
            self._last = done
            self._counts.update(steps=1, guard_steps=bool(done.guard), solver_failures=not done.solver_ok)
        self._outbox.send(Inbox(slot, trajectories=(trajectory,) if trajectory else ()))
        if not self.is_wanted(self._status, slot):
            return
        status, self._seconds = msg.ControlStatus(seconds=self._seconds), 0.0
        inputs.fill_in(status.inputs)
        status.inputs.hold, status.inputs.reference = hold, array("q", [issued] if reference else [])
        if command and done:
            status.command, status.state, status.guard = array("d", command), done.state, done.guard
            status.solver_ok, status.planned = bool(done.solver_ok), bool(done.planned)
            status.solver_iterations = int(done.solver_iterations)
            status.by_radio, status.error = done.by_radio, done.error
            status.decisions, status.heard = encode.decisions(done.decisions), done.heard
        self._status.publish(status)

    def watch(self) -> None:
        """Send a real car a stop whenever the core has no command for it in time."""
        assert self.car and self._clocks
        super().watch()
        self._clocks.watch()
        if not self._is_in_charge:
            return
        running = self.start is not None and self.clock.now() is not None
        blind = self._command.speed != 0 and (self.car.problem or self.car.pose.frozen)
        if blind or monotonic() - self._commanded > (LATE_COMMAND if running else IDLE_STOP_INTERVAL):
            self._send_stop(self._command.steer if running else 0.0)

    def close(self) -> None:
        """Stop a real car, as the process ends."""
        for _ in range(LAST_STOPS if self.car and self._is_in_charge else 0):
            self._send_stop(0.0)
            sleep(LAST_STOP_INTERVAL)

    def waiting_for(self) -> str:
        """A real car also waits to be enabled."""
        waiting = self._problem or super().waiting_for()
        if not waiting and self.car and self._hold() and self._interlock.reason:
            return f"{self._interlock.reason}: call /{self.clock.seat}/enable"
        return waiting

    def health(self) -> Health:
        """As ``VehicleNode.health``, with the counts of steps and the estimates as its values."""
        last, estimator = self._last, self._core.estimator
        speed, steering = estimator.speed_response, estimator.steer_response
        estimates = {
            "speed_gain": speed.gain,
            "accel_lag": speed.accel_lag,
            "steer_offset": steering.offset,
            "steer_lag": steering.lag,
        }
        values = {**self._counts, **{name: round(value, DIGITS) for name, value in estimates.items()}}
        if problem := self._problem:
            return ERROR, f"told to stop: {problem}", values
        if last and last.state in FAULTS:
            detail = self._last_clock_problem if last.state == Stop.CLOCK_OFFSET else self.lists.problem
            causes = filter(None, (FAULTS[last.state], detail))
            return ERROR, f"told to stop: {last.state}: {'; '.join(causes)}", values
        if last and last.state != DRIVING:
            return WARN, f"told to stop: {last.state}", values
        for cause in self._core.failures.causes.values():
            return ERROR, f"a plug-in failed: {cause}", values
        by_radio = last and last.by_radio and self.scenario.guard.enabled
        problems = [
            last and not last.solver_ok and "the solver failed: without a last solution it brakes along its path",
            self.silent(self._planner_slot) and "no planner: it keeps its lane and its distance",
            self.silent(self.inbox_slot) and "no bridge: it drives on its sensors",
            by_radio and "no objects have come: it is driving by radio alone",
            self.lists.problem,
        ]
        message = "; ".join(problem for problem in problems if problem)
        return WARN if message else OK, message or "driving", values

    def _hold(self) -> str:
        if self.clock.stops > self._stops:
            self._interlock.stop(Stop.LATE_COMMANDS if self.clock.stop_reason == Stop.LATE_COMMANDS else Stop.STOPPED)
        self._stops = self.clock.stops
        if self.car and self.start and self.clock.world_is_lost:
            self._interlock.stop(Stop.NO_WORLD)
        if self._clocks and (problem := self._clocks.problem):
            self._last_clock_problem = problem
            self._interlock.stop(Stop.CLOCK_OFFSET)
        blind = self.lists.has_unusable_source and self.scenario.sensors.range > 0 and self.scenario.guard.enabled
        return self._interlock.check(self.clock.is_held and not self.car) or (Stop.SENSORS_LOST.value if blind else "")

    def _send(self, command: Command) -> None:
        self._commanded, self._command = monotonic(), command
        self._outputs.send(command)
        if self.car:
            self.car.pose.commanded(self._commanded, command.speed)

    def _send_stop(self, steer: float) -> None:
        self._send(Command(self.clock.now() or 0.0, 0.0, self.scenario.guard.brake, steer))

    def _on_reference(self, issue: carriages.Issue) -> None:
        self._planner_slot = issue.slot
        if issue.reference and issue.slot >= self.first_slot:
            self._references.append((issue.slot, issue.reference))

    def _on_enable(self, request: Any, response: Any) -> Any:
        self._hold()  # so that what has happened so far is not taken for news afterwards
        if not request.data:
            self._interlock.stop(Stop.DISABLED)
        elif self.car and self._outputs.has_rival():
            response.message = "another mpc node commands this car: end one of the two"
            return response
        elif problem := self._problem:  # or it would set off by itself, at some later time
            response.message = problem
            return response
        else:
            self._interlock.release()
        response.message = self._hold() or "enabled"
        response.success = not request.data or not self._interlock.reason
        return response

    def _on_stop(self, _: Any, response: Any) -> Any:
        self._interlock.stop(Stop.STOPPED)
        if self.car:
            self._send_stop(self._command.steer)
        response.success, response.message = True, "stopped"
        return response
