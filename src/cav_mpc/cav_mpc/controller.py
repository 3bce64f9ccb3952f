"""One vehicle's controller: DCIMPC over the exchange slots, then the safety layer, then the command.

A step's first two iterations run in the last two slots of the step before, on the predicted state. The third runs
on fresh odometry, so the command leaves at once and not two exchanges late.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

from cav_core.arrays import Array, largest
from cav_core.briefing import Briefing
from cav_core.columns import SPEED
from cav_core.messages import Command, ControlStatus, Inbox, Objects, Odometry, Reference, Trajectory
from cav_core.plugins import Part
from cav_core.stops import DRIVING, Stop
from cav_core.timing import SLOTS_PER_STEP, STEP, step_time
from cav_mpc.behaviour.observing import Observing
from cav_mpc.behaviour.sides import Sides
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.behaviour.tactics import Manoeuvre, Tactics, wished_lane
from cav_mpc.control.command import Commander
from cav_mpc.control.course import DISTANCE, Course, prepare_corridors
from cav_mpc.control.dcimpc import Dcimpc
from cav_mpc.control.estimator import Estimator, Place
from cav_mpc.control.nominal import as_announced
from cav_mpc.explaining.explainer import Explainer, Step
from cav_mpc.policy import Action, AnyAction, CheckedPolicy, Overruling, PolicyMaker
from cav_mpc.problem import Corridor
from cav_mpc.safety.gap_acceptance import Promises
from cav_mpc.safety.layer import Proposal, SafetyLayer, Verdict
from cav_mpc.safety.monitor import Halt, Monitor

FEW = 4  # neighbours, which are not worth sorting out
UNCHANGED = 1e-9  # m/s² and rad by which a command may differ from the solution
KEEPS_ON = Action(0.0, False)  # stands in for a policy before the start
NOT_OPEN = Overruling("safety", "lane_not_open")


class ControllerOutput(NamedTuple):
    """What one slot brings."""

    trajectory: Trajectory | None = None  # for the bridge
    command: Command | None = None  # in each step's first slot
    status: ControlStatus | None = None


NOTHING = ControllerOutput()


class PlugIns(NamedTuple):
    """Those that a controller's settings name."""

    solver: Part | None = None
    terms: tuple[Part, ...] = ()
    policy: PolicyMaker | None = None


@dataclass(slots=True)
class _Moment:
    """What the controller knows when it must choose."""

    step: int
    place: Place
    reference: Reference | None
    promises: Promises
    halt: Halt | None


