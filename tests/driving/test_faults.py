"""Small scenarios that are easy to get wrong, each with its right result. The files are in faults/."""

from pathlib import Path

import numpy as np
import pytest

from cav_tools import api

FAULTS = Path(__file__).absolute().parent / "faults"
MARGIN = 1.0


@pytest.fixture
def fault(drive):
    return lambda name, settings=None: drive(FAULTS / f"{name}.yaml", settings)


def gaps(run, leader, follower):
    """From bumper to bumper along x, for as long as both are there."""
    ahead, behind = run.table(leader), run.table(follower)
    steps = min(len(ahead["x"]), len(behind["x"]))
    return ahead["x"][:steps] - behind["x"][:steps] - (ahead["length"][0] + behind["length"][0]) / 2


def says(run, key, *words):
    return any(all(word in sentence for word in words) for sentence in run.summary[key])


@pytest.mark.parametrize("gain", [0.9, 1.03, 1.1])
def test_a_car_with_a_speed_error_reaches_the_limit_and_stops_in_time(fault, gain):
    run = fault("speed_gain", {"plant.speed_gain": gain})
    speed = run.table("a")["speed"]
    assert 0.97 * 22.2 < speed.max() < 1.02 * 22.2 and speed[-1] < 1.5
    assert gaps(run, "parked", "a").min() >= MARGIN


def test_a_car_whose_sensors_fail_stops_short_of_what_it_saw_and_says_why(fault):
    run = fault("sensors_fail")
    assert run.table("a")["speed"][-1] == 0 and gaps(run, "parked", "a").min() >= MARGIN - 0.05
    assert says(run, "notes", "Stopped", "sensors", "a (at 2.8 s)")


def test_lagging_brakes_stop_the_margin_behind(fault):
    assert gaps(fault("rear_end_at_default_speed"), "lead", "next").min() >= MARGIN


def test_a_merging_car_leaves_weak_brakes_their_own_distance(fault):
    run = fault("cut_in_before_weak_brakes")
    merging, follower = run.table("m"), run.table("f")
    across = np.flatnonzero(merging["y"] + merging["width"] / 2 > -2.25)[0]
    speed, leader_speed = follower["speed"][across], merging["speed"][across]
    assert gaps(run, "m", "f")[across] >= 0.3 * speed + speed**2 / 6 - leader_speed**2 / 14 > 5


def test_a_start_too_near_a_human_gets_a_warning(fault, invoke):
    run = fault("human_outbrakes_guard")
    assert run.scenario.guard.unheard_brake == 8
    assert says(run, "warnings", "too near", "c is 11.0 m behind h and needs 20.6")
    printed = invoke("sim", FAULTS / "human_outbrakes_guard.yaml", "--set", "duration=0.2").output
    assert printed.index("Warning: The start is too near") < printed.index("Safety:")
    trusting = fault("human_outbrakes_guard", {"guard.unheard_brake": 7, "duration": 0.2})
    assert says(trusting, "warnings", "guard.unheard_brake") and not says(trusting, "warnings", "too near")


def test_it_keeps_to_a_speed_from_which_it_can_stop_within_what_it_sees(fault):
    run = fault("outruns_sensors", {"duration": 16})
    table = run.table("a")
    speed = table["speed"][table["time"] > 5]
    assert speed.max() > 20 and (0.3 * speed + speed**2 / 14).max() < 50 - 1.75 - MARGIN
    assert says(run, "warnings", "sensors.range", "a to 23.0") and gaps(run, "h", "a").min() >= MARGIN - 0.05


def test_a_slow_engine_does_not_make_it_weave(fault):
    assert fault("weave_with_delay_and_lag").summary["peak_lateral_accel"] < 2.3


def test_lagging_cars_merge_without_stopping(fault):
    run = fault("lag_aborts_merge")
    assert run.summary["finished"] == 4 and run.table()["speed"].min() > 10


def test_a_car_s_own_delay_is_planned_for_like_that_of_all(fault):
    own, shared = (
        fault("own_delay_not_planned"),
        fault("own_delay_not_planned", {"car.delay": None, "vehicle.delay": 0.3}),
    )
    assert gaps(own, "lead", "next")[-1] == pytest.approx(gaps(shared, "lead", "next")[-1], abs=0.3)
    assert gaps(own, "lead", "next")[-1] > MARGIN + 0.6 * 25 and own.summary["guard"]["steps"] == 0


def test_noise_alone_makes_nobody_brake_hard(fault):
    assert fault("noise_brakes_hard").table()["accel"].min() > -3


def test_the_edges_win_over_the_clearance(fault):
    summary = fault("clearance_beats_edges").summary
    assert summary["off_road"] == 0 and summary["peak_lateral_accel"] <= 4


