"""The paper's nonlinear baselines (section V-B), on the same problem and cost terms as the QP solvers.

States are variables beside the inputs, and the circles stay non-convex, as the penalty of eq. 56. ``ipopt`` keeps
the dynamics as they are; ``ld_ipopt`` and ``sqp`` linearise them on the nominal trajectory (eq. 45). They keep the
QP's rows for the road's edges, but not its penalty on a body that is outside them already.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from cav_core.arrays import Array
from cav_core.columns import HEADING, STATE_COLUMNS, X, Y
from cav_core.interrupts import interrupts_held
from cav_core.vehicle.abilities import has_lags
from cav_core.vehicle.bicycle import advance
from cav_mpc.control.clearance import TINY, circle_offsets
from cav_mpc.control.limits import EDGE_STRIDE, UNBOUNDED, limits_of
from cav_mpc.control.linearisation import TARGET_FIELDS, Linearisation
from cav_mpc.problem import Problem

MAX_ITERATIONS = 200  # each costs about a millisecond, so the limit of a QP solver would stall a step for seconds
TOLERANCE = 1e-4
CIRCLE_FIELDS = 3  # x, y and D_S
IPOPT_OPTIONS: dict[str, Any] = {
    "print_level": 0,
    "sb": "yes",
    "tol": TOLERANCE,
    "warm_start_init_point": "yes",
    "mu_init": 1e-4,  # a large barrier would push a good start away
    "jac_d_constant": "yes",
}
SQP_OPTIONS: dict[str, Any] = {
    "qpsol": "osqp",  # CasADi's active-set solvers cycle where steering is at its limit and at its rate's
    "qpsol_options": {
        "error_on_fail": False,
        "osqp": {"verbose": False, "eps_abs": 1e-6, "eps_rel": 1e-6, "max_iter": 1000, "adaptive_rho_interval": 25},
    },
    "max_iter_ls": 10,
    "tol_pr": TOLERANCE,
    "tol_du": 100 * TOLERANCE,  # IPOPT scales its own by the gradient
    "print_header": False,
    "print_iteration": False,
    "print_status": False,
}


class Nonlinear:
    """Starts from the nominal trajectory and from its own last multipliers."""

    def __init__(self, model: Linearisation, name: str) -> None:
        self._model, self._name = model, name
        self._room = 2 * model.settings.neighbours  # circles: two for each car
        lags = model.settings.model_lags and has_lags(model.body)
        _built(model, name, self._room, lags)  # slow, so not in a step
        self._multipliers: dict[str, ca.DM] = {}

    def solve(self, problem: Problem) -> tuple[Array | None, int]:
        """The inputs, or None, and the number of iterations."""
        steps = self._model.steps
        circles = self._circles(problem)
        edges, lower, upper = _constraints(problem)
        nominal = np.concatenate([problem.inputs, problem.states[1:-1].ravel()])
        free, exact = np.full(STATE_COLUMNS * steps, np.inf), np.zeros(STATE_COLUMNS * steps)
        actuation = problem.actuation
        matrix, offset, last_accel, change_weights = (
            actuation.matrix,
            actuation.offset,
            actuation.last_accel,
            actuation.change_weights,
        )
        solver = _built(self._model, self._name, self._room, matrix is not None)
        parameters: list[Any] = [problem.start, nominal, problem.targets.ravel(), circles.ravel(), edges.ravel()]
        parameters += [(last_accel, problem.steer), change_weights]
        if matrix is not None:
            parameters += [matrix[:steps, 0], matrix[steps:, steps], offset]
        try:
            with interrupts_held():
                result = solver(
                    x0=nominal,
                    p=np.concatenate(parameters),
                    lbx=np.append(lower[: 2 * steps], -free),
                    ubx=np.append(upper[: 2 * steps], free),
                    lbg=np.append(exact, lower[2 * steps :]),
                    ubg=np.append(exact, upper[2 * steps :]),
                    **self._multipliers,
                )
            stats = solver.stats()
        except RuntimeError:  # CasADi's answer to bounds that cross or are not numbers
            stats = {"success": False, "iter_count": 0}
        if not stats["success"]:
            self._multipliers = {}
            return None, stats["iter_count"]
        self._multipliers = {"lam_x0": result["lam_x"], "lam_g0": result["lam_g"]}
        return result["x"].full()[: 2 * steps, 0], stats["iter_count"]

    def _circles(self, problem: Problem) -> Array:
        """x, y and D_S, each (room, N). A place that is not taken has D_S = 0, and so costs nothing."""
        count = len(problem.circles.centres) if problem.circles else 0
        if count > self._room:  # long vehicles have more circles
            self._room *= 2 ** math.ceil(math.log2(count / self._room))
        table = np.zeros((CIRCLE_FIELDS, self._room, self._model.steps))
        if problem.circles:
            centres, distances = problem.circles
            x, y, kept = table
            x[:count], y[:count], kept[:count] = centres.real, centres.imag, distances
        return table


def _constraints(problem: Problem) -> tuple[Array, Array, Array]:
    """The QP's own rows for the road's edges, and its bounds."""
    if problem.corridor is None:
        edges = np.zeros((_edge_count(problem.model), len(problem.inputs)))
        lower, upper = (np.append(b, np.full(len(edges), s)) for b, s in zip(problem.bounds(), (-1, 1), strict=True))
    else:
        _, _, rows, lower, upper = problem.with_edges(problem.qp())
        edges = rows[-_edge_count(problem.model) :]
    return edges, lower, np.where(upper < UNBOUNDED, upper, np.inf)


def _edge_count(model: Linearisation) -> int:
    return 2 * (model.steps // EDGE_STRIDE) if model.settings.road_edges else 0


@lru_cache(maxsize=16)
def _built(model: Linearisation, name: str, room: int, lags: bool) -> ca.Function:
    """Built once, and shared by the vehicles of one kind in a process. ``lags``: the actuators are not instant."""
    steps = model.steps
    start, targets = ca.SX.sym("start", STATE_COLUMNS), ca.SX.sym("targets", TARGET_FIELDS * steps)
    size = (2 + STATE_COLUMNS) * steps  # the commands, and then the states
    variables, nominal = ca.SX.sym("variables", size), ca.SX.sym("nominal", size)
    circles, edges = (
        ca.SX.sym("circles", steps, CIRCLE_FIELDS * room),
        ca.SX.sym("edges", 2 * steps, _edge_count(model)),
    )
    commands, states = (
        variables[: 2 * steps],
        ca.horzcat(start, ca.reshape(variables[2 * steps :], STATE_COLUMNS, steps)),
    )
    lasts, weights = ca.SX.sym("lasts", 2), ca.SX.sym("weights", 2)
    impulses, offset = ca.SX.sym("impulses", 2 * steps * lags), ca.SX.sym("offset", 2 * steps * lags)
    inputs = _convolved(impulses, commands, steps) + offset if lags else commands
    moved = [
        advance(ca.vertsplit(states[:, k]), inputs[k], inputs[steps + k], model.body, maths=ca) for k in range(steps)
    ]
    following = ca.vertcat(*(value for state in moved for value in state))
    if name != "ipopt":
        at_nominal = ca.substitute(following, variables, nominal)
        following = at_nominal + ca.jtimes(at_nominal, nominal, variables - nominal)
    fixed_rows = (
        ca.mtimes(ca.sparsify(ca.DM(limits_of(model).rows)), commands) if len(limits_of(model).rows) else ca.SX(0, 1)
    )
    residuals = ca.vertcat(model.residuals(states, inputs, targets), _missing_clearance(model, states, circles))
    if lags or model.settings.jerk_weight:
        kinds = enumerate(ca.vertsplit(commands, steps))
        residuals = ca.vertcat(residuals, *(ca.sqrt(weights[i]) * ca.diff(ca.vertcat(lasts[i], u)) for i, u in kinds))
    program = {
        "x": variables,
        "p": ca.vertcat(start, nominal, targets, ca.vec(circles), ca.vec(edges), lasts, weights, impulses, offset),
        "f": ca.sumsqr(residuals) / 2,
        "g": ca.vertcat(variables[2 * steps :] - following, fixed_rows, ca.mtimes(edges.T, commands)),
    }
    limit = min(model.settings.max_solver_iterations, MAX_ITERATIONS)
    quiet: dict[str, Any] = dict.fromkeys(("print_time", "error_on_fail", "show_eval_warnings", "calc_lam_p"), False)
    if name == "sqp":
        hessian = _gauss_newton(program, residuals)
        return ca.nlpsol(name, "sqpmethod", program, dict(quiet, **SQP_OPTIONS, hess_lag=hessian, max_iter=limit))
    options = IPOPT_OPTIONS | {"max_iter": limit, "jac_c_constant": "no" if name == "ipopt" else "yes"}
    return ca.nlpsol(name, "ipopt", program, quiet | {"ipopt": options})


def _convolved(impulses: ca.SX, commands: ca.SX, steps: int) -> ca.SX:
    """M · U of ``Actuation``, from the first column of each of M's two blocks."""
    return ca.vertcat(
        *(
            sum(impulses[first + k - j] * commands[first + j] for j in range(k + 1))
            for first in (0, steps)
            for k in range(steps)
        )
    )


