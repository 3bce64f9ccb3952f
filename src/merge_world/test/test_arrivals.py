"""How arrivals and random starts spread over the lanes."""

from collections import Counter
from itertools import islice

import pytest

from cav_core.errors import InputError
from merge_world.prepare import prepare
from merge_world.traffic.arrivals import arrivals


def test_cars_arrive_in_all_lanes_and_trucks_in_the_slow_one():
    starts = [arrival.start for arrival in islice(arrivals(prepare("motorway", ["flow.truck_share=0.2"])), 1500)]
    cars = Counter(start.lane for start in starts if start.route == "main" and not start.class_)
    assert sorted(cars) == [0, 1, 2] and min(cars.values()) > 0.8 * max(cars.values())
    assert {start.lane for start in starts if start.class_} == {0}


def test_a_random_start_deals_a_routes_vehicles_out_to_its_lanes():
    vehicles = prepare("motorway", ["vehicles=null", "start.per_route=7"]).vehicles
    assert Counter(start.lane for start in vehicles if start.route == "main") == {0: 3, 1: 2, 2: 2}


@pytest.mark.parametrize("seed", range(3))
def test_a_random_start_in_a_lane_that_ends_needs_no_hard_braking(seed):
    route = "{name: main, lanes: 2, points: [[-10, 0, 3.5], [400, 0, 3.5]], spans: [{lane: 1, end: 120}]}"
    start = ["vehicles=null", "traffic={}", "start.speed=[29, 30]", "start.stretch=[0, 90]", "start.per_route=4"]
    scenario = prepare("motorway", [f"road.routes=[{route}]", *start], seed)
    brakes = [each.speed**2 / (2 * (120 - each.s)) for each in scenario.vehicles if each.lane == 1]
    assert len(brakes) == 2 and max(brakes) < 1.5 * scenario.world_model.comfort_accel


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("vehicles=[{id: a, route: main, lane: 3, s: 20, speed: 5}]", "allowed on main at s = 20: 0, 1, 2"),
        ("vehicles=[{id: a, route: ramp, lane: 1, s: 90, speed: 5}]", "allowed on ramp at s = 90: 0"),
        ("preset=paper", "is for single lanes"),
        ("planner.method=consensus", "is for single lanes"),
        ("v2x.packet_version=1", "is for single lanes"),
    ],
)
def test_what_does_not_fit_several_lanes_is_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        prepare("motorway", [change])
