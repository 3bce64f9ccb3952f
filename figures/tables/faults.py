"""The ramp with a failing radio, a vehicle that brakes unannounced, or human drivers."""

from __future__ import annotations

from collections.abc import Callable
from random import Random
from statistics import fmean

from cav_tools import api
from figures import columns, wording
from figures.runs import seeded_row, simulation
from figures.scope import Scope, Settings
from figures.table import Row, Table, from_rows

SCENARIO = "ramp"
SEEDS = 30
STEADY_FAULTS: dict[str, Settings] = {
    "None": {},
    "30 % loss and 100 ms latency": {"v2x.loss": 0.3, "v2x.latency": 0.1},
    "70 % loss": {"v2x.loss": 0.7},
    "Every packet lost": {"v2x.loss": 1},
    "400 ms latency and 200 ms jitter": {"v2x.latency": 0.4, "v2x.jitter": 0.2},
    "30 % humans": {"humans.share": 0.3},
    "70 % humans": {"humans.share": 0.7},
}
OUTAGE_BEGINS = (0.5, 6.0)  # s
OUTAGE_LASTS = 1.5  # s
BRAKING_BEGINS = (3.0, 12.0)  # s
BRAKING = 6.0  # m/s²
BRAKING_RUN_LASTS = 30.0  # s


def table(scope: Scope) -> Table:
    """Each fault, on the same random starts."""
    rows = [seeded_row(scope, [label], SCENARIO, settings, SEEDS) for label, settings in STEADY_FAULTS.items()]
    outage = (
        f"each vehicle has a `radio_off` event of {OUTAGE_LASTS:g} s. "
        f"The seed draws their common time from {wording.span(OUTAGE_BEGINS)} s."
    )
    braking = (
        f"the seed draws a vehicle and a time from {wording.span(BRAKING_BEGINS)} s, for a `brake` event of "
        f"{BRAKING:g} m/s². The run's `duration` is {BRAKING_RUN_LASTS:g} s."
    )
    rows.append(_drawn_row(scope, "Every radio off for a while", _outage, outage))
    rows.append(_drawn_row(scope, "One vehicle brakes to a stop", _braking, braking))
    length = columns.from_summaries("Mean length of a run (s)", "duration_s", fmean, 1)
    method = f"Every row runs `{SCENARIO}` with {wording.seeds_in_words(scope.seeds(SEEDS))}. {wording.judged(scope)}"
    return from_rows(["Fault"], [*columns.DRIVING, length], rows, method)


def _drawn_row(scope: Scope, label: str, draw: Callable[[Random, list[str]], Settings], how: str) -> Row:
    """A row whose events differ from seed to seed. The vehicles have the same names with every seed."""
    names = [vehicle.id for vehicle in api.load(SCENARIO).vehicles or ()]
    jobs = [simulation(scope, label, SCENARIO, draw(Random(seed), names), seed) for seed in scope.seeds(SEEDS)]
    return Row([label], jobs, how)


def _outage(random: Random, names: list[str]) -> Settings:
    time = round(random.uniform(*OUTAGE_BEGINS), 1)
    return {"events": [{"time": time, "vehicle": name, "do": "radio_off", "duration": OUTAGE_LASTS} for name in names]}


def _braking(random: Random, names: list[str]) -> Settings:
    time = round(random.uniform(*BRAKING_BEGINS), 1)
    event = {"time": time, "vehicle": random.choice(names), "do": "brake", "accel": -BRAKING}
    return {"duration": BRAKING_RUN_LASTS, "events": [event]}
