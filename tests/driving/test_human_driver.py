"""The human driver in whole runs: the faults that it must not have, what it does for others, and how drivers differ."""

from pathlib import Path

import numpy as np
import pytest

from cav_tools import api
from merge_world.traffic.temperament import temperament_of

FAULTS = Path(__file__).absolute().parent / "faults"
WIDTH = 3.5
TRUCK = {"class": "truck"}


def human(name, s, speed, lane=0, route="main", **more):
    return {"id": name, "route": route, "lane": lane, "s": s, "speed": speed, "driver": "human"} | more


def steady(name, s, speed, lane=0, **more):
    return human(name, s, speed, lane, cruise=speed, **more)


def breakdown(name, time=0, **more):
    return {"time": time, "vehicle": name, "do": "brake"} | more


def road(vehicles, duration, lanes=2, ramp=False, events=(), **main):
    """At 30 m/s. The ramp's lane line runs from 300 to 500 m."""
    routes = [{"name": "main", "points": [[0, 0, WIDTH], [1500, 0, WIDTH]], "lanes": lanes} | main]
    if ramp:
        points = [[x, -WIDTH, WIDTH] for x in (50, 300, 500)]
        routes.append({"name": "ramp", "points": points, "joins": "main", "join_from": 300})
    return {"road.routes": routes, "vehicles": vehicles, "traffic": {}, "duration": duration, "events": list(events)}


def lanes_of(run, name):
    """Those that it was in, one after the other, by its y."""
    lanes = np.round(run.table(name)["y"] / WIDTH).astype(int)
    return lanes[np.r_[True, np.diff(lanes) != 0]].tolist()


def last_x(run, name):
    return run.table(name)["x"][-1]


@pytest.fixture
def drive(drive):
    """Humans must not touch each other either."""

    def run(*arguments, **keywords):
        result = drive(*arguments, **keywords)
        assert not result.summary["other_contacts"]
        return result

    return run


@pytest.mark.slow
def test_in_light_traffic_nearly_all_merge_without_stopping(drive, table):
    run = drive(FAULTS / "human_ramp_starves.yaml", safe=False)
    trace, from_ramp = run.table(), [trip for trip in table(run.folder, "vehicles.csv") if trip["route"] == "ramp"]
    stopped = set(trace["vehicle"][trace["speed"] < 0.1])
    assert run.summary["verdict"] == "ok" and len(from_ramp) > 60 and len(stopped) <= 0.03 * len(from_ramp)


def test_a_slow_driver_takes_a_long_gap_without_stopping(drive):
    run = drive(FAULTS / "slow_human_refuses_gap.yaml", {"duration": 12})
    assert last_x(run, "slow") > 500 and run.table("slow")["speed"].min() > 10


def test_the_slow_driver_keeps_the_slow_lane_and_is_passed(drive):
    run = drive(FAULTS / "humans_weave_together.yaml", {"duration": 20})
    assert lanes_of(run, "slow") == [0] and lanes_of(run, "fast") == [0, 1, 0]
    assert last_x(run, "fast") > last_x(run, "slow")


def test_a_driver_leaves_a_lane_with_a_lower_limit(drive):
    run = drive(FAULTS / "human_ignores_faster_lane.yaml")
    assert lanes_of(run, "human") == [0, 1] and run.table("human")["speed"][-1] > 29


def test_a_driver_crosses_two_lanes_to_get_round_two_breakdowns(drive):
    run = drive(FAULTS / "human_stuck_behind_two.yaml", {"duration": 30})
    assert lanes_of(run, "human")[:3] == [0, 1, 2] and run.summary["finished"] == 1


@pytest.mark.filterwarnings("ignore:humans.courtesy")
@pytest.mark.parametrize(("fault", "name"), [("human_stuck_in_bend", "h8"), ("human_truck_clips_ramp_end", "h3")])
def test_a_driver_gets_through_and_stays_on_the_road(drive, table, fault, name):
    run = drive(FAULTS / f"{fault}.yaml", {"duration": 50})
    assert [trip["finished"] for trip in table(run.folder, "vehicles.csv") if trip["vehicle"] == name] == ["1"]


@pytest.mark.parametrize("kind", [{}, TRUCK], ids=["cars", "trucks"])
def test_a_standing_queue_gets_round_its_head_that_breaks_down_as_it_should_set_off(drive, kind):
    """Two stops hold both lanes until the queue has closed up. Only then does the one in it become a breakdown."""
    queue = [human(f"q{k}", 200 - 45 * k, 8, **kind) for k in range(4)]
    events = [breakdown("first", duration=40), breakdown("beside", duration=40), breakdown("q0", 39)]
    run = drive("motorway", road([human("first", 260, 0), human("beside", 260, 0, 1), *queue], 95, events=events))
    stuck = [each["id"] for each in queue if last_x(run, each["id"]) < 300]
    assert stuck == ["q0"]


