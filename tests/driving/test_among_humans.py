"""Whole runs in which automated vehicles and humans merge."""

import numpy as np
import pytest

OFF = {"planner.among_humans": False}
RADIO_OFF = {"time": 1.0, "vehicle": "cav4", "do": "radio_off", "duration": 8}


def car(name, route, s, speed=20, driver="cav"):
    return {"id": name, "route": route, "s": s, "speed": speed, "driver": driver}


def listed(vehicles, duration=40, **more):
    return {
        "vehicles": vehicles,
        "traffic": {"main": 0.001, "ramp": 0},
        "duration": duration,
        "flow.warm_up": 0,
        **more,
    }


def at(run, name, x, column="time"):
    table = run.table(name)
    return np.interp(x, table["x"], table[column])


PLATOON = [car(f"m{k}", "main", 260 - 20 * k) for k in range(12)]


def test_a_platoon_opens_a_gap_for_a_human_who_would_otherwise_stop(drive):
    settings = listed([*PLATOON, car("h", "ramp", 170, driver="human")], 30)
    run, without = drive("flow", settings), drive("flow", settings | OFF)
    assert run.table("h")["speed"].min() > 9 and without.table("h")["speed"].min() < 3
    assert at(run, "m0", 500) < at(run, "h", 500) < at(run, "m11", 500)
    assert run.summary["comfortable_share"] == 1


def test_a_lone_vehicle_lets_a_human_in_too(drive):
    run = drive("flow", listed([car("a", "main", 180), car("h", "ramp", 200, driver="human")], 25))
    assert at(run, "h", 500) < at(run, "a", 500) and run.table("h")["speed"].min() > 9


def test_a_vehicle_sets_the_pace_of_the_humans_behind_it(drive):
    train = [car("a", "main", 150), *(car(f"h{k}", "main", 115 - 35 * k, driver="human") for k in range(3))]
    slow, usual, free = (drive("flow", listed(train, 25) | each) for each in ({"planner.pace": 0.5}, {}, OFF))
    assert (
        11 < at(slow, "a", 460, "speed") < 15.5 < at(usual, "a", 460, "speed") < 18 < 21 < at(free, "a", 460, "speed")
    )
    assert at(slow, "h0", 440, "speed") + 1 < at(usual, "h0", 440, "speed") < at(free, "h0", 440, "speed") - 1


@pytest.mark.parametrize("s", [300, 478])
def test_a_silent_vehicle_that_stands_for_good_on_the_ramp_does_not_block_the_road(drive, s):
    broken = car("broken", "ramp", s, 0, "human") | {"model": lambda view: -1.0}
    run = drive("flow", listed([*PLATOON[:4], broken], 50))
    assert all(run.table(f"m{k}")["x"].max() > 600 for k in range(4))


@pytest.mark.slow
def test_mixed_traffic_gets_through_sooner_with_a_place_for_the_humans(drive):
    settings = {"humans.share": 0.3, "duration": 90, "flow.warm_up": 0, "traffic": {"main": 1800, "ramp": 1200}}
    traffic, without = (drive("flow", settings | each).summary["traffic"] for each in ({}, OFF))
    assert traffic["served"] > without["served"] and traffic["effort"] < without["effort"]


def test_with_no_humans_the_setting_changes_nothing(drive):
    on, off = (drive("flow", {"duration": 20, "flow.warm_up": 0} | each).table() for each in ({}, OFF))
    assert np.array_equal(on["x"], off["x"])


@pytest.mark.parametrize("settings", [{"v2x.loss": 1}, {"events": [RADIO_OFF]}])
def test_automated_vehicles_do_not_take_each_other_for_humans_when_radios_fail(drive, settings):
    on, off = (drive("ramp", {"start.per_route": 3, "duration": 10} | settings | each).table() for each in ({}, OFF))
    assert np.array_equal(on["x"], off["x"])
