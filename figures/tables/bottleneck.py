"""Human drivers at a merge: how their road breaks down, and what one lane serves."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from pathlib import Path
from statistics import fmean, median

from cav_tools import api
from figures import columns, jams, wording
from figures.job import Job, Result, Workplace
from figures.runs import command, result_of, seed_list, seeded_row, set_options
from figures.scope import Scope, Settings
from figures.table import Column, Row, Table, from_rows
from figures.tables.humans import percent_served

SCENARIO = "bottleneck"
SEEDS, FLOW_SEEDS = 10, 4
SECONDS = 250.0  # of wall time, roughly, with a judge
LIGHT = {"traffic.main": 2400, "traffic.ramp": 500}


def of_jams(header: str, key: str, combine: Callable[[list[float]], float], decimals: int = 0) -> Column:
    """A column of one of ``run_bottleneck``'s measures, over the runs that have it."""

    def measure(runs: Sequence[Result]) -> float | None:
        values = [value for run in runs if (value := run["jam"].get(key)) is not None]
        return combine(values) if values else None

    return Column(header, measure, decimals)


HUMANS_TOUCHED = Column("Runs in which humans touched", lambda runs: sum(run["humans_touched"] for run in runs))
BROKE_DOWN = Column("Runs that broke down", lambda runs: sum("discharge" in run["jam"] for run in runs))
DISCHARGE = of_jams("Discharge (1/h)", "discharge", median)
RAMP_FLOW = of_jams("Ramp's worst five minutes (1/h)", "ramp_flow", min)
STAND = of_jams("Longest stand on the ramp (s)", "stand", max)
BRAKING = of_jams("Braked above 4 m/s² (%)", "braking_hard", max, 1)


def run_bottleneck(place: Workplace, settings: Settings, seed: int, judge: Path | None) -> Result:
    """As ``runs.simulate``, with the measures of the ``jam``."""
    folder = api.run(api.load(SCENARIO, settings, seed), place.folder / "run").folder
    samples = jams.read_samples(folder / "trace.csv")
    jam = {**jams.breakdown(samples, jams.lane_flows(folder / "detectors.csv")), **jams.ramp_service(samples)}
    return result_of(folder, judge) | {"jam": jam | {"braking_hard": jams.braking_hard(folder / "vehicles.csv")}}


def breakdowns(scope: Scope) -> Table:
    """Only humans."""
    cases: dict[str, Settings] = {
        "Default": {},
        "Reaction of 0.6 s": {"humans.reaction": 0.6},
        "A constant 2,400 + 500": LIGHT,
    }
    measures = [
        columns.RUNS,
        columns.SAFE,
        HUMANS_TOUCHED,
        BROKE_DOWN,
        of_jams("Jams that were gone", "is_gone", sum),
        of_jams("Flow before (1/h)", "before", median),
        DISCHARGE,
        of_jams("Drop (%)", "drop", median),
        of_jams("Waves (km/h)", "waves", median, 1),
        RAMP_FLOW,
        STAND,
        of_jams("Stopped on the ramp (%)", "stopped", max, 1),
        BRAKING,
    ]
    rows = [_row(scope, label, settings, SEEDS, SECONDS) for label, settings in cases.items()]
    method = (
        "The flows, the drop and the waves are medians over the runs that broke down, and the last four columns are "
        f"of the worst run. {wording.judged(scope)}"
    )
    return from_rows(["Case"], measures, rows, method)


def one_lane(scope: Scope) -> Table:
    """`flow`, whose two queues merge into one lane."""
    rows = [
        seeded_row(scope, [f"{percent} %"], "flow", {"humans.share": percent / 100}, seeds)
        for percent, seeds in ((100, SEEDS), (30, FLOW_SEEDS))
    ]
    measures = [
        *(columns.RUNS, columns.SAFE, HUMANS_TOUCHED),
        *(
            columns.from_summaries(f"{word} served (1/h)", "traffic.served_per_hour", combine)
            for word, combine in (("Least", min), ("Mean", fmean), ("Most", max))
        ),
        Column("Least from the ramp (%)", lambda runs: _from_ramp(runs, min)),
        Column("Most from the ramp (%)", lambda runs: _from_ramp(runs, max)),
    ]
    return from_rows(["Humans"], measures, rows, wording.judged(scope))


def _from_ramp(runs: Sequence[Result], combine: Callable[[list[float]], float]) -> float | None:
    found = [percent for run in runs if (percent := percent_served([run], "routes", "ramp")) is not None]
    return combine(found) if found else None


def _row(scope: Scope, label: str, settings: Settings, count: int, seconds: float) -> Row:
    settings, seeds = scope.settings(settings), scope.seeds(count)
    jobs = [
        Job(
            f"{SCENARIO}, {label}, seed {seed}",
            run_bottleneck,
            {"settings": settings, "seed": seed, "judge": scope.judge},
            seconds,
            scope.judge_files,
        )
        for seed in seeds
    ]
    return Row([label], jobs, command(["sweep", SCENARIO, "--seeds", seed_list(seeds), *set_options(settings)]))