class Controller:
    """The core of the mpc node. Call ``step`` once in each slot.

    From the start on, a step's first slot is ``look``, ``decide``, ``solve`` and ``conclude``. Call those instead to
    give an agent its action, or to run each of them for a whole fleet in turn.
    """

    def __init__(self, briefing: Briefing, plug_ins: PlugIns | None = None) -> None:
        solver, terms, policy = plug_ins or PlugIns()
        self._briefing, self._settings, self._body = briefing, briefing.mpc, briefing.body
        self.dcimpc = Dcimpc(self._body, self._settings, solver, terms)
        self.failures = self.dcimpc.failures
        prepare_corridors(briefing.road, self._body)
        self.estimator = Estimator(self._body, self._settings)
        self._surroundings = Surroundings(briefing)
        self._safety = SafetyLayer(briefing, self._surroundings)
        self._monitor = Monitor(briefing)
        self._tactics = Tactics(briefing, self._safety, self._surroundings)
        self._commander = Commander(briefing, self.estimator)
        self._policy = CheckedPolicy(policy, self.failures, briefing.chooses_side) if policy else None
        self._sides = Sides(briefing, self._tactics.lanes)
        self._observing = Observing(briefing, self._surroundings, self._tactics.lanes, self._sides)
        self._explainer = Explainer(briefing, self._surroundings, self._tactics, self.dcimpc)
        self._s: float | None = None  # of the vehicle, at the last step
        self._all_solved = True  # in the coming step's iterations so far
        self._nominal_time = self._nominal_s = 0.0  # where the nominal trajectory begins
        self._manoeuvre: Manoeuvre | None = None  # from ``decide`` until ``conclude``
        self._targets: Array | None = None
        self._corridor: Corridor | None = None
        self._neighbours: list[str | Trajectory] = []
        self._senders: dict[str, None] = {}  # of the trajectories since the last command

    def step(
        self,
        slot: int,
        inbox: Inbox,
        odometry: Odometry | None,
        objects: Objects | None,
        reference: Reference | None,
        hold: str = "",
        late_steps: int = 0,
    ) -> ControllerOutput:
        """Run one slot on the latest inputs. ``hold`` is the interlock's reason for which the vehicle must stop.

        ``late_steps`` are those by which a real car's odometry is late as a rule.
        """
        step, phase = divmod(slot, SLOTS_PER_STEP)
        if step < -1 or phase or odometry is None:
            self._hear(inbox)
            if step < -1:
                return NOTHING
            return self._prepare(phase) if phase else _without_odometry(step)
        self.look(step, inbox, odometry, objects, reference, hold, late_steps)
        if step < 0:  # the step before the start only prepares the first
            self._choose(KEEPS_ON if self._briefing.has_policy else None)
            return ControllerOutput(self._trajectory(0))
        self.decide(None)
        self.solve()
        output, _ = self.conclude()
        return output

    def look(
        self,
        step: int,
        inbox: Inbox,
        odometry: Odometry,
        objects: Objects | None,
        reference: Reference | None,
        hold: str,
        late_steps: int = 0,
    ) -> None:
        """Take in the inputs of a step's first slot."""
        self._hear(inbox)
        time = step_time(max(step, 0))
        now, surprise = self.estimator.observe(max(step, 0), odometry, late_steps)
        if hold == Stop.HELD:
            self.estimator.forget_speed_response()
        place = self._place(odometry, now)
        self._surroundings.update(time, objects)
        overdue = time - odometry.time - late_steps * STEP
        halt = self._monitor.halt(hold, overdue, self._surroundings.has_lost_sight, surprise)
        promises = Promises.in_force(reference, time, self._briefing.planner.promise)
        self._safety.observe(place, promises)
        self._sides.follow(place, wished_lane(reference, time))
        self._moment = _Moment(step, place, reference, promises, halt)

    def observation(self) -> Array:
        """After ``look``: the entries of ``cav_mpc.policy.Observation``."""
        place, reference = self._moment.place, self._moment.reference
        return self._observing.observation(place, self._moment.promises, self._tactics.planned_accel(place, reference))

    def decide(self, wish: AnyAction | None) -> None:
        """After ``look``: the line and the speeds to drive. With no action, it asks its policy or follows its plan."""
        if wish is None and self._policy:
            wish = self._policy.choose(self.observation())
        action = self._sides.take(wish, self._moment.place)
        if action:
            abilities = self._briefing.abilities
            action = action._replace(accel=min(max(action.accel, -abilities.brake), abilities.engine_accel))
        self._action, self._manoeuvre = action, self._choose(action)

    def solve(self) -> None:
        """After ``decide``: the step's last iteration."""
        self._kept_clear_of = self._others()
        self._is_solved = self._iterate(self._kept_clear_of, last=True)

    def conclude(self) -> tuple[ControllerOutput, Step]:
        """After ``solve``: the safety layer's check, and the command that carries out its verdict.

        With the output comes what ``overruling`` needs.
        """
        place, halt, manoeuvre, solved = self._moment.place, self._moment.halt, self._manoeuvre, self._is_solved
        assert manoeuvre
        self._manoeuvre = None  # its many numbers are freed sooner while they are in the processor's cache
        verdict = self._safety.check(self._proposal() if solved else None, manoeuvre.intent, halt)
        command, accel = self._command(place, verdict, halt, solved)
        time, speed, gap = place.now.time, place.forecast.state.speed, self._safety.gap
        step = Step(time, speed, self._action, halt, manoeuvre, gap, self._kept_clear_of, solved, verdict, accel)
        self._tell_the_truth(step)
        self.estimator.commanded(self._moment.step, accel, verdict.steer, command)
        output = ControllerOutput(self._trajectory(SLOTS_PER_STEP), command, self._status(step))
        self._move_on()
        return output, step

    def overruling(self, step: Step) -> Overruling | None:
        """Straight after ``conclude``: why its action was not carried out, if it was not."""
        return self._explainer.overruling(step) or (NOT_OPEN if self._sides.is_refused else None)

    def _hear(self, inbox: Inbox) -> None:
        if inbox.trajectories:
            self._surroundings.hear(inbox.trajectories)
            for trajectory in inbox.trajectories:
                self._senders[trajectory.sender] = None

    def _choose(self, action: Action | None) -> Manoeuvre:
        moment, halt = self._moment, self._moment.halt
        if action and not halt:
            action = action._replace(accel=self._safety.ease(action.accel, self._tactics.lanes.path))
        manoeuvre = self._tactics.decide(
            moment.place, moment.reference, moment.promises, halt.brake if halt else 0.0, action
        )
        self._set_problem(moment.place, manoeuvre.course)
        return manoeuvre

    def _place(self, odometry: Odometry, now: Odometry) -> Place:
        route, forecast = self._briefing.route, self.estimator.forecast(odometry, now)
        s = self._s = route.locate(now.point, self._s)
        return Place(now, s, forecast, s if forecast.state is now else route.locate(forecast.state.point, s))

    def _set_problem(self, place: Place, course: Course) -> None:
        """What this step's last iteration, and the next step's first two, will track and keep clear of."""
        state, engine, steering = place.forecast.state, place.forecast.engine, place.forecast.steering
        self._nominal_time, self._nominal_s = state.time, course.start
        self._neighbours = self._surroundings.neighbours(place.now, place.s, course.path)
        self.dcimpc.start_from(state.vector, (engine, steering))
        self.dcimpc.recover(course.path, course.start)
        self._targets, self._corridor = course.problem_data(self.dcimpc.states, self._body, self._settings)

    def _prepare(self, phase: int) -> ControllerOutput:
        """One of the early iterations for the coming step."""
        if self._targets is None or not self._is_unsettled or phase <= SLOTS_PER_STEP - self._settings.iterations:
            return NOTHING
        solved = self._iterate(self._others(), last=False)
        is_sent = solved and not self._briefing.v2x.is_compact
        return ControllerOutput(self._trajectory(phase) if is_sent else None)

    @property
    def _is_unsettled(self) -> bool:
        """Whether the last iteration has moved the trajectory by enough to call for another."""
        return not self.dcimpc.last_move < self._settings.settled

    def _others(self) -> list[Trajectory]:
        """The latest trajectory of each neighbour to keep clear of."""
        heard = self._surroundings.heard
        return [heard[other] if isinstance(other, str) else other for other in self._neighbours]

    def _iterate(self, others: list[Trajectory], last: bool) -> bool:
        settings = self._settings
        assert self._targets is not None
        solved = self.dcimpc.iterate(self._nominal_time, self._targets[: settings.horizon], self._corridor, others)
        self._all_solved = self._all_solved and solved
        # Within the edges a trajectory moves little from one iteration to the next, so those far off can be left out.
        if last and settings.road_edges and len(others) > FEW:
            self._neighbours = list(compress(self._neighbours, self.dcimpc.nearby(others)))
        return solved

    def _tell_the_truth(self, step: Step) -> None:
        """Bring the nominal trajectory, which the others will hear, into line with the command."""
        dcimpc, steer = self.dcimpc, step.verdict.steer
        if not step.solved:
            dcimpc.hold_steering(steer)
        if step.halt or not step.solved:
            dcimpc.override(step.accel, steer, lasting=True)
        elif math.dist((step.accel, steer), dcimpc.first_inputs) > UNCHANGED:
            dcimpc.override(step.accel, steer, lasting=False)

    def _status(self, step: Step) -> ControlStatus:
        heard, self._senders = tuple(self._senders), {}
        return ControlStatus(
            time=step.time,
            state=step.halt.reason if step.halt else DRIVING,
            solver_ok=self._all_solved,
            solver_iterations=self.dcimpc.solver_iterations,
            guard=step.verdict.rule,
            planned=step.manoeuvre.planned,
            by_radio=self._surroundings.objects_age == math.inf,
            error=self.failures.take(),
            decisions=self._explainer.decisions(step),
            heard=heard,
        )

    def _proposal(self) -> Proposal:
        """A car with a dead band sets off only for a speed that is nearer to its least one than to zero."""
        accel, steer = self.dcimpc.first_inputs
        if self._body.min_speed and largest(self.dcimpc.states[:, SPEED]) < self._body.min_speed / 2:
            accel = min(accel, 0.0)
        return Proposal(accel, steer, self.dcimpc.leaves_road)

    def _command(self, place: Place, verdict: Verdict, halt: Halt | None, solved: bool) -> tuple[Command, float]:
        """The command, and the acceleration that it really asks for."""
        time, forced = place.now.time, bool(verdict.rule)
        if halt and halt.at_once:
            return self._commander.stopping(time, place.forecast, max(halt.brake, -verdict.accel), verdict.steer)
        may_reverse = solved and not halt and not forced and not self._settings.forward_only
        return self._commander.driving(time, place.forecast, verdict.accel, verdict.steer, may_reverse, forced)

    def _move_on(self) -> None:
        """Shift the nominal trajectory and its targets to the next step."""
        assert self._targets is not None
        driven = STEP * (self.dcimpc.states.item(0, SPEED) + self.dcimpc.states.item(1, SPEED)) / 2
        self.dcimpc.shift()
        self._all_solved = True
        self._nominal_time += STEP
        self._nominal_s += driven
        if self._is_unsettled:
            self._targets = self._targets[1:].copy()
            self._targets[:, DISTANCE] -= driven

    def _trajectory(self, iteration: int) -> Trajectory:
        """The nominal trajectory as it is announced."""
        briefing, (x, y, states) = self._briefing, as_announced(self.dcimpc.states)
        return Trajectory(
            sender=briefing.name,
            route=briefing.route.name,
            time=self._nominal_time,
            iteration=iteration,
            s=self._nominal_s,
            x=x,
            y=y,
            length=self._body.length,
            width=self._body.width,
            states=states,
            abilities=briefing.abilities,
        )


def _without_odometry(step: int) -> ControllerOutput:
    if step < 0:
        return NOTHING
    status = ControlStatus(step_time(step), Stop.NO_ODOMETRY.value, True, 0, "", False)
    return ControllerOutput(None, Command(status.time, 0.0, 0.0, 0.0), status)
