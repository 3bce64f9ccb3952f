"""The runs of a sweep: every seed with every combination of the varied settings."""

from __future__ import annotations

import hashlib
import itertools
import math
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from cav_core.config.scenario import load_scenario
from cav_core.errors import InputError
from cav_core.settings import Scenario
from cav_tools.sweep.code import code_of
from merge_world.checks.cautions import warnings_for
from merge_world.checks.starts import check_events
from merge_world.parts import foreign_options, named_plug_ins
from merge_world.prepare import prepare
from merge_world.traffic.starts import with_vehicles

MAX_RUNS = 100_000
MAX_COMBINATIONS = 1_000


class Job(NamedTuple):
    name: str  # of its folder
    seed: int
    values: tuple[str, ...]  # one for each varied key, as typed
    scenario: Scenario  # still without this seed, and so without its random start
    code: dict[str, str]  # the digest of each package that it must be run with
    keeps_trace: bool = True
    trace_to: Path | None = None  # where a worker that shares the sweep's disk leaves the trace, in place of sending it


class Design:
    """What a sweep was asked for, besides its seeds. A case is one combination of the varied values."""

    def __init__(self, source: str, overrides: Sequence[str], varied: dict[str, list[str]]) -> None:
        self.source, self.overrides, self.varied = source, tuple(overrides), varied
        # For a case, the overrides that remove the options of plug-ins that only other cases have.
        self.removals: dict[tuple[str, ...], list[str]] = {}

    @property
    def cases(self) -> list[tuple[str, ...]]:
        return list(itertools.product(*self.varied.values()))

    def label(self, case: Sequence[str]) -> str:
        """Such as: v2x.loss=0.3, preset=default."""
        return ", ".join(f"{key}={value}" for key, value in zip(self.varied, case, strict=True)) or "all runs"

    def command(self, case: Sequence[str], seed: int) -> str:
        """The shell command that repeats a run."""
        settings = [word for setting in self.settings(case) for word in ("--set", setting)]
        source = f"./{self.source}" if self.source.startswith("-") else self.source
        return shlex.join(["cav-merge", "sim", source, "--seed", str(seed), *settings])

    def settings(self, case: Sequence[str]) -> list[str]:
        own = (f"{key}={value}" for key, value in zip(self.varied, case, strict=True))
        return [*self.overrides, *own, *self.removals.get(tuple(case), ())]


class Grid(Design):
    def __init__(self, source: str, overrides: Sequence[str], seeds: str, varied: Sequence[str]) -> None:
        """Each combination is checked here, before anything runs."""
        super().__init__(source, overrides, {})
        self.seeds = _seeds(seeds)
        for text in varied:
            key, choices = _varied(text)
            if key in self.varied:
                raise InputError(f"--vary {key} is given twice; list all its values at once")
            self.varied[key] = choices
        count = math.prod(map(len, self.varied.values()))
        if count > MAX_COMBINATIONS or count * len(self.seeds) > MAX_RUNS:
            raise InputError(f"the sweep is too large; allowed: {MAX_COMBINATIONS:,} combinations, {MAX_RUNS:,} runs")
        scenarios = {values: load_scenario(source, self.settings(values), 0) for values in self.cases}
        named = {values: named_plug_ins(scenario) for values, scenario in scenarios.items()}
        self.cases_with_plug_ins = {values for values, plug_ins in named.items() if plug_ins}
        self.plug_ins = list(dict.fromkeys(name for plug_ins in named.values() for _, name in plug_ins))
        digest = hashlib.sha256(repr(self.varied).encode())
        for values in self.cases:
            if foreign := [name for name in foreign_options(scenarios[values]) if name in self.plug_ins]:
                self.removals[values] = [f"options.{name}=null" for name in foreign]
                scenarios[values] = load_scenario(source, self.settings(values), 0)
            digest.update(scenarios[values].model_dump_json().encode())
        prepared = [prepare(source, self.settings(values), self.seeds[0]) for values in self.cases]
        self.warnings = dict.fromkeys(text for each in prepared for text in warnings_for(each))  # of the first seed
        self.code = code_of(dict.fromkeys(each for plug_ins in named.values() for each in plug_ins))
        self.fingerprint = digest.hexdigest()  # of all but the seeds, which may be added to later
        self.jobs = [
            Job(f"case{index}-seed{seed}", seed, values, scenario, self.code)
            for index, (values, scenario) in enumerate(scenarios.items(), 1)
            for seed in self.seeds
        ]
        for job in self.jobs:
            if job.scenario.events:
                self._check_events(job)

    def _check_events(self, job: Job) -> None:
        """Which vehicles there are depends on the seed. A run that lacked one would count as the method's failure."""
        try:
            check_events(with_vehicles(job.scenario.model_copy(update={"seed": job.seed})))
        except InputError as error:
            raise InputError(f"{error}. That is so in this run: {self.command(job.values, job.seed)}") from error


def _seeds(text: str) -> list[int]:
    seeds: dict[int, None] = {}
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,18})(?:\s*-\s*(\d{1,18}))?\s*", part)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f"--seeds {text}: allowed: numbers and rising ranges, such as 0-199 or 1,5,10-12")
        first, last = int(match[1]), int(match[2] or match[1])
        if len(seeds) + last - first >= MAX_RUNS:
            raise InputError(f"--seeds {text}: too many; allowed: {MAX_RUNS:,}")
        seeds |= dict.fromkeys(range(first, last + 1))
    return list(seeds)


def _varied(text: str) -> tuple[str, list[str]]:
    """Commas separate the values, except within brackets."""
    key, equals, rest = text.partition("=")
    values, depth = [""], 0
    for character in rest:
        depth += (character in "[{") - (character in "]}")
        if character == "," and not depth:
            values.append("")
        else:
            values[-1] += character
    key, values = key.strip(), [value.strip() for value in values]
    if not equals or not all(values) or len(set(values)) < len(values):
        raise InputError(f"--vary {text}: allowed: KEY=A,B with different values, such as v2x.loss=0,0.3")
    if key == "seed":
        raise InputError("--vary seed: give the seeds with --seeds")
    return key, values