def test_a_driver_keeps_the_room_to_pass_a_leader_that_breaks_down_at_speed(drive):
    stream = [steady(f"s{k}", 150 - 40 * k, 28, 1) for k in range(4)]
    vehicles = [steady("broken", 140, 28), steady("a", 100, 28), *stream]
    run = drive("motorway", road(vehicles, 30, events=[breakdown("broken", 1)]) | {"humans.reaction": 0.5})
    assert last_x(run, "a") > last_x(run, "broken") + 20


def test_a_stream_lets_in_a_driver_who_stands_at_the_end_of_the_ramp(drive):
    stream = [steady(f"m{k}", 480 - 32 * k, 20) for k in range(14)]
    run = drive("motorway", road([*stream, human("r", 488, 0, route="ramp")], 30, 1, ramp=True))
    assert last_x(run, "m13") < last_x(run, "r") and run.table()["accel"].min() > -4


def test_nobody_waits_for_a_breakdown_on_the_ramp(drive):
    vehicles = [steady("m", 200, 25), human("r", 470, 0, route="ramp")]
    run = drive("motorway", road(vehicles, 15, 1, ramp=True, events=[breakdown("r")]))
    assert run.table("m")["speed"].min() == 25


def test_a_driver_merges_into_a_dense_stream_at_a_short_gap_and_then_relaxes(drive):
    """The stream has no gap at the usual 1.2 s. The short one that the driver takes then grows again."""
    stream = [human(f"m{k}", 290 - 30.5 * k, 20, cruise=20 + bool(k)) for k in range(8)]
    run = drive("motorway", road([*stream, human("r", 185, 20, route="ramp", cruise=21)], 55, 1, ramp=True))
    trace, merger = run.table(), run.table("r")

    def time_gap(time):
        now = trace["time"] == time
        x = merger["x"][merger["time"] == time][0]
        return (trace["x"][now & (trace["x"] > x)].min() - x - 4.5 - 2) / merger["speed"][merger["time"] == time][0]

    merged = merger["time"][np.argmax(merger["y"] > -WIDTH / 2)]
    assert merger["speed"].min() > 14 and trace["accel"].min() > -3
    assert 0.6 < time_gap(merged) < 1.05 and time_gap(55) > 1.13


@pytest.mark.parametrize("spans", [[], [{"lane": 0, "end": 1400}]], ids=["open", "ends_far_on"])
def test_a_driver_waits_for_a_slow_one_on_the_fast_side_to_move_over(drive, spans):
    vehicles = [steady("slow", 90, 22, 1), steady("fast", 20, 30)]
    run = drive("motorway", road(vehicles, 14 if spans else 26, spans=spans))
    slow, fast = run.table("slow"), run.table("fast")
    abreast = np.abs(fast["x"] - slow["x"]) < 5
    assert (fast["y"][abreast] > slow["y"][abreast]).all() and (spans or fast["x"][-1] > slow["x"][-1])


@pytest.mark.parametrize(("speed", "allowed"), [(22, True), (10, False)], ids=["allowed", "slow_traffic"])
def test_a_driver_passes_on_the_slow_side_where_that_is_allowed(drive, speed, allowed):
    vehicles = [steady("slow", 50, speed, 1), steady("fast", 20, 30)]
    run = drive("motorway", road(vehicles, 6) | {"road.pass_on_slow_side": allowed})
    assert lanes_of(run, "fast") == [0] and last_x(run, "fast") > last_x(run, "slow")


def test_a_truck_passes_a_much_slower_vehicle(drive):
    run = drive("motorway", road([steady("slow", 150, 10), human("truck", 50, 22, **TRUCK)], 16))
    assert lanes_of(run, "truck") == [0, 1, 0] and last_x(run, "truck") > last_x(run, "slow")


@pytest.mark.parametrize("flaw", [{"max_accel": 3}, {"delay": 0.2, "accel_lag": 0.4}], ids=["weak", "late"])
def test_a_driver_with_no_gap_stops_before_the_end_of_the_ramp_whatever_its_brakes(drive, flaw):
    wall = [human(f"x{k}", 300 + 9 * k, 0) for k in range(25)]
    vehicles = [*wall, human("r", 200, 25, route="ramp", **flaw)]
    run = drive("motorway", road(vehicles, 22, 1, ramp=True, events=[breakdown(each["id"]) for each in wall]))
    assert 480 < last_x(run, "r") < 497 and run.table("r")["speed"][-1] == 0


