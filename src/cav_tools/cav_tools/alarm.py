"""Gives a Python program as warnings what a command would print: the pitfalls of a scenario, and failed plug-ins."""

from __future__ import annotations

import warnings
from collections.abc import Iterable

from cav_core.messages import RadioStatus
from cav_core.plugins import part_of
from cav_core.settings import Scenario
from cav_mpc.controller import ControllerOutput
from cav_planner.planner import PlannerOutput
from merge_world.checks.cautions import pitfalls
from merge_world.world import World


def warn_of_failures(errors: Iterable[str]) -> None:
    """Each is a line that names the plug-in, and then its traceback."""
    for error in errors:
        warnings.warn(f"A plug-in failed, and the run does without it: {error}", RuntimeWarning, stacklevel=3)


def warn_of_pitfalls(scenario: Scenario) -> None:
    """Before a run."""
    for text in pitfalls(scenario):
        warnings.warn(text, UserWarning, stacklevel=3)


class Alarm:
    """An ``Observer`` that keeps the first failure of each plug-in. It must come before any that writes the run."""

    def __init__(self) -> None:
        self._known: set[str] = set()
        self._new: list[str] = []

    def take(self) -> list[str]:
        """The failures since the last call."""
        new, self._new = self._new, []
        return new

    def world(self, world: World) -> None:
        for error in world.failures.unreported:
            self._note(error)

    def planner(self, name: str, output: PlannerOutput, seconds: float) -> None:
        self._note(output.error)

    def controller(self, name: str, output: ControllerOutput, seconds: float) -> None:
        self._note(output.status.error if output.status else "")

    def radio(self, name: str, status: RadioStatus) -> None:
        self._note(status.error)

    def _note(self, error: str) -> None:
        if error and (part := part_of(error)) not in self._known:
            self._known.add(part)
            self._new.append(error)
