"""The solvers of one iteration's problem, by name."""

from __future__ import annotations

import signal
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple, Protocol

import daqp
import numpy as np

from cav_core import compiled
from cav_core.arrays import Array
from cav_core.interrupts import interrupts_held
from cav_mpc.control.free_minimum import free_minimum
from cav_mpc.control.linearisation import Linearisation
from cav_mpc.control.riccati import riccati_of
from cav_mpc.problem import Problem, Qp

OSQP_SETTINGS = {
    "verbose": False,
    "eps_abs": 1e-3,
    "eps_rel": 1e-8,  # relative to a gradient near 1e5: the usual 1e-3 leaves commands wrong by 1 m/s²
    "check_termination": 5,
    "adaptive_rho_interval": 25,  # by default it follows the set-up time, and results vary
}
# With bounds alone, OSQP is quickest unscaled and at this ρ, and only a solve that drags on gains by adapting it.
BOX_RHO, BOX_PATIENCE = 5.0, 500
BOX_SETTINGS = OSQP_SETTINGS | {"adaptive_rho_interval": BOX_PATIENCE, "scaling": 0, "rho": BOX_RHO}


class Solution(NamedTuple):
    """What a solver returns."""

    inputs: Array | None  # None: the solver failed, or reached its iteration limit
    iterations: int


class Solver(Protocol):
    """Made as ``Solver(model)``, once for each vehicle."""

    def solve(self, problem: Problem) -> Solution:
        """The inputs (2N,) that solve a problem: N accelerations in m/s², then N steering angles in rad."""


class Daqp:
    """One linear solve where no constraint binds, and otherwise DAQP's exact active-set method."""

    def __init__(self, model: Linearisation) -> None:
        self._limit = model.settings.max_solver_iterations
        self._was_free = True  # the last solution, so that this one may well need no QP either
        if not (compiled.IS_ON or model.has_plug_ins):
            riccati_of(model)  # which takes too long to be made in a control step

    def solve(self, problem: Problem) -> Solution:
        """As ``Solver.solve``."""
        is_tried = self._was_free and problem.has_stages
        if is_tried and (free := problem.free_inputs()) is not None:
            return Solution(free, 0)
        qp = problem.qp()
        free = None if is_tried else free_minimum(qp)
        self._was_free = free is not None and not problem.crosses_edge(free)
        if self._was_free:
            return Solution(free, 0)
        hessian, gradient, rows, lower, upper = problem.with_edges(qp)
        inputs, _, flag, info = daqp.solve(hessian, gradient, rows, upper, lower, iter_limit=self._limit)
        return Solution(inputs if flag > 0 else None, info["iterations"])


class Osqp:
    """OSQP, set up once on a fixed pattern. Warm, it starts from the nominal inputs (Algorithm 3, line 8)."""

    def __init__(self, model: Linearisation, warm: bool) -> None:
        import osqp  # here, so that a vehicle on another solver starts sooner

        self._solver: Any = None
        self._pattern: Array = np.empty((0, 0))
        self._make, self._solved = osqp.OSQP, osqp.SolverStatus.OSQP_SOLVED
        self._interrupted = osqp.SolverStatus.OSQP_SIGINT
        self._warm, self._limit = warm, model.settings.max_solver_iterations
        self._upper_triangle = np.tril_indices(2 * model.steps)  # of the transpose: column by column

    def solve(self, problem: Problem) -> Solution:
        """As ``Solver.solve``."""
        qp = problem.with_edges(problem.qp())
        if self._solver is None or len(qp.lower) != self._pattern.shape[1]:
            self._set_up(qp)
        else:
            changed = {"Ax": self._constraints(qp)[self._pattern]} if problem.corridor else {}
            self._solver.update(Px=qp.hessian[self._upper_triangle], q=qp.gradient, l=qp.lower, u=qp.upper, **changed)
        if self._warm:
            self._solver.warm_start(x=problem.inputs)
        with interrupts_held():
            result = self._solver.solve(raise_error=False)
        if result.info.status_val == self._interrupted:  # another thread took the signal, and OSQP kept it
            signal.raise_signal(signal.SIGINT)
        if result.info.status_val != self._solved:
            self._solver = None  # its iterates would spoil the next solution
            return Solution(None, result.info.iter)
        if not len(qp.rows) and result.info.iter >= BOX_PATIENCE:
            self._solver.update_settings(rho=BOX_RHO)
        return Solution(result.x, result.info.iter)

    def _set_up(self, qp: Qp) -> None:
        from scipy.sparse import csc_matrix

        size, constraints = len(qp.gradient), self._constraints(qp)
        self._pattern = constraints != 0
        self._pattern[:, size:] = True
        columns, rows = np.nonzero(self._pattern)
        self._solver = self._make()
        self._solver.setup(
            csc_matrix((qp.hessian[self._upper_triangle], self._upper_triangle[::-1]), shape=(size, size)),
            qp.gradient,
            csc_matrix((constraints[self._pattern], (rows, columns)), shape=constraints.T.shape),
            qp.lower,
            qp.upper,
            warm_starting=self._warm,
            max_iter=self._limit,
            **(OSQP_SETTINGS if len(qp.rows) else BOX_SETTINGS),
        )

    @staticmethod
    def _constraints(qp: Qp) -> Array:
        """The transpose of OSQP's A, so that a mask takes its entries column by column."""
        return np.hstack([np.eye(len(qp.gradient)), qp.rows.T])


class Baseline:
    """One of the paper's nonlinear baselines."""

    def __init__(self, model: Linearisation, name: str) -> None:
        from cav_mpc.nonlinear import Nonlinear  # here, since few runs need it

        self._solver = Nonlinear(model, name)

    def solve(self, problem: Problem) -> Solution:
        """As ``Solver.solve``."""
        return Solution(*self._solver.solve(problem))


SOLVERS: dict[str, Callable[[Linearisation], Solver]] = {
    "daqp": Daqp,
    "osqp": partial(Osqp, warm=True),
    "osqp_cold": partial(Osqp, warm=False),
    **{name: partial(Baseline, name=name) for name in ("ipopt", "ld_ipopt", "sqp")},
}