@pytest.mark.parametrize("start", [{"s": 455}, {"s": 200, "delay": 0.3, "steer_lag": 0.3}], ids=["late", "lagging"])
def test_a_driver_merges_on_an_empty_road(drive, start):
    run = drive("motorway", road([human("r", 0, 25, route="ramp") | start], 16, 1, ramp=True))
    assert lanes_of(run, "r") == [-1, 0] and run.table("r")["accel"].min() > -4


def test_a_driver_steers_back_if_an_automated_vehicle_takes_its_gap(drive):
    """Both set out for the middle lane at once, from either side, and neither sees a signal of the other."""
    cav = human("cav", 100, 25, 2, driver="cav")
    vehicles = [steady("slow", 190, 15), steady("h", 100, 25), cav]
    run = drive("motorway", road(vehicles, 12, 3, spans=[{"lane": 2, "end": 260}]))
    assert lanes_of(run, "cav")[:2] == [2, 1] and run.summary["min_gap_m"] > 0.5


def test_each_driver_follows_at_the_gap_of_its_own_temperament(drive):
    followers = [human(f"h{k}", 90 - 18 * k, 6) for k in range(4)]
    run = drive("motorway", road([steady("slow", 110, 6), *followers], 90, 1) | {"humans.time_gap_spread": 0.5})
    ends = [last_x(run, name) for name in ("slow", "h0", "h1", "h2", "h3")]
    time_gaps = [temperament_of(run.scenario, each["id"]).time_gap for each in followers]
    assert np.ptp(time_gaps) > 0.2
    assert -np.diff(ends) == pytest.approx([4.5 + 2 + 6 * time_gap for time_gap in time_gaps], abs=0.15)


def test_each_driver_pulls_away_with_the_acceleration_of_its_own_temperament(drive):
    run = drive("motorway", road([human("g", 10, 0), human("h", 500, 0)], 1, 1) | {"humans.accel_spread": 0.5})
    accels = [temperament_of(run.scenario, name).accel for name in "gh"]
    assert [run.table(name)["speed"][-1] for name in "gh"] == pytest.approx(accels, rel=0.02) and np.ptp(accels) > 0.05


def test_spreads_keep_within_their_shares_and_leave_the_other_draws_alone():
    usual, wide = api.load("flow"), api.load("flow", {"humans.time_gap_spread": 0.3})
    before, after = ([temperament_of(each, f"cav{k}") for k in range(400)] for each in (usual, wide))
    assert {(each.time_gap, each.accel) for each in before} == {(1.2, 1.5)}
    assert [each.speed_share for each in before] == [each.speed_share for each in after]
    gaps = [each.time_gap for each in after]
    assert 0.84 <= min(gaps) < 0.87 and 1.53 < max(gaps) <= 1.56


def test_a_driver_brakes_later_by_the_reaction_time(drive):
    def braking_begins(reaction):
        pair = [steady("a", 100, 20), human("h", 100 - 4.5 - 2 - 1.2 * 20, 20, cruise=22)]
        run = drive("motorway", road(pair, 5, 1, events=[breakdown("a", 2, accel=-5)]) | {"humans.reaction": reaction})
        return run.table("h")["time"][np.argmax(run.table("h")["accel"] < -0.05)]

    assert braking_begins(0.6) - braking_begins(0) == pytest.approx(0.6, abs=0.01)


@pytest.mark.parametrize("s", [120, 124, 126])
def test_a_driver_who_crosses_a_blocked_lane_steeply_does_not_graze_the_breakdown(drive, s):
    vehicles = [
        human("truck", 340, 0, **TRUCK),
        human("r", 200 + s, 0, route="ramp"),
        human("head", 346, 0, route="ramp"),
    ]
    run = drive("motorway", road(vehicles, 15, ramp=True, events=[breakdown("truck", 0.3), breakdown("head")]))
    assert s > 120 or last_x(run, "r") > 350


def test_a_truck_that_pulls_ahead_leaves_a_car_the_gap_that_a_car_needs(drive):
    """By its own weak engine, the truck would take a gap of a metre to be enough for a follower that it outruns."""
    vehicles = [steady("car", 330, 18.5), steady("fast", 322, 27, 1), steady("truck", 338, 20.6, route="ramp", **TRUCK)]
    run = drive("motorway", road(vehicles, 10, ramp=True))
    assert lanes_of(run, "truck") == [-1, 0] and run.table()["accel"].min() > -2.5
