"""A vehicle that enters while the others are in the middle of a plan."""

import pytest

from cav_core.config.scenario import load_scenario
from cav_core.messages import Inbox, Odometry
from cav_planner.assembly import planner_for


@pytest.mark.parametrize("entry", range(12, 24))
def test_its_first_plan_does_not_begin_far_in_its_past(entry):
    scenario = load_scenario("flow", ["vehicles=[{id: a, route: main, s: 0, speed: 20}]"])
    planner, plans = planner_for(scenario, scenario.vehicles[0]), []
    for slot in range(3 * entry, 3 * entry + 45):
        odometry = Odometry(slot // 3 / 10, 2.0 * (slot // 3 - entry), 0.0, 0.0, 20.0)
        reference = planner.step(slot, Inbox(slot), odometry, None).reference
        plans += [reference] if reference and len(reference.s) else []
    assert entry / 10 - 0.3 <= plans[0].anchor <= entry / 10 + 1.2
