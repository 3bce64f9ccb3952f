"""Two cars that share nothing but a network which drops datagrams."""

from __future__ import annotations

import json
import math
import os
import shutil
import sys
import time
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import STEP, STEPS_PER_SECOND, step_time
from cav_tools import api
from figures import ROOT, columns, network, wording
from figures.job import Job, Result, Workplace
from figures.programs import CAV_MERGE, started
from figures.runs import judges_verdict
from figures.scope import Scope
from figures.table import Column, Row, Table, UnavailableError, from_rows
from figures.tables.ros import DRIVER, OTHER_DISCOVERY
from merge_world.output import trace
from merge_world.output.run_folder import create_run_folder
from merge_world.output.run_writer import RunWriter
from merge_world.traffic.starts import start_state

SCENARIO = "examples/driver/two_cars.yaml"
LOSS_PERCENT, RUNS = 10, 3
STARTING, DRIVING = 15.0, 22.0  # s for the nodes to start, and for the cars to get through
FIRST_DOMAIN = 216
COLUMNS = [
    columns.RUNS,
    columns.SAFE,
    columns.COMPLETE,
    columns.LEAST_GAP,
    *(
        Column(header, lambda runs, key=key: sum(run[key] for run in runs))  # type: ignore[misc]
        for header, key in (
            ("Datagrams", "datagrams"),
            ("Dropped", "dropped"),
            ("Recorded on arrival", "recorded"),
            ("Control steps", "steps"),
            ("Steps missed", "missed"),
        )
    ),
]


def drive(place: Workplace, seconds: float, judge: Path | None, number: int) -> Result:
    """One run, which has the ``number`` only to tell it from the others."""
    os.chdir(ROOT)
    scenario = api.load(SCENARIO)
    starts, begin = scenario.vehicles or (), math.ceil(time.time() + STARTING)
    with network.two_computers(LOSS_PERCENT) as computers, ExitStack() as stack:
        witnesses = []
        for domain, (start, computer) in enumerate(zip(starts, computers, strict=True), FIRST_DOMAIN):
            environment = {key: value for key, value in os.environ.items() if key not in OTHER_DISCOVERY}
            environment |= {"ROS_DOMAIN_ID": str(domain), "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
            for name, words in _programs(scenario, start, [str(begin), str(seconds), _notes(place, start)]).items():
                command = computer.command(*CAV_MERGE, "exec", sys.executable, *words)
                process = stack.enter_context(started(command, place.folder / f"{start.id}-{name}.log", environment))
            witnesses.append(process)
        if any(witness.wait() for witness in witnesses):
            raise RuntimeError(f"a witness of run {number} failed")
        came, dropped = np.sum([computer.datagrams() for computer in computers], axis=0).tolist()
    seen = {start: json.loads(Path(_notes(place, start)).read_bytes()) for start in starts}
    folder = create_run_folder(place.folder / "run", scenario)
    summary, last_steps = _write_trace(folder, scenario, seen, begin, seconds)
    safe = not (summary["contacts"] or summary["off_road"]) and (not judge or judges_verdict(judge, folder)["ok"])
    return {
        "summary": summary,
        "safe": safe,
        "datagrams": came,
        "dropped": dropped,
        "recorded": sum(len(notes["packets"]) for notes in seen.values()),
        "steps": sum(last_steps.values()),
        "missed": sum(_missed(seen[start], begin, last) for start, last in last_steps.items()),
    }


def _notes(place: Workplace, start: VehicleStart) -> str:
    return str(place.folder / f"{start.id}.json")


def _programs(scenario: Scenario, start: VehicleStart, for_witness: list[str]) -> dict[str, list[str]]:
    """Python's arguments for each program on one car's computer. The witness is last."""
    parameters = [f"scenario:={SCENARIO}", "world:=false", f"v2x.address:={network.BROADCAST}"]
    ros = ["--ros-args", "-r", f"__ns:=/{start.id}", *(word for each in parameters for word in ("-p", each))]
    pose = json.dumps(start_state(road_of(scenario), start).pose)
    return {
        "vehicle": ["-m", "merge_world.ros.vehicle", *ros],
        "driver": [DRIVER, start.id],
        "witness": ["-m", "figures.witness", start.id, pose, *for_witness],
    }


def _write_trace(
    folder: Path, scenario: Scenario, seen: dict[VehicleStart, Result], begin: float, seconds: float
) -> tuple[Result, dict[VehicleStart, int]]:
    """The summary of the cars' true motion until each is through, and the number of steps that each took."""
    writer, routes, last_steps = RunWriter(folder, scenario), road_of(scenario).routes, {}
    truths = {start: np.array(notes["truth"]).T for start, notes in seen.items()}
    for step in range(round(seconds / STEP)):
        rows = []
        for start, (times, *series) in truths.items():
            x, y, heading, speed = (float(np.interp(begin + step_time(step), times, each)) for each in series)
            body, s = scenario.body(start), routes[start.route].locate(complex(x, y), None)
            rows.append(
                trace.Row(
                    step_time(step), start.id, x, y, heading, speed, 0.0, 0.0, body.length, body.width, "external",
                    start.route, s,
                )
            )  # fmt: skip
            last_steps[start] = step
        writer.add(trace.Frame(step_time(step), rows, {}, 0))
        truths = {start: truths[start] for start, row in zip(truths, rows, strict=True) if row.s < (start.through or 0)}
    return writer.close(), last_steps


def _missed(notes: Result, begin: float, steps: int) -> int:
    """The steps in which the controller's command did not arrive before the next one began."""
    in_time = {round((stamp - begin) * STEPS_PER_SECOND) for stamp, came in notes["commands"] if came < stamp + STEP}
    # The node sends a stop in place of a command that is late, so the controller must have reported too.
    computed = {math.floor((came - begin) * STEPS_PER_SECOND) for came, state in notes["states"] if state}
    return len(set(range(steps)) - (in_time & computed))


def table(scope: Scope) -> Table:
    """One row."""
    if not find_spec("rclpy") or not all(map(shutil.which, network.PROGRAMS)):
        raise UnavailableError(f"it needs ROS 2 and the programs {', '.join(network.PROGRAMS)}")
    files, jobs = (*scope.judge_files, ROOT / DRIVER, ROOT / SCENARIO), []
    for number in scope.seeds(RUNS):
        arguments = {"seconds": scope.duration or DRIVING, "judge": scope.judge, "number": number}
        jobs.append(Job(f"Two cars over UDP, run {number}", drive, arguments, STARTING + DRIVING, files, timed=True))
    method = (
        f"Each car of `{SCENARIO}` has a network namespace and a ROS domain of its own, in which its nodes and the "
        f"example driver run with no world. A virtual cable joins the two, and nftables drops {LOSS_PERCENT} % of the "
        f"datagrams at random. The trace is the drivers' ground truth. {wording.timed()} {wording.judged(scope)}"
    )
    return from_rows(["Run"], COLUMNS, [Row(["Two example drivers"], jobs)], method)
