"""Who counts as a human, what a report may change, and the approach at a pace."""

import random

import numpy as np
import pytest

from cav_core.briefing import briefing_of
from cav_core.config.scenario import load_scenario
from cav_core.messages import Objects, Plan, Sighting
from cav_core.plugins import Failures
from cav_core.road import road_of
from cav_core.settings import VehicleStart
from cav_planner.humans.census import Census, Driver
from cav_planner.humans.mixed_order import MixedOrder
from cav_planner.humans.pacing import approach_time, paced_speeds
from cav_planner.humans.site import site_of
from cav_planner.order.tickets import MergeOrder

FLOW = load_scenario("flow")
ROUTES, LENGTH, SPEED = road_of(FLOW).routes, 3.5, 14.0


def briefing(route, scenario=FLOW):
    return briefing_of(scenario, VehicleStart(id="me", route=route, s=0, speed=0))


def plan(name, route, s, time=0.0, **changes):
    point, _ = ROUTES[route].lane.pose(s + SPEED * time)
    line, due = 475.0 if route == "ramp" else -10.0, (470 - s) / SPEED
    state = s + SPEED * time, point.real, point.imag, 0.0, SPEED, 0.0, LENGTH
    return Plan(name, route, time, *state, due, due, line, True, ())._replace(**changes)


def seen(places, time):
    points = [ROUTES[route].lane.pose(s + SPEED * time)[0] for route, s in places]
    table = np.array([[point.real, point.imag, 0, SPEED, 0, LENGTH, 1.7] for point in points], float)
    return Objects(time, np.arange(len(places)), table.reshape(-1, 7))


def drivers(census, time, places, heard=(), reporters=()):
    lines = census.lines(plan("me", "main", 200, time), heard, seen(places, time), reporters)
    return {route: [member.driver for member in line] for route, line in lines.items()}


def test_a_vehicle_is_a_humans_after_a_second_of_silence_unless_it_has_ever_been_heard():
    census, places = Census(briefing("main"), ROUTES), [("ramp", 220)]
    assert drivers(census, 0.0, places) == drivers(census, 0.9, places) == {}
    assert drivers(census, 1.2, places) == {"main": [], "ramp": [Driver.HUMAN]}
    assert drivers(census, 1.5, places, [plan("late", "ramp", 220, 1.5)]) == {}
    assert drivers(census, 4.0, places) == drivers(census, 6.0, places) == {}


def test_silence_beyond_the_nearest_senders_says_nothing():
    census = Census(briefing("main", load_scenario("flow", ["v2x.neighbours=2"])), ROUTES)
    for time in (0.0, 3.0):
        heard = [plan("a", "main", 220, time), plan("b", "main", 180, time)]
        found = drivers(census, time, [("main", 220), ("main", 180), ("main", 190), ("main", 260)], heard)
    assert found["main"] == [Driver.UNKNOWN, Driver.AUTOMATED, Driver.HUMAN, Driver.AUTOMATED]


def test_a_report_counts_only_where_the_own_sensors_cannot_tell():
    reports = [Sighting(*place, SPEED, LENGTH, 30.0) for place in (("ramp", 240), ("ramp", 400), ("moon", 0))]
    reporter = plan("a", "main", 300, humans=(*reports, Sighting("main", 300, SPEED, LENGTH, 30.0)))
    found = drivers(Census(briefing("main"), ROUTES), 0.0, [("main", 300)], [reporter], [reporter])
    assert found == {"main": [Driver.AUTOMATED], "ramp": [Driver.REPORTED]}


def announced(route, humans, reports):
    """What a vehicle behind another one announces and plans behind, after two seconds among these humans."""
    own = briefing(route)
    order = MergeOrder(own, Failures())
    mixed = MixedOrder(own, site_of(own), order)
    for time in (0.0, 1.0, 2.0):
        heard, me = [plan("a", route, 300, time, humans=reports if time == 2 else ())], plan("me", route, 250, time)
        order.update(me, heard, tickets_are_final=True, stopping=False)
        me = me._replace(ticket=order.ticket, arrival=0.0)
        me = mixed.update(me, heard, seen([(route, 300), *humans], time))
    return me, mixed.placement, mixed.partners()


@pytest.mark.parametrize("seed", range(300))
def test_no_report_makes_a_vehicle_earlier_or_stands_in_for_a_leader(seed):
    draw, (route, other) = random.Random(seed), random.Random(seed).sample(["main", "ramp"], 2)
    humans = [(other, draw.uniform(200, 330)), *draw.sample([(route, 275), (route, 225)], draw.randint(0, 2))]
    lies = [(each, s + 2 * SPEED) for each, s in humans] + [(draw.choice([route, other]), draw.uniform(0, 520))] * 2
    reports = tuple(Sighting(*place, draw.uniform(0, 40), draw.uniform(1, 20), draw.uniform(-50, 60)) for place in lies)
    (me, placement, partners), (misled, its_placement, its_partners) = (
        announced(route, humans, each) for each in ((), reports)
    )
    assert misled.arrival >= me.arrival - 1e-9
    assert {leader.s for leader in placement.leaders} <= {leader.s for leader in its_placement.leaders}
    assert placement.tracks == its_placement.tracks
    for partner in partners:
        is_between = any(leader.is_confirmed and leader.s < partner.s for leader in its_placement.leaders)
        assert is_between or partner.sender in [each.sender for each in its_partners]
    assert [human.s for human in misled.humans] == [human.s for human in me.humans]


def test_only_a_merge_that_is_the_first_for_both_routes_is_a_site():
    assert site_of(briefing("main")) == site_of(briefing("ramp")) is not None
    junction = load_scenario("crossroads")
    assert site_of(briefing(next(iter(road_of(junction).routes)), junction)) is None


@pytest.mark.parametrize(("distance", "speed", "top"), [(300, 5, 20), (60, 5, 20), (20, 5, 20), (200, 22, 22)])
def test_the_approach_takes_as_long_as_driving_it_in_fine_steps(distance, speed, top):
    left, now, time, step = distance, speed, 0.0, 1e-3
    while left > 0:
        now = min(now + 1.5 * step, top, (12**2 + 2 * 1.0 * left) ** 0.5)
        left, time = left - now * step, time + step
    assert approach_time(distance, speed, 1.5, top, 12, 1.0) == pytest.approx(time, abs=0.01)


@pytest.mark.parametrize(("distance", "speed", "due"), [(400, 22, 26), (400, 22, 40), (300, 8, 30), (120, 14, 9)])
def test_a_vehicle_that_follows_its_paced_speeds_is_on_time_and_at_the_pace(distance, speed, due):
    time, times = 0.0, [0.1 * k for k in range(1, 91)]
    while distance > 0:
        speed = float(paced_speeds(times, float(speed), float(distance), due - time, 14.0, 22.2, 1.6, 2.0)[0])
        distance, time = distance - 0.1 * speed, time + 0.1
    assert time == pytest.approx(due, abs=0.3) and speed == pytest.approx(14, abs=0.7)
