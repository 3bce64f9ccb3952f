"""A listed vehicle that enters later, and a brake event that ends."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest

from cav_tools import api
from merge_world.loop import Loop


def scenario(vehicles, length=200, **settings):
    road = {"speed_limit": 15, "routes": [{"name": "main", "points": [[0, 0, 3.5], [length, 0, 3.5]]}]}
    listed = [{"route": "main", "s": 20, "speed": 15} | vehicle for vehicle in vehicles]
    Path("road.yaml").write_text(json.dumps({"version": 3, "road": road, "vehicles": listed} | settings))
    return api.load("road.yaml")


def trips(run):
    return {row["vehicle"]: row for row in csv.DictReader((run.folder / "vehicles.csv").read_text().splitlines())}


def stop(vehicle, duration, time=1):
    return {"time": time, "vehicle": vehicle, "do": "brake", "duration": duration}


def standing(run, vehicle):
    table = run.table(vehicle)
    return table["time"][table["speed"] < 1e-3]


def test_a_vehicle_enters_at_its_time_or_once_it_has_room_and_the_run_waits(assert_safe):
    vehicles = [
        {"id": "a", "time": 0.7},
        {"id": "b", "time": 0.7, "driver": "human"},
        {"id": "c", "time": 30, "speed": 9},
    ]
    run = api.run(scenario(vehicles, length=80))
    assert_safe(run.folder)
    a, b, c = (trips(run)[name] for name in "abc")
    assert run.summary["verdict"] == "ok" and run.summary["finished"] == 3 and run.summary["warnings"] == []
    assert (a["entered_s"], c["entered_s"], run.table("c")["speed"][0], run.table("c")["s"][0]) == (
        "0.7",
        "30.0",
        9,
        20,
    )
    wait = float(b["entered_s"]) - float(b["scheduled_s"])
    assert b["scheduled_s"] == "0.7000" and 1 < wait < 3 and wait <= float(b["time_lost_s"]) + 0.1
    assert float(a["time_lost_s"]) == pytest.approx(0, abs=0.05)


def test_one_that_finds_no_room_loses_time_and_does_not_get_through():
    vehicles = [{"id": "a", "speed": 0, "driver": "human"}, {"id": "b", "time": 2}]
    events = [{"time": 0, "vehicle": name, "do": "brake"} for name in "ab"]
    summary = api.run(scenario(vehicles, events=events)).summary
    assert summary["verdict"] == "incomplete" and "b did not get through: it was due at 2 s" in summary["reasons"][1]
    assert summary["traffic"]["queued"] == 1
    assert summary["traffic"]["drivers"]["cav"]["time_lost_s"] == pytest.approx(summary["duration_s"] - 2)
    assert any("never entered" in note for note in summary["notes"])


def test_it_gets_its_turn_among_saturated_arrivals():
    truck = {"id": "t", "class": "truck", "time": 10, "driver": "human"}
    run = api.run(scenario([truck], traffic={"main": 9000}, humans={"share": 1}, duration=60, flow={"warm_up": 0}))
    later = [float(row["entered_s"]) for row in trips(run).values() if float(row["scheduled_s"]) > 10]
    assert run.summary["contacts"] == 0 and float(trips(run)["t"]["entered_s"]) < min(later)


def test_a_time_is_refused_for_a_real_car_and_warned_of_after_the_end():
    with pytest.raises(api.InputError, match="'a' has a time, and an external vehicle"):
        scenario([{"id": "a", "time": 1, "speed": 0}], external=["a"])
    summary = api.run(scenario([{"id": "a", "time": 5}], duration=1)).summary
    assert summary["warnings"] == ["The run ends at 1 s, before the time of these vehicles: a."]


def test_an_agent_with_a_time_is_waited_for():
    pytest.importorskip("pettingzoo")
    observation, info = api.gym_env(scenario([{"id": "a", "time": 2, "speed": 7}]), "a").reset(seed=0)
    assert info["time"] == pytest.approx(2) and api.Observation(*observation).speed == 7


@pytest.mark.parametrize(
    ("driver", "duration", "accel", "lag"), [("human", 20, -6, 0), ("cav", 16, -6, 0), ("cav", 0, -2, 0.3)]
)
def test_a_braked_vehicle_stands_for_the_duration_and_drives_on(driver, duration, accel, lag, assert_safe):
    vehicles = [{"id": "a", "s": 50, "driver": driver, "accel_lag": lag, "cruise": 15}, {"id": "b", "driver": "human"}]
    run = api.run(scenario(vehicles, length=260, events=[stop("a", duration) | {"accel": accel}]))
    assert_safe(run.folder)
    stood, summary = standing(run, "a"), run.summary
    assert stood[0] == pytest.approx(1 - 15 / accel, abs=0.11) and duration - 1e-6 <= np.ptp(stood) <= duration + 0.5
    assert (summary["verdict"], summary["finished"], summary["latched_faults"]) == ("ok", 2, 0)
    assert run.table("a")["speed"][-1] > 12 and summary["longest_wait_s"] < max(duration, 1)


def test_the_braking_of_an_event_leaves_a_controller_no_wrong_idea_of_its_car():
    loop = Loop(scenario([{"id": "a", "accel_lag": 0.3}], events=[stop("a", 1)], duration=8))
    *_, world = loop.steps()
    response = loop.stacks["a"].controller.estimator.speed_response
    assert world.vehicles["a"].state.speed > 3 and (response.gain, response.accel_lag) == pytest.approx((1, 0.3))


@pytest.mark.parametrize("end", [75, 83.8])
def test_neither_it_nor_its_queue_is_stuck_during_the_stop_or_just_after(end):
    vehicles = [{"id": name, "s": s, "speed": 5, "driver": "human"} for name, s in (("a", 50), ("b", 35), ("c", 20))]
    run = api.run(scenario(vehicles, events=[stop("a", 81)], duration=end))
    assert run.summary["longest_wait_s"] > 60 and run.table("c")["speed"][-1] < 0.15
    assert run.summary["verdict"] == "ok"


def test_a_stop_that_has_ended_excuses_nobody():
    events = [stop("a", 1), {"time": 5, "vehicle": "a", "do": "radio_off"}]
    loaded = scenario([{"id": "a", "driver": "human", "speed": 1}], events=events, duration=65)
    frozen = loaded.model_copy(update={"humans": loaded.humans.model_copy(update={"accel": 1e-4})})
    assert api.run(frozen).summary["verdict"] == "stuck"
