"""The Python API: load a scenario, run it, and read the result."""

from __future__ import annotations

import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from cav_core.arrays import Array
from cav_core.config.scenario import load_scenario
from cav_core.errors import InputError
from cav_core.settings import Scenario
from cav_tools.report import write_report
from cav_tools.simulate import simulate
from merge_world.output.run_files import SCENARIO, TRACE, read_summary
from merge_world.output.run_folder import create_run_folder
from merge_world.output.trace import Row, read_rows
from merge_world.prepare import checked, prepare

__all__ = ["InputError", "Run", "Scenario", "load", "run"]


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
        rows = np.full(len(self._columns["time"]), True) if vehicle is None else self._columns["vehicle"] == vehicle
        if vehicle is not None and not rows.any():
            raise InputError(f"{self.folder} has no vehicle {vehicle!r}")
        return {name: column[rows] for name, column in self._columns.items()}

    def report(self) -> Path:
        """Write report.html, and return its path."""
        return write_report(self.folder)

    @cached_property
    def _columns(self) -> dict[str, Array]:
        rows = list(read_rows(self.folder / TRACE))
        return {name: np.array([row[index] for row in rows]) for index, name in enumerate(Row._fields)}


def load(source: str | Path, settings: Mapping[str, Any] | None = None, seed: int | None = None) -> Scenario:
    """A file or a built-in name, checked and with its vehicles listed. ``settings`` has the keys of ``--set``."""
    overrides = [
        f"{key}={json.dumps(value, ensure_ascii=False, default=_plain)}" for key, value in (settings or {}).items()
    ]
    return prepare(source, overrides, seed)


def run(scenario: Scenario, out: str | Path | None = None) -> Run:
    """Run in this process, as ``cav-merge sim`` does, into ``out`` or a new folder under runs/."""
    scenario = checked(scenario)
    folder = create_run_folder(out, scenario)
    simulate(scenario, folder)
    return Run(folder)


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, and paths."""
    return value.tolist() if hasattr(value, "tolist") else str(value)
