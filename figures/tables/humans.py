"""Endless traffic with human drivers: the curve against the share of automated vehicles, and harder cases."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from statistics import fmean

import numpy as np

from cav_core.demand import HOUR
from cav_core.settings import Scenario
from cav_tools import api
from figures import columns, machine, wording
from figures.job import Job, Result, Workplace
from figures.scope import Scope, Settings
from figures.table import Column, Results, Table, UnavailableError, markdown, number
from figures.tables.traffic import LOWER_DEMAND, SCENARIO, Case, own_job, own_runs, period

SEEDS = 2
AUTOMATED = (0, 10, 30, 50, 70, 90, 100)  # %
RUN_SECONDS, SUMO_SECONDS = 80.0, 15.0  # of wall time, roughly
PRODUCT, LIMIT = "cav-merge", "One lane's limit"
SUMO_DRIVERS = {"SUMO, ideal": "ideal", "SUMO, ideal at full power": "brisk"}
SERVED = "served_per_hour"
MEASURES = [  # label, key in a summary's `traffic`, decimals
    ("Vehicles served in an hour", SERVED, 0),
    ("Mean time lost (s)", "time_lost_s", 1),
    ("Energy of a trip (Wh)", "energy_wh", 1),
    ("Effort of a trip (m²/s³)", "effort", 1),
]
PICTURE, CAPTION = "shares.svg", "Throughput, time lost, energy and effort against the share of automated vehicles"
STYLES = ("o-", "s--", "^--", "k:")

LIGHT_DEMAND = (1400, 800)
SOME = {"humans.share": 0.3}
DIFFERING = {"humans.time_gap_spread": 0.3, "humans.accel_spread": 0.3, "humans.reaction": 0.6}
VARIANTS: list[tuple[tuple[int, int], str, Settings]] = [
    (LOWER_DEMAND, "30 %", SOME),
    (LOWER_DEMAND, "50 %", {"humans.share": 0.5}),
    (LOWER_DEMAND, "70 %", {"humans.share": 0.7}),
    (LOWER_DEMAND, "30 %, who differ and react late", SOME | DIFFERING),
    (LOWER_DEMAND, "30 %, on `its_g5`", SOME | {"v2x.preset": "its_g5", "v2x.congestion": True}),
    (LOWER_DEMAND, "30 %, with no place in the plan", SOME | {"planner.among_humans": False}),
    (LIGHT_DEMAND, "30 %", SOME),
]

Series = Mapping[str, Sequence[float | None]]  # a value for each share, by who drives


def cases(scope: Scope) -> Table:
    """A row for each run."""
    runs = [
        Case(demand, seed, RUN_SECONDS, label, changes)
        for demand, label, changes in VARIANTS
        for seed in scope.seeds(SEEDS)
    ]
    measures = [
        columns.SAFE,
        columns.from_summaries("Served (1/h)", f"traffic.{SERVED}", fmean),
        Column("From the ramp (%)", lambda runs: percent_served(runs, "routes", "ramp")),
        Column("Humans (%)", lambda runs: percent_served(runs, "drivers", "human")),
        columns.TIME_LOST,
        columns.from_summaries("Comfortable trips (%)", "comfortable_share", lambda shares: 100 * fmean(shares), 1),
        columns.AIRTIME,
    ]
    return own_runs(scope, runs, "Humans", measures)


def run_sumo(place: Workplace, settings: Settings, seed: int, driver: str) -> Result:
    """The traffic of the junction at which these drivers serve more."""
    from cav_tools.sumo import inputs, run

    scenario = api.load(SCENARIO, settings, seed)
    both = [run.run_sumo(place.folder / junction, scenario, driver, junction) for junction in inputs.JUNCTIONS]
    return {"summary": max(both, key=lambda summary: summary["traffic"][SERVED])}


def lane_limit(scenario: Scenario, automated: float) -> float:
    """The vehicles an hour in one lane, if each kind of driver kept its shortest steady headway at once.

    Each has that at the speed limit v, where it is  T + (s₀ + l) / v.
    """
    humans, planner, length, limit = (
        scenario.humans,
        scenario.planner,
        scenario.vehicle.length,
        scenario.road.speed_limit,
    )
    human = humans.time_gap + (humans.standstill_gap + length) / limit
    own = planner.time_gap + (planner.standstill_gap + length) / limit
    return HOUR / (automated * own + (1 - automated) * human)


def curve(scope: Scope) -> Table:
    """A table and a plot for each measure."""
    version = machine.version("eclipse-sumo")
    if not (version and machine.version("matplotlib")):
        raise UnavailableError("it needs the extras 'sumo' and 'plots'")
    seeds, shares = scope.seeds(SEEDS), AUTOMATED[:: 3 if scope.few_vehicles else 1]
    runs = [[_case(share, seed) for seed in seeds] for share in shares]
    jobs = {PRODUCT: [[own_job(scope, case) for case in each] for each in runs]}
    for name, driver in SUMO_DRIVERS.items():
        jobs[name] = [[_sumo_job(scope, case, driver) for case in each] for each in runs]

    def series(results: Results, key: str) -> Series:
        found = {name: [_mean(results, each, key) for each in by_share] for name, by_share in jobs.items()}
        limits: list[float | None] = [lane_limit(api.load(SCENARIO), share / 100) for share in shares]
        return found | ({LIMIT: limits} if key == SERVED else {})

    def figures(results: Results) -> str:
        parts, headers = [f"![{CAPTION}]({PICTURE})"], [f"{share} % automated" for share in shares]
        for label, key, decimals in MEASURES:
            lines = [[name, *(number(x, decimals) for x in values)] for name, values in series(results, key).items()]
            parts.append(markdown([label], headers, lines))
        own = [results[job.key] for each in jobs[PRODUCT] for job in each]
        return "\n\n".join([*parts, f"Of cav-merge's {len(own)} runs, {sum(run['safe'] for run in own)} were safe."])

    def picture(results: Results) -> str:
        return _plot(shares, {label: series(results, key) for label, key, _ in MEASURES})

    method = (
        f"Each figure is the mean of {len(seeds)} seeds of `cav-merge compare {SCENARIO} --set humans.share=SHARE`, "
        f"with SUMO {version}. For each run, SUMO has the junction at which it serves more. {period(scope)} "
        f"{wording.judged(scope)}"
    )
    every_job = [job for by_share in jobs.values() for each in by_share for job in each]
    return Table(every_job, figures, method, {PICTURE: picture})


def _case(automated: int, seed: int) -> Case:
    changes = {"humans.share": (100 - automated) / 100} if automated < 100 else None
    return Case(LOWER_DEMAND, seed, RUN_SECONDS, f"{automated} % automated", changes)


def _sumo_job(scope: Scope, case: Case, driver: str) -> Job:
    arguments = {"settings": scope.settings(case.settings), "seed": case.seed, "driver": driver}
    label = f"SUMO, {driver}, {case.variant}, seed {case.seed}"
    return Job(label, run_sumo, arguments, SUMO_SECONDS, libraries=("eclipse-sumo",))


def _mean(results: Results, jobs: Sequence[Job], key: str) -> float | None:
    return columns.from_summaries("", f"traffic.{key}", fmean).measure([results[job.key] for job in jobs])


def percent_served(runs: Sequence[Result], split: str, name: str) -> float | None:
    """The share of one route or one kind of driver among those served."""
    traffic = [run["summary"]["traffic"] for run in runs]
    served = sum(each["served"] for each in traffic)
    return (
        100 * sum(each[split][name]["served"] for each in traffic if name in each[split]) / served if served else None
    )


def _plot(shares: Sequence[int], panels: Mapping[str, Series]) -> str:
    from matplotlib.figure import Figure

    from cav_tools.sweep.plots import COLOURS, svg_of

    figure = Figure(figsize=(10, 7), constrained_layout=True)
    for axes, (label, series) in zip(figure.subplots(2, 2).flat, panels.items(), strict=True):
        axes.set_prop_cycle(color=COLOURS)
        for style, (name, values) in zip(STYLES, series.items(), strict=False):
            axes.plot(shares, np.array(values, float), style, label=name)
        axes.set(xlabel="Automated vehicles (%)", ylabel=label, ylim=(0, None))
        axes.grid(alpha=0.3)
    figure.axes[0].legend(fontsize="small")
    return svg_of(figure)
