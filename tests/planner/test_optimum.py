"""The distributed methods against a centralised solve of the same problem."""

import numpy as np
import pytest

from cav_planner.consensus.centralised import Block, Centralised
from cav_tools.paper.first_plan import first_plan, ramp_start


def against_optimum(plan):
    problem, best = plan.problem, plan.problem.solve()
    assert problem.violation(best) < 0.01
    return problem.violation(plan.inputs[-1]), problem.cost(plan.inputs[-1]) / problem.cost(best) - 1


def test_the_centralised_solve_of_a_problem_with_a_known_answer():
    # min a² + b² + 2 with a - b ≥ 4 and a ≤ 1
    blocks = [Block(2 * np.eye(1), np.zeros(1), 1, np.eye(1), np.full(2, -9), np.array([9, top])) for top in (1, 9)]
    problem = Centralised(blocks, np.array([[1.0, -1.0]]), np.array([4.0]))
    assert problem.solve().ravel() == pytest.approx([1, -3], abs=1e-3)
    assert problem.cost(np.array([[1], [-3]])) == 12 and problem.violation(np.array([[1], [0]])) == 3
    assert problem._replace(gaps=np.array([11.0])).solve() is None


def test_pairwise_keeps_the_gaps_at_the_least_cost_after_33_rounds():
    plans = [first_plan(ramp_start(seed, 10)) for seed in range(5)]
    assert all(plan.inputs.shape[:2] == (33, 10) for plan in plans)
    assert max(plan.problem.violation(plan.inputs[0]) for plan in plans) > 1, "there must be something to agree on"
    violations, excess = zip(*map(against_optimum, plans), strict=True)
    assert max(violations) <= 0.2
    assert np.median(np.abs(excess)) <= 0.01


def test_algorithm_2_reaches_the_optimum_with_a_constant_penalty():
    plan = first_plan(ramp_start(0, 4, ["preset=paper", "planner.rho=0.1", "planner.rounds=1000"]))
    violation, excess = against_optimum(plan)
    assert violation <= 0.05 and abs(excess) <= 0.01


def test_the_violation_of_problem_8_is_that_of_eq_7_on_the_planned_positions():
    plan = first_plan(ramp_start(0, 10, ["preset=paper"]))
    starts = plan.scenario.vehicles
    order = sorted(range(10), key=lambda index: starts[index].s)
    for inputs, s in zip(plan.inputs[::8], plan.positions[::8], strict=True):
        missing = [0.0]
        for place, me in enumerate(order):
            ahead, merges = order[place + 1 :], 90 - 7 * place - 6
            in_lane = [other for other in ahead if starts[other].route == starts[me].route]
            for k in range(1, 91):
                missing += [10 - s[leader, k] + s[me, k] for leader in (in_lane if k <= merges else ahead)[:1]]
        assert plan.problem.violation(inputs) == pytest.approx(max(missing), abs=1e-6)
        assert plan.problem.cost(inputs) == pytest.approx((inputs**2).sum())
