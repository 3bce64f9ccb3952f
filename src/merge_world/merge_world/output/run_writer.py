"""Watches a run, streams its trace, and ends with its summary."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Any

from cav_core import compiled
from cav_core.messages import RadioStatus
from cav_core.names import as_text
from cav_core.road import road_of
from cav_core.settings import Scenario
from cav_mpc.controller import ControllerOutput
from cav_planner.planner import PlannerOutput
from merge_world.checks.cautions import warnings_for
from merge_world.output import reasons
from merge_world.output.decisions import DecisionWriter
from merge_world.output.hearing import HearingWriter
from merge_world.output.hindsight import Hindsight, Measured
from merge_world.output.measures.comfort import Comfort
from merge_world.output.measures.detectors import COLUMNS, Detectors
from merge_world.output.measures.faults import Faults
from merge_world.output.measures.safety import MAX_INCIDENTS, Safety
from merge_world.output.measures.stuck import stuck_vehicles
from merge_world.output.measures.traffic import TrafficMeasures
from merge_world.output.measures.waits import Waits
from merge_world.output.measures.workload import Workload
from merge_world.output.radio import RadioWriter
from merge_world.output.run_files import DECISIONS, DETECTORS, HEARD, PLANS, RADIO, TRACE, TRIPS, write_summary
from merge_world.output.trace import AUTOMATED, CsvStream, Frame, Row
from merge_world.output.trips import TripWriter
from merge_world.output.unused import EventLog, option_errors
from merge_world.parts import plug_in_records
from merge_world.traffic.arrivals import arrivals
from merge_world.vehicles import Snapshot
from merge_world.world import World

NOTABLE_WAIT = 0.5  # s
SILENT_AFTER = 0.25  # s without a controller's status


class RunWriter:
    """An ``Observer``. It reads an output's ``status``, ``error`` and ``decisions``, and its memory does not grow."""

    def __init__(self, folder: Path, scenario: Scenario, on_frame: Callable[[Frame], None] | None = None) -> None:
        self._folder, self._scenario, self._on_frame = Path(folder), scenario, on_frame
        self._trace = CsvStream(self._folder / TRACE, Row._fields)
        self._plans = CsvStream(self._folder / PLANS, ("time", "vehicle", "round", "cost", "violation"))
        self._trips, self._hearing = TripWriter(self._folder / TRIPS), HearingWriter(self._folder / HEARD)
        self._decisions = DecisionWriter(self._folder / DECISIONS, scenario)
        self._safety, self._traffic = Safety(road_of(scenario)), TrafficMeasures(scenario, arrivals(scenario))
        self._workload, self._radio = Workload(), RadioWriter(self._folder / RADIO, self._traffic.warm_up)
        self._comfort, self._faults, self._waits = Comfort(), Faults(scenario), Waits(scenario)
        self._detectors = Detectors(scenario, self._traffic.warm_up)
        self._counts = CsvStream(self._folder / DETECTORS, COLUMNS)
        self._events = EventLog(scenario)
        self._rounds: list[tuple[object, ...]] = []
        self._world: World | None = None
        self._time: float | None = None
        self._queued = 0
        self._hindsight = Hindsight({})

    def wait_for_measurements(self, cars: Mapping[str, Measured]) -> None:
        """From now on, write these real cars as they were measured, and not as the world guessed them."""
        self._hindsight = Hindsight(cars)

    def world(self, world: World) -> None:
        """As ``Observer.world``."""
        self._faults.error(world.failures.take())
        if (time := world.time) == self._time:
            return
        self._world, rows = world, [self._row(world, time, body) for body in world.bodies]
        scheduled = {name: vehicle.scheduled for name, vehicle in world.vehicles.items()}
        self.add(Frame(time, rows, scheduled, world.traffic.queued))

    def add(self, frame: Frame) -> None:
        """The next step, of a world or of a recording."""
        self._time = frame.time
        for settled in self._hindsight.add(frame):
            self._record(settled)
        automated = [row.vehicle for row in frame.rows if row.driver in AUTOMATED]
        self._workload.present(automated)
        self._radio.present(frame.time, automated)

    def _record(self, frame: Frame) -> None:
        if self._on_frame:
            self._on_frame(frame)
        rows = frame.rows
        self._trace.write_lines("".join([row.line() for row in rows]))
        self._write_rounds()
        self._queued = frame.queued
        self._safety.add(rows)
        self._comfort.add(rows)
        self._waits.add(rows)
        self._traffic.add(rows, frame.scheduled, frame.time)
        self._trips.update(self._traffic.trips, self._comfort.rides)
        if minutes := self._detectors.add(frame.time, rows):
            self._counts.write([minute.cells() for minute in minutes])
        self._events.add(frame.time, self._traffic.trips)
        self._decisions.frame(frame)
        self._hearing.write(frame.time)

    def planner(self, name: str, output: PlannerOutput, seconds: float) -> None:
        """As ``Observer.planner``."""
        if output.error or output.decisions:
            self._faults.error(output.error)
            self._decisions.add(name, output.decisions)
        if status := output.status:
            self._workload.planner(name, status, seconds)
            if status.first:
                cost, violation = f"{status.cost:.6g}", f"{status.violation:.6g}"
                self._rounds.append((f"{status.time:.3f}", as_text(name), status.round, cost, violation))

    def controller(self, name: str, output: ControllerOutput, seconds: float) -> None:
        """As ``Observer.controller``."""
        self._workload.controller(name, output.status, seconds)
        if status := output.status:
            self._faults.controller(name, status)
            self._hearing.add(name, status.time, status.heard)
            if status.decisions:
                self._decisions.add(name, status.decisions)

    def radio(self, name: str, status: RadioStatus) -> None:
        """As ``Observer.radio``."""
        self._radio.add(name, status)
        self._faults.error(status.error)

    def lost_nodes(self, names: Sequence[str]) -> None:
        """On ROS: the nodes that had ended or hung by the end of the run."""
        self._faults.lost_nodes = names

    def close(
        self,
        missed_steps: int | None = 0,
        realtime_factor: float | None = None,
        interrupted: bool = False,
        repeatable: bool = False,
        cause: str = "",
        waited: float = 0.0,
        agents: Sequence[str] | None = (),
    ) -> dict[str, Any]:
        """Write summary.json and return it.

        ``repeatable``: the scenario alone gives this very trace again. ``cause`` says why it was interrupted.
        ``waited`` is the wall time, in s, by which late nodes have held the run up. The ``agents`` got their
        actions from a program, and None means that all automated vehicles did.
        """
        with ExitStack() as files:
            for file in (self._trace, self._plans, self._trips, self._decisions, self._hearing, self._radio):
                files.callback(file.close)
            files.callback(self._counts.close)
            for frame in self._hindsight.rest():
                self._record(frame)
            self._write_rounds()
            self._counts.write([minute.cells() for minute in self._detectors.rest()])
        world, safety = self._world, self._safety
        findings = self._findings(None if interrupted else world, cause)
        verdict = "contact" if safety.contacts else "off_road" if safety.off_road else next(iter(findings), "ok")
        why = [reasons.of_incident(self._scenario, incident) for incident in safety.incidents]
        why += [sentence for sentences in findings.values() for sentence in sentences]
        notes = [*self._faults.notes(), *self._comfort.notes(), *self._waits.notes(), *self._hold_ups(waited)]
        notes += self._detectors.notes()
        errors: list[str] = []
        if not (interrupted or world is None):
            notes += self._events.notes()
            # A plug-in that has failed may not have got as far as its options.
            errors = self._events.errors() + ([] if self._faults.tracebacks else option_errors(self._scenario))
        summary = {
            "ok": verdict == "ok",
            "verdict": verdict,
            "reasons": why,
            "warnings": warnings_for(self._scenario, on_ros=world is not None and world.pool is not None),
            "notes": notes,
            "input_errors": errors,
            "tracebacks": self._faults.tracebacks,
            "latched_faults": self._faults.latched,
            "plugins": plug_in_records(self._scenario),
            "agents": "all" if agents is None else list(agents),
            "interrupted": interrupted,
            "repeatable": repeatable and agents == () and not self._scenario.origin.callables,
            "code": compiled.PATH,
            "seed": self._scenario.seed,
            "duration_s": self._time or 0.0,
            "vehicles": self._traffic.vehicles,
            "finished": self._traffic.finished,
            **safety.summary(),
            **self._traffic.comfort(),
            "comfortable_share": self._comfort.share,
            **self._waits.summary(),
            "traffic": self._traffic.summary(self._queued, agents or ()),
            **self._detectors.summary(),
            **self._workload.summary(),
            **self._radio.summary(),
            "missed_steps": missed_steps,
            "realtime_factor": realtime_factor,
            "waited_s": waited,
        }
        return write_summary(self._folder, summary)

    def _findings(self, ended: World | None, cause: str) -> dict[str, list[str]]:
        """The reasons for each verdict that holds, the gravest first. ``ended`` is None if the run was cut short."""
        scenario, time = self._scenario, self._time or 0.0
        findings = {"stuck": [], "failed": self._faults.failures()}
        states = {name: account.status.state for name, account in self._workload.accounts.items() if account.status}
        if ended is None:
            findings["interrupted"] = [f"The run was interrupted at {time:g} s{': ' if cause else ''}{cause}."]
        elif scenario.duration is not None:
            stood = self._waits.standing(time)
            stuck = {name: stood[name] for name in stuck_vehicles(scenario, self._traffic.trips, stood)}
            findings["stuck"] = list(islice(reasons.of_stuck(ended, stuck, states), MAX_INCIDENTS))
        else:
            findings["incomplete"] = list(islice(reasons.of_unfinished(ended, states), MAX_INCIDENTS))
        return {verdict: sentences for verdict, sentences in findings.items() if sentences}

    def _hold_ups(self, waited: float) -> Iterator[str]:
        """How the computer, and not the scenario, has shaped the run."""
        if waited >= NOTABLE_WAIT:
            yield f"Simulated time waited {waited:.1f} s in all for nodes that were late, as on a busy computer."
        if self._world and (since := self._world.traffic.pool_was_full) is not None:
            yield (
                f"From {since:.1f} s on, arrivals had to queue because all {self._scenario.ros.pool} processes of "
                "ros.pool were busy, so the run served fewer vehicles than sim does."
            )

    def _row(self, world: World, time: float, body: Snapshot) -> Row:
        vehicle, account = world.vehicles.get(body.name), self._workload.accounts.get(body.name)
        route, s = (vehicle.route.name, vehicle.s) if vehicle else ("", 0.0)
        status = account.status if account else None
        # A controller that has fallen silent no longer intervenes.
        guard = status.guard if status and time - status.time < SILENT_AFTER else ""
        _, x, y, heading, speed = body.state
        return Row(
            time, body.name, x, y, heading, speed, body.accel, body.steer, body.length, body.width, body.driver,
            route, s, guard, world.lane_number(body),
        )  # fmt: skip

    def _write_rounds(self) -> None:
        rounds, self._rounds = self._rounds, []
        if rounds:
            self._plans.write(rounds)
