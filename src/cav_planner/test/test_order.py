"""The merge order and the promises, against plain simulations of the vehicles."""

import random
from itertools import combinations

import numpy as np
import pytest

from cav_core.briefing import briefing_of
from cav_core.config.scenario import load_scenario
from cav_core.messages import Plan
from cav_core.plugins import Failures
from cav_core.settings import VehicleStart
from cav_planner.order.promises import PromiseBook
from cav_planner.order.tickets import MergeOrder
from cav_planner.order.timetable import Timetable
from cav_planner.order.yielding import yielding_effort

RAMP = load_scenario("ramp")
ZONE, LIMIT, COMFORT, LENGTH, DT = 130.0, 22.2, 2.0, 3.5, 0.001


def briefing(name, route, scenario=RAMP):
    return briefing_of(scenario, VehicleStart(id=name, route=route, s=0, speed=0))


def plan(name, route, s, speed, time=0.0, leaders=()):
    line = 135.0 if route == "ramp" else -10.0
    return Plan(name, route, time, s, s, 0.0, 0.0, speed, 0.0, LENGTH, 0.0, 0.0, line, True, leaders)


def driven_time(s, speed):
    """Until the zone, in fine steps, speeding up in comfort to the limit."""
    speeds = np.minimum(speed + COMFORT * DT * np.arange(30_000), LIMIT)
    return DT * np.searchsorted(s + DT * speeds.cumsum(), ZONE)


def settled(plans, scenario=RAMP, exchanges=12):
    """Each vehicle's plan after all have heard each other for a while, with nobody moving."""
    orders = {each.sender: MergeOrder(briefing(each.sender, each.route, scenario), Failures()) for each in plans}
    heard = []
    for number in range(exchanges):
        for me in plans:
            others = [other for other in heard if other.sender != me.sender]
            orders[me.sender].update(me, others, tickets_are_final=number >= 2, stopping=False)
        heard = [me._replace(ticket=orders[me.sender].ticket, leaders=orders[me.sender].yields_to) for me in plans]
    return heard


def random_fleet(seed):
    draw = random.Random(seed)
    places = {route: np.cumsum([draw.uniform(12, 24) for _ in range(4)]) for route in ("main", "ramp")}
    return [plan(f"{route}{n}", route, s, draw.uniform(8, 21)) for route in places for n, s in enumerate(places[route])]


@pytest.mark.parametrize(("s", "speed"), [(0, 0), (10, 12), (90, 5), (40, 22.2), (129, 20)])
def test_the_earliest_arrival_is_that_of_a_car_that_is_driven_there(s, speed):
    timetable = Timetable(briefing("a", "main").road, COMFORT)
    assert timetable.earliest(plan("a", "main", s, speed, time=7)) == pytest.approx(7 + driven_time(s, speed), abs=0.01)


@pytest.mark.parametrize("seed", range(30))
def test_all_agree_on_one_order_in_which_nobody_passes_within_a_lane(seed):
    for first, second in combinations(sorted(settled(random_fleet(seed)), key=lambda each: each.ticket), 2):
        assert second.sender not in first.leaders
        assert first.s > second.s if first.route == second.route else first.sender in second.leaders


@pytest.mark.parametrize("seed", range(30))
def test_unrevised_the_order_is_that_of_arriving_without_overtaking(seed):
    fleet, arrivals = random_fleet(seed), {}
    for me in fleet:
        in_front = [other for other in fleet if other.route == me.route and other.s >= me.s]
        arrivals[me.sender] = max(driven_time(each.s, each.speed) for each in in_front) + 0.1 * (me.route == "ramp")
    tickets = {each.sender: each.ticket for each in settled(fleet, load_scenario("ramp", ["planner.revise_order=no"]))}
    assert tickets == pytest.approx(arrivals, abs=0.03)


def test_the_papers_order_is_by_position():
    scenario = load_scenario("ramp", ["preset=paper"])
    fleet = settled(random_fleet(0), scenario)
    assert sorted(fleet, key=lambda each: each.ticket) == sorted(fleet, key=lambda each: -each.s)


def test_a_vehicle_that_cannot_yield_goes_first_though_it_drew_the_later_ticket():
    # By position the standing one is first. The other would need 22² / (2 · 20) = 12 m/s² to stop behind it.
    scenario = load_scenario("ramp", ["planner.order=position"])
    standing, fast = settled([plan("standing", "ramp", 125, 0), plan("fast", "main", 105, 22)], scenario)
    assert fast.ticket < standing.ticket and standing.leaders == ("fast",) and fast.leaders == ()


@pytest.mark.parametrize(("s", "speed"), [(20, 20), (60, 15), (100, 10)])
def test_braking_with_the_effort_of_stopping_ends_at_the_waiting_line(s, speed):
    own = briefing("me", "ramp")
    leader, conflict = plan("other", "main", s, 10), own.road.conflict("ramp", "main")
    brake = yielding_effort(own, leader, plan("me", "ramp", s, speed), conflict).stopping
    stop = s + DT * np.maximum(speed - brake * DT * np.arange(30_000), 0).sum()
    assert stop == pytest.approx(135 + RAMP.guard.margin, abs=0.05)


@pytest.mark.parametrize("seed", range(20))
def test_whoever_relies_on_a_promise_is_yielded_to_however_packets_are_lost(seed):
    """One changes its mind at random. The other hears three in ten of its plans, up to 0.3 s late."""
    draw, maker, taker = random.Random(seed), PromiseBook("maker", 1.0), PromiseBook("taker", 1.0)
    yields, sent, heard, relied, free = True, [], [], 0, 0
    for now in np.arange(600) / 10:
        yields ^= draw.random() < 0.05
        sent.append(plan("maker", "main", 0, 0, now, ("taker",) * yields))
        maker.make(sent[-1])
        if draw.random() < 0.3:
            heard = [max([*heard, draw.choice(sent[-4:])], key=lambda each: each.time)]
        is_relied_on, is_bound = taker.received(heard).get("maker", 0.0) > now, "taker" in maker.binding(now, {})
        assert is_bound or not is_relied_on
        assert is_bound == any(each.leaders and each.time + 1.0 >= now for each in sent[-12:])
        relied, free = relied + is_relied_on, free + (not is_bound)
    assert relied and free


def test_a_promise_in_return_lets_the_maker_off():
    book = PromiseBook("me", 1.0)
    book.make(plan("me", "main", 0, 0, 0.0, ("other",)))
    book.make(plan("me", "main", 0, 0, 0.1))
    assert book.binding(0.2, {}) == ("other",)
    assert book.binding(0.2, book.received([plan("other", "ramp", 0, 0, 0.1, ("me",))])) == ()
