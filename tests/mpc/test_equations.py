"""The fast path against the paper's equations written out plainly, and the solvers against each other."""

from dataclasses import replace

import casadi as ca
import numpy as np
import pytest
from scipy.optimize import lsq_linear

from cav_core.messages import Trajectory
from cav_mpc.control.clearance import circle_offsets, circles_of, clearance_residuals
from cav_mpc.control.dcimpc import Dcimpc
from cav_mpc.solvers import SOLVERS
from cav_tools.bench.work import recorded_problems
from merge_world.loop import Loop
from merge_world.prepare import prepare

N, TS, LENGTH, WIDTH, ALPHA, DS = 30, 0.1, 3.5, 1.7, 8.0, 4.2  # Table I
LIMITS = np.tile([7.0, np.radians(34)], N)
PAPER = prepare("t_junction", ["preset=paper", "mpc.neighbours=2"])


def f_d(state, u):
    """Eq. 10 to 13."""
    beta, (_, _, phi, v) = np.arctan(0.5 * np.tan(u[1])), state
    return state + TS * np.array(
        [v * np.cos(phi + beta), v * np.sin(phi + beta), v * np.sin(beta) / (LENGTH / 2), u[0]]
    )


def rolled_out(start, inputs):
    states = [start]
    for u in inputs.reshape(N, 2):
        states.append(f_d(states[-1], u))
    return np.array(states)


def differences(function, at, h=1e-6):
    return np.array([(function(at + h * e) - function(at - h * e)).ravel() / (2 * h) for e in np.eye(len(at))]).T


def missing_clearance(own, other):
    """Eq. 16, 52 and 54, over the horizon."""

    def centres(states, side):
        x, y, phi, _ = states.reshape(N, 4).T
        return x + 1j * y + side * (LENGTH - WIDTH) / 2 * np.exp(1j * phi)

    return np.minimum([abs(centres(own, p) - centres(other, q)) - DS for p in (1, -1) for q in (1, -1)], 0).ravel()


def dense_iteration(start, inputs, reference, others):
    """Eq. 45 to 62, with U as the paper stacks it."""
    nominal = rolled_out(start, inputs)
    blocks, a, b, g = [], np.eye(4), np.zeros((4, 2 * N)), np.zeros(4)
    for step, (x, u) in enumerate(zip(nominal, inputs.reshape(N, 2), strict=False)):
        a_l, b_l = differences(lambda x, u=u: f_d(x, u), x), differences(lambda u, x=x: f_d(x, u), u)  # eq. 46
        a, b, g = a_l @ a, a_l @ b, a_l @ g + f_d(x, u) - a_l @ x - b_l @ u  # eq. 48
        b[:, 2 * step : 2 * step + 2] = b_l
        blocks.append((a, b, g))
    a, b, g = (np.concatenate(part) for part in zip(*blocks, strict=True))
    last = np.diag([1.0] * (N - 1) + [10.0])
    q_x, q_u = np.kron(last, np.diag([1, 1, 0, 0])), np.kron(last, np.diag([1, 0.1]))  # eq. 51
    m_f = np.kron(np.diff(np.eye(N), axis=0), [[0, 0, 1, 0], [0, 0, 0, 0.3]])
    weight, linear, own = q_x + m_f.T @ m_f, -q_x @ reference.ravel(), nominal[1:].ravel()
    for other in others:
        k = differences(lambda own, other=other: missing_clearance(own, other), own)  # eq. 57
        weight, linear = weight + ALPHA * k.T @ k, linear + ALPHA * k.T @ (missing_clearance(own, other) - k @ own)
    p, q = b.T @ weight @ b + q_u, b.T @ (linear + weight @ (a @ start + g))  # eq. 62
    root = np.linalg.cholesky(p).T
    return lsq_linear(root, -np.linalg.solve(root.T, q), (-LIMITS, LIMITS), "bvls", tol=1e-13).x  # eq. 61


def encounter(seed, aside):
    """A vehicle that is ``aside`` metres off its reference, with one oncoming and one crossing close by."""
    random, times = np.random.default_rng(seed), TS * np.arange(N + 2)
    start = np.array([0.0, aside, 0.0, 6.0]) + random.normal(0, 0.05, 4)
    reference = np.array([6 * times, 0 * times, 0 * times, 0 * times]).T[1:-1]
    oncoming = np.array([24 - 6 * times, 3.4 + 0 * times, np.pi + 0 * times, 6 + 0 * times]).T
    crossing = np.array([19 + 0 * times, 5 * times - 19, np.pi / 2 + 0 * times, 5 + 0 * times]).T
    others = [Trajectory("", "", 0.0, 0, 0.0, 0.0, 0.0, LENGTH, WIDTH, states) for states in (oncoming, crossing)]
    targets = np.array([6 * times, 0 * times, 1 + 0 * times, 0 * times, 6 * times]).T[1:-1]
    return start, (random.normal(0, (0.3, 0.01), (N, 2))).ravel(), reference, targets, others


def as_stored(inputs):
    return inputs.reshape(N, 2).T.ravel()


def controller(solver, start, inputs, scenario=PAPER):
    dcimpc = Dcimpc(scenario.vehicle, scenario.mpc.model_copy(update={"solver": solver}))
    dcimpc.inputs = as_stored(inputs).copy()
    dcimpc.start_from(start.tolist())
    return dcimpc


