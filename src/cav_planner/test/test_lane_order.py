"""The tickets on a road with several lanes."""

import pytest

from cav_core.briefing import briefing_of
from cav_core.config.scenario import load_scenario
from cav_core.messages import Blockage, LaneUse, Need, Plan
from cav_core.plugins import Failures
from cav_core.settings import VehicleStart
from cav_planner.lanes.order import LaneOrder
from cav_planner.lanes.schedule import MergeSchedule

OWN = briefing_of(load_scenario("motorway"), VehicleStart(id="me", route="main", s=0, speed=0))


def ticket(s, speed, use, heard=()):
    return LaneOrder(OWN, MergeSchedule(OWN), Failures(), None).ticket(plan("me", s, speed, use), heard)


def plan(name, s, speed, use):
    return Plan(name, "main", 0.0, s, s, 0.0, 0.0, speed, 0.0, 4.5, 0.0, 0.0, 0.0, True, ())._replace(lanes=use)


@pytest.mark.parametrize(("blocked", "goes_first"), [("main/2", False), ("main", True)])
def test_before_a_blockage_in_its_lane_a_fast_vehicle_does_not_rank_before_the_queue_beside_it(blocked, goes_first):
    queue = LaneUse("main/1")
    leaving = LaneUse("main/2", "main/1", 180.0, Need.MUST, Blockage(blocked, 200.0, 0.0))
    assert (ticket(100, 20, leaving, [plan("queued", 110, 5, queue)]) < ticket(110, 5, queue)) == goes_first
