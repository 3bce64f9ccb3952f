"""Scenarios that the method does not suit are named before the run, and a result claims no more than is true."""

import re
from pathlib import Path

import pytest

from cav_tools import api
from merge_world.checks.cautions import warnings_for

FAULTS = Path(__file__).absolute().parent / "faults"


def warnings(source, settings=None, on_ros=False):
    return " ".join(warnings_for(api.load(source, settings), on_ros))


@pytest.mark.parametrize("settings", [{}, {"planner.method": "consensus"}, {"preset": "paper"}])
@pytest.mark.parametrize("source", ["ramp", "t_junction", "crossroads"])
def test_the_papers_scenarios_get_none_of_these_warnings(source, settings):
    assert not re.search("consensus|humans|ros.pool", warnings(source, settings, on_ros=True))


def test_slots_that_do_not_suit_a_motorway_are_named_with_settings_that_do(invoke, drive):
    source = FAULTS / "consensus_on_motorway.yaml"
    printed = invoke("sim", source, "--set", "duration=0.1").output
    advice = {key: int(value) for key, value in re.findall(r"(planner\.\w+)=(\d+)", printed)}
    assert printed.startswith("Warning") and {"planner.horizon", "planner.slot_length"} <= advice.keys()
    assert not warnings(source, advice)
    assert drive(source).table()["speed"].min() < 1 < 10 < drive(source, advice).table()["speed"].min()


def test_humans_at_a_junction_are_warned_of_and_those_at_a_ramp_are_not(invoke):
    printed = invoke("sim", FAULTS / "humans_lock_crossroads.yaml", "--set", "duration=0.1").output
    assert printed.startswith("Warning: Junctions are not for humans")
    assert "Junctions" not in warnings("ramp", {"humans.share": 0.5})


def test_a_small_pool_is_warned_of_on_ros_alone():
    source = FAULTS / "full_pool.yaml"
    needed = re.search(r"ros.pool is 2, and this traffic needs about (\d+)", warnings(source, on_ros=True))
    assert int(needed[1]) >= api.run(api.load(source)).summary["vehicles"]
    assert not warnings(source) and not warnings(source, {"ros.pool": int(needed[1])}, on_ros=True)


def test_the_result_names_the_longest_wait_and_the_status_stays_0(invoke):
    stop = "events=[{time: 0, vehicle: m0, do: brake, duration: 14}]"
    starved = FAULTS / "ramp_starves_beside_humans.yaml"
    result = invoke("sim", starved, "--set", "duration=20", "--set", stop, "--out", "run")
    assert result.exit_code == 0 and result.output.startswith("Safe for 20 s")
    table = api.Run("run").table("r")
    stood = table["time"][table["speed"] < 0.2].max()
    assert stood > 15 and f"that of r, which stood for {stood:.0f} s" in result.output
    assert api.Run("run").summary["longest_wait_s"] == pytest.approx(stood, abs=0.2)


def test_a_run_that_its_duration_ends_says_that_it_was_safe_for_that_long(invoke):
    pair = "vehicles=[{id: a, route: main, s: 250, speed: 20}, {id: b, route: main, s: 270, speed: 20}]"
    assert invoke("sim", "ramp", "--set", pair, "--set", "duration=1").output.startswith("Safe for 1 s: 0 of 2")
    assert invoke("sim", "ramp", "--set", pair, "--set", "duration=9").output.startswith("Safe and complete: 2 of 2")


def test_a_road_that_crosses_after_a_merge_is_warned_of_and_a_second_ramp_is_not():
    routes = [route.model_dump() for route in api.load("ramp").road.routes]
    crossing = {"name": "across", "points": [[220, -150, 4], [220, 100, 4]]}
    second = {"name": "second", "points": [[0, 4.5, 4.5], [240, 4.5, 4.5]], "joins": "main", "join_from": 200}
    assert "from ramp agree on no order" in warnings("ramp", {"road.routes": [*routes, crossing]})
    assert not warnings("ramp", {"road.routes": [*routes, second]})


def test_a_run_that_would_end_before_a_vehicles_patience_does_is_warned_of():
    assert "Raise world_model.stall_time" in warnings("ramp", {"planner.patience": 20})
    assert not warnings("ramp", {"planner.patience": 20, "world_model.stall_time": 60})
