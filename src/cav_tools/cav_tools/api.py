"""The Python API: load a scenario, run it or step it, and read the result."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cav_core.arrays import Array
from cav_core.config.scenario import load_scenario
from cav_core.errors import InputError
from cav_core.settings import Scenario
from cav_mpc.policy import LaneObservation, Observation
from cav_tools.alarm import warn_of_failures, warn_of_pitfalls
from cav_tools.callables import scenario_with
from cav_tools.extras import require
from cav_tools.report import write_report
from cav_tools.simulate import ONE_AT_A_TIME, simulate
from cav_tools.stepping.reward import Reward, default_reward
from cav_tools.stepping.simulation import Simulation
from cav_tools.steps import read_columns
from merge_world.output.repeats import settle
from merge_world.output.run_files import SCENARIO, TRACE, read_summary
from merge_world.output.run_folder import create_run_folder
from merge_world.prepare import checked_as, ready

if TYPE_CHECKING:
    from cav_tools.stepping.environments import ParallelMerge, SingleMerge

__all__ = [
    "InputError",
    "LaneObservation",
    "Observation",
    "Run",
    "Scenario",
    "Simulation",
    "default_reward",
    "gym_env",
    "load",
    "parallel_env",
    "run",
]


class Run:
    """The result in a run's folder, whichever command wrote it."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).absolute()
        self.summary: dict[str, Any] = read_summary(self.folder)

    @property
    def scenario(self) -> Scenario:
        return load_scenario(self.folder / SCENARIO)

    def table(self, vehicle: str | None = None) -> dict[str, Array]:
        """An array for each column of the trace, in order of time. ``pandas.DataFrame`` takes it as it is."""
        columns, texts = self._columns
        if vehicle is not None and vehicle not in texts["vehicle"]:
            raise InputError(f"{self.folder} has no vehicle {vehicle!r}")
        rows = slice(None) if vehicle is None else columns["vehicle"] == texts["vehicle"].index(vehicle)
        return {
            name: np.array(texts[name], str)[column[rows]] if name in texts else column[rows].copy()
            for name, column in columns.items()
        }

    def report(self) -> Path:
        """Write report.html, and return its path."""
        return write_report(self.folder)

    @cached_property
    def _columns(self) -> tuple[dict[str, Array], dict[str, list[str]]]:
        return read_columns(self.folder / TRACE)


def load(source: str | Path, settings: Mapping[str, Any] | None = None, seed: int | None = None) -> Scenario:
    """A file or a built-in name, checked and with its vehicles listed.

    ``settings`` has the keys of ``--set``. Where one names a plug-in, its value may be the function or class itself.
    """
    with ONE_AT_A_TIME:
        return checked_as(source, scenario_with(source, settings or {}, seed))


def run(scenario: Scenario | str | Path, out: str | Path | None = None) -> Run:
    """Run in this process, as ``cav-merge sim`` does, into ``out`` or a new folder under runs/."""
    with ONE_AT_A_TIME:
        scenario = ready(scenario)
    warn_of_pitfalls(scenario)
    folder = create_run_folder(out, scenario, may_repeat=True)
    summary = simulate(scenario, folder)
    warn_of_failures(summary["tracebacks"])
    folder = settle(folder, out)
    if summary["input_errors"]:
        raise InputError(f"{'; '.join(summary['input_errors'])}. The run is in {folder}")
    return Run(folder)


def parallel_env(
    scenario: Scenario | str | Path,
    agents: Iterable[str] | None = None,
    out: str | Path | None = None,
    *,
    reward: Reward = default_reward,
    render_mode: str | None = None,
) -> ParallelMerge:
    """A ``Simulation`` as a PettingZoo ``ParallelEnv``. By default every automated vehicle is an agent."""
    require("learning", "gymnasium", "pettingzoo")
    from cav_tools.stepping.environments import ParallelMerge

    return ParallelMerge(scenario, agents, out, reward, render_mode)


def gym_env(
    scenario: Scenario | str | Path,
    agent: str,
    out: str | Path | None = None,
    *,
    reward: Reward = default_reward,
    render_mode: str | None = None,
) -> SingleMerge:
    """A ``Simulation`` as a Gymnasium ``Env``, in which the vehicle with the id ``agent`` is the only agent."""
    require("learning", "gymnasium", "pettingzoo")
    from cav_tools.stepping.environments import SingleMerge

    return SingleMerge(scenario, agent, out, reward, render_mode)
