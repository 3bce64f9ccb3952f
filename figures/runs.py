"""Jobs that run a scenario in one process, and the result that is kept of any run."""

from __future__ import annotations

import json
import shlex
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from cav_tools import api
from cav_tools.sweep.records import SAFE_VERDICTS
from figures.job import Job, Result, Workplace
from figures.scope import Scope, Settings
from figures.table import Row

ORDINARY_RUN = 3.0  # s of wall time, for about ten vehicles


def result_of(folder: Path, judge: Path | None) -> Result:
    """A run's ``summary``, whether it was ``safe`` or ``humans_touched``, and how many were ``automated`` at first."""
    run = api.Run(folder)
    if run.summary["interrupted"]:
        raise RuntimeError(f"the run in {folder} was interrupted")
    safe = run.summary["verdict"] in SAFE_VERDICTS
    verdict = judges_verdict(judge, folder) if judge and safe and run.summary["vehicles"] else {"ok": safe}
    touched = bool(run.summary["other_contacts"] or verdict.get("other_contacts"))
    automated = sum(vehicle.driver != "human" for vehicle in run.scenario.vehicles or ())
    return {"summary": run.summary, "safe": verdict["ok"], "humans_touched": touched, "automated": automated}


def judges_verdict(judge: Path, folder: Path) -> Result:
    """The judge prints one line of JSON. Its ``ok`` is the verdict, and ``other_contacts`` may list humans."""
    done = subprocess.run([sys.executable, judge, folder], capture_output=True, text=True)
    try:
        printed = json.loads(done.stdout)
        return {"ok": printed["ok"] is True, "other_contacts": printed.get("other_contacts")}
    except (ValueError, KeyError, TypeError):
        raise RuntimeError(f"the judge gave no verdict:\n{done.stdout}{done.stderr}") from None


def simulate(place: Workplace, scenario: str, settings: Settings, seed: int, judge: Path | None) -> Result:
    """Run as ``cav-merge sim`` does."""
    run = api.run(api.load(scenario, settings, seed), place.folder / "run")
    return result_of(run.folder, judge)


def simulation(
    scope: Scope,
    label: str,
    scenario: str,
    settings: Settings,
    seed: int,
    seconds: float = ORDINARY_RUN,
    timed: bool = False,
) -> Job:
    """The job for one run of a built-in scenario."""
    arguments = {"scenario": scenario, "settings": scope.settings(settings), "seed": seed, "judge": scope.judge}
    return Job(f"{label}, seed {seed}", simulate, arguments, seconds, scope.judge_files, timed=timed)


def seeded_row(scope: Scope, labels: Sequence[str], scenario: str, settings: Settings, count: int) -> Row:
    """A row of runs that differ only in their seeds, with the command that makes the same runs."""
    seeds = scope.seeds(count)
    jobs = [simulation(scope, ", ".join(labels), scenario, settings, seed) for seed in seeds]
    words = ["sim", scenario, "--seed", "0"] if len(seeds) == 1 else ["sweep", scenario, "--seeds", seed_list(seeds)]
    return Row(labels, jobs, command([*words, *set_options(scope.settings(settings))]))


def assignments(settings: Settings) -> list[str]:
    """Each setting as KEY=VALUE."""
    return [f"{key}={value if isinstance(value, str) else json.dumps(value)}" for key, value in settings.items()]


def set_options(settings: Settings) -> list[str]:
    """The words that give these settings to a command."""
    return [word for assignment in assignments(settings) for word in ("--set", assignment)]


def seed_list(seeds: range) -> str:
    """Seeds as ``--seeds`` takes them."""
    return f"{seeds[0]}-{seeds[-1]}" if len(seeds) > 1 else str(seeds[0])


def command(words: Sequence[str]) -> str:
    """A ``cav-merge`` command, as code in Markdown."""
    return f"`cav-merge {shlex.join(words)}`"