@pytest.mark.parametrize(("solver", "tolerance"), [("daqp", 1e-3), ("osqp", 1e-2), ("osqp_cold", 1e-2)])
@pytest.mark.parametrize(("seed", "aside"), [(0, 0.0), (1, 0.3), (2, -4.0)])
def test_the_fast_path_gives_the_inputs_of_the_dense_equations(solver, tolerance, seed, aside):
    start, inputs, reference, targets, others = encounter(seed, aside)
    predicted = [other.states[1:-1] for other in others]
    assert any(missing_clearance(rolled_out(start, inputs)[1:], other).any() for other in predicted)
    fast, saturated = controller(solver, start, inputs), False
    for _ in range(3):
        expected = dense_iteration(start, fast.inputs.reshape(2, N).T.ravel(), reference, predicted)
        assert fast.iterate(0.0, targets, None, others)
        assert fast.inputs == pytest.approx(as_stored(expected), abs=tolerance)
        saturated |= bool((np.abs(expected) > LIMITS - 1e-6).any())
    assert saturated or aside > -1, "far from its reference, it must reach the limits"


@pytest.mark.parametrize("preset", ["paper", "default"])
def test_the_jacobians_agree_with_finite_differences(preset):
    scenario = prepare("t_junction", [f"preset={preset}"])
    start, inputs, _, targets, others = encounter(3, 1.0)
    model, inputs = controller("daqp", start, inputs, scenario).model, as_stored(inputs)

    def residuals(inputs):
        states = model.rollout(start, inputs)[:-1].T
        return ca.evalf(model.residuals(ca.DM(states), ca.DM(inputs), ca.DM(targets.ravel()))).full().ravel()

    hessian, gradient, sensitivity = model.linearise(start, inputs, targets)
    model.linearise(start + 1, -inputs, targets)  # as another vehicle may, in between
    poses = sensitivity.pose_rows(np.arange(N).repeat(3), np.tile(np.eye(3), (N, 1)))
    jacobian = differences(residuals, inputs)
    assert poses == pytest.approx(differences(lambda inputs: model.rollout(start, inputs)[1:-1, :3], inputs), abs=1e-6)
    assert gradient == pytest.approx(jacobian.T @ residuals(inputs), rel=1e-6, abs=1e-4)
    assert hessian == pytest.approx(jacobian.T @ jacobian, rel=1e-6, abs=1e-4)

    def close_circles(inputs):
        states = model.rollout(start, inputs)[1:-1]
        circles = circles_of(others, 0.0, N, scenario.vehicle, scenario.mpc.clearance)
        after, residuals, slopes = clearance_residuals(states, circle_offsets(LENGTH, WIDTH), circles)
        return residuals, sensitivity.pose_rows(after, slopes)

    rows = close_circles(inputs)[1]
    assert len(rows) > 3
    assert rows == pytest.approx(differences(lambda inputs: close_circles(inputs)[0], inputs), abs=1e-5)


def settled(solver, problem):
    """Iterated until nothing moves, every solver stands at a minimum of the same nonlinear problem."""
    solve = SOLVERS[solver](problem.model).solve
    for _ in range(40):
        inputs = solve(problem).inputs
        assert inputs is not None
        if np.abs(inputs - problem.inputs).max() < 2e-4:
            break
        inputs = (inputs + problem.inputs) / 2  # full steps can swing between two sets of close circles
        problem = replace(problem, inputs=inputs, states=problem.model.rollout(problem.start, inputs))
    return problem.model.rollout(problem.start, inputs)[:-1, :2]


@pytest.fixture(scope="module", params=["paper", "default"])
def problem(request):
    """From a real run: a truck and a car side by side at the merge, too close for the clearance."""
    pair = "[{id: a, route: main, s: 80, speed: 8}, {id: b, route: ramp, s: 82, speed: 8, length: 12, width: 2.5}]"
    overrides = [f"preset={request.param}", "planner.method=none", "mpc.clearance=3", "mpc.neighbours=1"]
    found = recorded_problems(prepare("ramp", [*overrides, "road.speed_limit=8", f"vehicles={pair}", "duration=0.3"]))
    return found[-1]


@pytest.mark.parametrize("solver", sorted(set(SOLVERS) - {"daqp"}))
def test_every_solver_finds_the_same_trajectory(solver, problem):
    expected = settled("daqp", problem)
    assert np.abs(expected - settled("daqp", replace(problem, circles=None))).max() > 0.1, "the circles must matter"
    assert settled(solver, problem) == pytest.approx(expected, abs=0.01)


class Commands:
    def __init__(self):
        self.given = []

    def controller(self, name, output, seconds):
        if output.command:
            self.given.append((output.command, output.status, self.speeds[name]))

    def world(self, world):
        self.speeds = {name: vehicle.state.speed for name, vehicle in world.vehicles.items()}

    def planner(self, *_):
        pass

    radio = planner


@pytest.mark.parametrize("solver", sorted(SOLVERS))
def test_a_solver_at_its_iteration_limit_brakes_and_says_so(solver):
    limited = [f"mpc.solver={solver}", "mpc.max_solver_iterations=1", "mpc.neighbours=2", "duration=1"]
    scenario, seen = prepare("t_junction", ["preset=paper", *limited]), Commands()
    list(Loop(scenario, [seen]).steps())
    failed = [(command, status, speed) for command, status, speed in seen.given if not status.solver_ok]
    assert failed and len(seen.given) == 30
    for command, status, speed in failed:
        assert command.time == status.time
        assert 0 <= command.speed < speed and 0 < command.accel <= 7 and abs(command.steer) <= LIMITS[1] + 1e-6
