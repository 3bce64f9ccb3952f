"""Any solver, behind a check of what it returns or raises."""

from __future__ import annotations

import reprlib
from dataclasses import replace
from typing import Any

import numpy as np

from cav_core import plugins
from cav_core.arrays import Array
from cav_mpc.control.free_minimum import are_within
from cav_mpc.control.linearisation import Linearisation
from cav_mpc.problem import Problem
from cav_mpc.solvers import SOLVERS, Solution, Solver

TOLERANCE = 1.05  # times a limit: an iterative solver keeps its bounds only roughly
MOST_ITERATIONS = 10**6  # that are reported
KEY = "mpc.solver"


class CheckedSolver:
    """A solver that raises, or returns anything but inputs within the vehicle's limits, has failed to solve."""

    def __init__(self, model: Linearisation, failures: plugins.Failures, plug_in: plugins.Part | None) -> None:
        """Without a ``plug_in``, mpc.solver must name a built-in solver."""
        self._name, self._failures = model.settings.solver, failures
        self.is_plug_in = plug_in is not None
        self._limits = TOLERANCE * np.repeat([model.body.max_accel, model.body.max_steer], model.steps)
        make = plug_in or SOLVERS[self._name]
        self._solver: Solver | None = None
        try:
            self._solver = plugins.made(make(model))
        except plugins.FAULTS as error:
            failures.note(KEY, self._name, error)

    def solve(self, problem: Problem) -> Solution:
        """As ``Solver.solve``."""
        if self._solver is None:
            return Solution(None, 0)
        if self.is_plug_in:  # it may write into what it is given
            problem = replace(problem, inputs=problem.inputs.copy(), states=problem.states.copy())
        try:
            solver: Any = self._solver  # a plug-in may return anything
            inputs, iterations = _unpacked(solver.solve(problem))
            return Solution(None if inputs is None else self._checked(inputs), min(max(iterations, 0), MOST_ITERATIONS))
        except plugins.FAULTS as error:
            self._failures.note(KEY, self._name, error)
            return Solution(None, 0)

    def _checked(self, answer: object) -> Array:
        inputs = np.asarray(answer, float)
        if inputs.shape != self._limits.shape:
            raise plugins.UnfitAnswer(f"inputs of the shape {inputs.shape}; needed: {self._limits.shape}")
        if not are_within(inputs, self._limits):
            beyond = np.isfinite(inputs).all()
            raise plugins.UnfitAnswer(f"inputs that are {'beyond the limits' if beyond else 'not finite'}")
        return inputs.copy() if self.is_plug_in else inputs


def _unpacked(answer: Any) -> tuple[object, int]:
    try:
        inputs, iterations = answer
        return inputs, int(iterations)
    except (TypeError, ValueError):
        raise plugins.UnfitAnswer(f"{reprlib.repr(answer)}; needed: Solution(inputs, iterations)") from None
