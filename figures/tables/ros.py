"""Runs on ROS 2 nodes, on an idle and on a busy computer."""

from __future__ import annotations

import os
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from figures import ROOT, columns, wording
from figures.job import Job, Result, Workplace
from figures.programs import ANY_VERDICT, CAV_MERGE, cav_merge, started
from figures.runs import command, result_of, set_options
from figures.scope import Scope, Settings
from figures.table import Row, Table, UnavailableError, from_rows

DRIVER = "examples/driver/driver.py"
DRIVER_SCENARIO = "examples/driver/scenario.yaml"
BUSY_LOOP = "while :; do :; done"
BUSY_LOOPS = 6
RUN_SECONDS = 45.0
FEW_VEHICLES: Settings = {"start.per_route": 1, "junction.vehicles": 2}
TWENTY: Settings = {"start.per_route": 10, "start.spacing": [10, 11], "start.speed": [11, 12]}

# The example driver enables whichever vehicle has its name, so it must never join the user's own domain, where that
# could be a real car. `cav-merge up` never picks this one, and Linux gives none of its ports away.
ISOLATION = {"ROS_DOMAIN_ID": "215", "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}
OTHER_DISCOVERY = ("ROS_LOCALHOST_ONLY", "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER")


class Case(NamedTuple):
    """One row of the table."""

    label: str
    scenario: str
    options: tuple[str, ...] = ()
    external: tuple[str, ...] = ()  # the vehicles that an example driver moves
    busy_loops: int = 0
    seeds: int = 1
    cores: int = 0  # that it shares with a subscriber to /markers; 0 for all cores and no subscriber


CASES = [
    Case("`ramp`", "ramp"),
    Case("`ramp` on one core, watched", "ramp", seeds=3, cores=1),
    Case("Twenty vehicles on two cores, watched", "ramp", tuple(set_options(TWENTY)), seeds=3, cores=2),
    Case("`ramp`, recorded", "ramp", ("--record",)),
    Case("`crossroads`", "crossroads"),
    Case("`ramp` in lockstep", "ramp", ("--set", "clock=lockstep")),
    Case("One example driver", DRIVER_SCENARIO, external=("cav1",), seeds=2),
    Case("Three example drivers", DRIVER_SCENARIO, external=("cav1", "cav4", "cav7")),
    Case("`ramp`, busy computer", "ramp", busy_loops=BUSY_LOOPS, seeds=2),
    Case("One example driver, busy computer", DRIVER_SCENARIO, external=("cav1",), busy_loops=BUSY_LOOPS),
]
COLUMNS = [
    columns.from_summaries("Vehicles in a run", "vehicles", max),
    columns.RUNS,
    columns.SAFE,
    columns.COMPLETE,
    columns.LEAST_GAP,
    columns.from_summaries("Lowest real-time factor", "realtime_factor", min, 2),
    columns.from_summaries("Control steps", "control_steps", sum),
    columns.from_summaries("Steps missed", "missed_steps", sum),
]


def up(
    place: Workplace, words: list[str], external: list[str], busy_loops: int, cores: int, judge: Path | None
) -> Result:
    """Run ``cav-merge up`` beside the example drivers and the busy loops."""
    os.chdir(ROOT)  # The commands name the example's files as the manual does.
    environment = {key: value for key, value in os.environ.items() if key not in OTHER_DISCOVERY} | ISOLATION
    out = place.folder / "run"
    with ExitStack() as beside:
        if cores:
            os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])  # which all that it starts inherit
            onlooker = [*CAV_MERGE, "exec", sys.executable, "figures/onlooker.py"]
            beside.enter_context(started(onlooker, place.folder / "onlooker.log", environment))
        for name in external:
            driver = [*CAV_MERGE, "exec", sys.executable, DRIVER, name, "--enable"]
            beside.enter_context(started(driver, place.folder / f"{name}.log", environment))
        for _ in range(busy_loops):
            beside.enter_context(started(["sh", "-c", BUSY_LOOP], Path(os.devnull)))
        cav_merge([*words, "--out", str(out)], place.folder, ANY_VERDICT, environment)
    return result_of(out, judge)


def table(scope: Scope) -> Table:
    """A row for each case."""
    if not find_spec("rclpy"):
        raise UnavailableError("ROS 2 is neither sourced nor installed as wheels")
    middleware = os.environ.get("RMW_IMPLEMENTATION")
    method = (
        f"All processes of a run share one computer, and use "
        f"{f'the middleware `{middleware}`' if middleware else 'the default middleware of ROS'}. {wording.timed()} "
        f"An example driver is started by {command(['exec', 'python', DRIVER, 'ID', '--enable'])} for each external "
        f"vehicle. A busy loop is `{BUSY_LOOP}` in a shell. In a watched run, a Python node on the same cores "
        f"subscribes to `/markers`. {wording.judged(scope)}"
    )
    return from_rows(["Run"], COLUMNS, [_row(scope, case) for case in CASES], method)


def _row(scope: Scope, case: Case) -> Row:
    external = list(case.external[:1] if scope.few_vehicles else case.external)
    words = ["up", case.scenario, *case.options]
    words += ["--external", ",".join(external)] if external else []
    words += set_options(scope.settings(FEW_VEHICLES if scope.few_vehicles else {}))
    files = (*scope.judge_files, *([ROOT / DRIVER, ROOT / DRIVER_SCENARIO] if external else []))
    arguments = {"external": external, "busy_loops": case.busy_loops, "cores": case.cores, "judge": scope.judge}
    seeds, jobs = scope.seeds(case.seeds), []
    for seed in seeds:
        seeded = arguments | {"words": [*words, "--seed", str(seed)]}
        jobs.append(Job(f"On ROS: {case.label}, seed {seed}", up, seeded, RUN_SECONDS, files, timed=True))
    loops = f", beside {case.busy_loops} busy loops" if case.busy_loops else ""
    return Row([case.label], jobs, f"{command(words)} with {wording.seeds_in_words(seeds)}{loops}.")