def _missing_clearance(model: Linearisation, states: ca.SX, circles: ca.SX) -> ca.SX:
    """√α min(distance - D_S, 0) for each own circle, other circle and step (eq. 52 and 56)."""
    room = circles.size2() // CIRCLE_FIELDS
    other_x, other_y, kept = ca.horzsplit(circles, room)
    x, y, heading = (states[row, 1:].T for row in (X, Y, HEADING))
    missing = []
    for offset in circle_offsets(model.body.length, model.body.width).ravel().tolist():
        dx = ca.repmat(x + offset * ca.cos(heading), 1, room) - other_x
        dy = ca.repmat(y + offset * ca.sin(heading), 1, room) - other_y
        missing.append(ca.vec(ca.fmin(ca.sqrt(dx**2 + dy**2 + TINY) - kept, 0)))
    return ca.SX(math.sqrt(model.settings.clearance_weight) * ca.vertcat(*missing))


def _gauss_newton(program: dict[str, ca.SX], residuals: ca.SX) -> ca.Function:
    """The Hessian for SQP. The exact one is indefinite wherever two circles are close."""
    factor, multipliers = ca.SX.sym("factor"), ca.SX.sym("multipliers", program["g"].size1())
    jacobian = ca.jacobian(residuals, program["x"])
    arguments = [program["x"], program["p"], factor, multipliers]
    return ca.Function("gauss_newton", arguments, [factor * ca.mtimes(jacobian.T, jacobian)])