def test_a_truck_stays_on_a_loop_unless_it_cannot_fit(fault):
    assert fault("truck_on_loop").table("t")["s"][-1] > 130
    truck = {"id": "t", "route": "ramp", "s": 35, "speed": 8, "length": 12, "width": 2.5}
    with pytest.raises(api.InputError, match=r"'t' does not fit on ramp at s = \d+ m .* needs a width of 4\.2\d m"):
        api.load(FAULTS / "truck_on_loop.yaml", {"vehicles": [truck]})


def test_a_loop_of_240_degrees_runs(fault):
    run = fault("loop_refused")
    assert run.summary["finished"] == 1 and 0 < np.diff(run.table()["s"]).min() < np.diff(run.table()["s"]).max() < 3


@pytest.mark.parametrize("platoon", [2, 6])
def test_a_standing_car_waits_for_a_gap_that_can_be_opened_gently(fault, platoon):
    main = [{"id": f"m{n}", "route": "main", "s": 125 - 18 * n, "speed": 20} for n in range(platoon)]
    run = fault(
        "platoon_slams_for_standing_car", {"vehicles": [{"id": "r", "route": "ramp", "s": 138, "speed": 0}, *main]}
    )
    assert run.summary["finished"] == platoon + 1 and run.table()["accel"].min() > -3


def test_a_car_goes_before_a_slow_truck_that_is_due_later(fault):
    run = fault("slow_truck_goes_first", {"duration": 20})
    assert run.table("car")["speed"].min() > 21 and run.table("car")["s"][-1] > run.table("truck")["s"][-1] + 50


def test_it_comes_to_rest_near_a_standing_car_and_so_does_the_queue_behind_it(fault):
    assert MARGIN < gaps(fault("stops_far_short"), "lead", "me")[-1] < 2 + 2
    queue = [{"id": name, "route": "main", "s": s, "speed": 10} for name, s in (("me", 20), ("next", 0))]
    run = fault("stops_far_short", {"vehicles": [*queue, {"id": "lead", "route": "main", "s": 70, "speed": 0}]})
    assert MARGIN < gaps(run, "lead", "me")[-1] < 4 and MARGIN < gaps(run, "me", "next")[-1] < 4


def test_it_does_so_on_a_metered_approach_too(drive):
    parked = [{"id": "p", "length": 3.5, "width": 1.7, "track": [[0, 130, 0, 0, 0], [99, 130, 0, 0, 0]]}]
    me = [{"id": "me", "route": "main", "s": 0, "speed": 15}]
    run = drive("flow", {"traffic": {}, "vehicles": me, "recorded": parked, "duration": 25})
    assert MARGIN < gaps(run, "p", "me")[-1] < 2 + 2


def test_a_short_lane_slows_a_car_only_as_the_lateral_limit_needs(fault):
    run = fault("short_lane_brakes")
    table = run.table()
    # The rule of docs/safety.md, for lanes 3.75 m apart and a body 1.7 m wide.
    share = (np.arccos(-(1.7 + 2 * 0.17) / 3.75) - np.arccos(1.7 / 3.75)) / np.pi
    assert table["speed"].min() == pytest.approx(1.05 * 15 / share / (np.pi * np.sqrt(3.75 / 6)), abs=0.5)
    assert run.summary["peak_lateral_accel"] < 3.3
    assert (table["y"][table["x"] < 150 - 3.5 / 2] + 1.7 / 2).max() < -3.75 / 2


def test_a_late_or_lossy_radio_is_no_worse_than_none_and_the_vehicles_say_why(fault):
    def cost(run):
        return np.array([run.summary["traffic"]["delay_s"], run.summary["rms_accel"]])

    silent = cost(fault("stale_radio_crawl", {"v2x.range": 0}))
    for poor in ({}, {"v2x.latency": 0, "v2x.loss": 0.9}):
        run = fault("stale_radio_crawl", poor)
        assert run.summary["finished"] == 4 and (cost(run) <= 1.03 * silent).all()
        assert (run.folder / "decisions.csv").read_text().count(",radio,,poor,") == 4
    assert cost(fault("stale_radio_crawl", {"planner.fall_back": False}))[0] > 1.2 * silent[0]


def test_vehicles_cooperate_again_once_the_radio_is_back(fault):
    outage = [{"time": 0.5, "vehicle": name, "do": "radio_off", "duration": 3.5} for name in "abcd"]
    run = fault("stale_radio_crawl", {"v2x.latency": 0, "events": outage, "duration": 9})
    decisions = (run.folder / "decisions.csv").read_text()
    assert decisions.count(",radio,,poor,") == decisions.count(",radio,,ended,") == 4
    assert ",promise," in decisions.rpartition(",radio,,ended,")[2]


def test_at_a_junction_a_late_radio_is_still_heeded(drive):
    run = drive("crossroads", {"junction.vehicles": 4, "v2x.latency": 0.7, "duration": 3})
    decisions = (run.folder / "decisions.csv").read_text()
    assert ",promise," in decisions and ",radio," not in decisions
