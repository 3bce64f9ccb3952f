"""Whole runs on roads with several lanes. What happened is read from the coordinates in the trace."""

import csv

import numpy as np
import pytest

from cav_core.errors import InputError
from cav_tools import api
from figures import encounters

WIDTH = 3.5
NO_RADIO = {"v2x.range": 0}
LAGGING = {"vehicle.delay": 0.2, "vehicle.accel_lag": 0.4, "vehicle.steer_lag": 0.2, "sensors.noise": 0.1}
TRUCK = {"length": 12, "width": 2.5}


def straight(length=700, **more):
    return {
        "name": "main",
        "points": [[-20, 0, WIDTH], [length + 20, 0, WIDTH]],
        "start": -20,
        "through": length,
    } | more


def ramp(y, p=250, q=400, **more):
    """It comes in from further out than ``y``."""
    out = np.sign(y)
    line = [(0, y + 9 * out), (p - 120, y + 3 * out), (p - 40, y + 0.3 * out), (p, y), (p + 20, y), (p + 40, y), (q, y)]
    return {"name": "ramp", "points": [[x, float(y), WIDTH] for x, y in line], "joins": "main", "join_from": p} | more


def car(name, lane, s, speed=30, route="main", **more):
    return {"id": name, "route": route, "lane": lane, "s": s, "speed": speed} | more


def broken(lane, s):
    return car("broken", lane, s, 0, driver="human", model=lambda view: -1.0)


def on(routes, vehicles, **more):
    return {"road.routes": routes, "vehicles": vehicles, "traffic": {}, "duration": None} | more


def lanes_of(run, name, side=1):
    """Those that it was in, one after the other, by its y."""
    lanes = np.round(side * run.table(name)["y"] / WIDTH).astype(int)
    return lanes[np.r_[True, np.diff(lanes) != 0]].tolist()


@pytest.mark.parametrize("driver", ["cav", "human"])
@pytest.mark.parametrize(("side", "sign"), [("left", 1), ("right", -1)])
def test_a_car_overtakes_a_truck_on_the_fast_side_and_goes_back(drive, driver, side, sign):
    vehicles = [car("a", 0, 0, driver=driver), car("truck", 0, 110, 15, cruise=15, through=300, **TRUCK)]
    run = drive("motorway", on([straight(950, lanes=2, side=side)], vehicles))
    assert lanes_of(run, "a", sign) == [0, 1, 0] and lanes_of(run, "truck", sign) == [0]
    table = run.table("a")
    assert (table["lane"] == np.round(sign * table["y"] / WIDTH)).all()
    assert table["speed"].min() > 20 and run.summary["comfortable_share"] == 1


@pytest.mark.parametrize("driver", ["cav", "human"])
def test_a_truck_goes_to_the_slow_lane_and_stays_behind_a_slower_one(drive, driver):
    vehicles = [car("truck", 1, 0, 22, driver=driver, **TRUCK), car("slow", 0, 130, 18, cruise=18)]
    run = drive("motorway", on([straight(lanes=2)], vehicles, duration=30))
    assert lanes_of(run, "truck") == [1, 0] and run.table("truck")["speed"][-1] < 20


@pytest.mark.parametrize("changes", [{}, NO_RADIO, {"planner.method": "none"}], ids=["radio", "no_radio", "no_plan"])
def test_a_platoon_gets_round_its_leader_that_stops_for_good(drive, changes):
    vehicles = [car(f"p{k}", 0, 130 - 30 * k, 25, cruise=25) for k in range(4)]
    vehicles += [car(f"o{k}", 1, 70 - 40 * k, 25, cruise=25) for k in range(3)]
    event = {"time": 1, "vehicle": "p0", "do": "brake"}
    run = drive("motorway", on([straight(330, lanes=2)], vehicles, events=[event], duration=45) | changes)
    assert run.summary["finished"] == len(vehicles) - 1


@pytest.mark.parametrize(("driver", "body"), [("cav", {}), ("human", {}), ("cav", TRUCK), ("human", TRUCK)])
def test_a_vehicle_steers_round_one_that_stands_from_a_standstill(drive, driver, body):
    start = 70 - (26 if body else 11)
    vehicles = [broken(0, 70), car("a", 0, start, 0, driver=driver, **body), car("other", 1, 140)]
    run = drive("motorway", on([straight(150, lanes=2)], vehicles, duration=38))
    assert run.table("a")["x"][-1] > 140 and run.summary["min_gap_m"] > 0.5


def test_word_of_a_blockage_lets_vehicles_leave_its_lane_at_speed(drive):
    vehicles = [broken(0, 500), car("scout", 1, 400, 12, cruise=12), car("a", 0, 110), car("b", 0, 85)]
    told, alone = (drive("motorway", on([straight(lanes=3)], vehicles, duration=16) | each) for each in ({}, NO_RADIO))
    assert told.table("b")["speed"].min() > 20 > alone.table("b")["speed"].min()


@pytest.mark.parametrize("ends", [0, 2])
def test_vehicles_leave_a_lane_that_ends(drive, ends):
    spans = [{"lane": ends, "end": 350}]
    vehicles = [car(f"v{lane}{k}", lane, 70 - 35 * k - 9 * lane, 25) for lane in range(3) for k in range(2)]
    vehicles.append(car("h", ends, 120, 25, driver="human"))
    run = drive("motorway", on([straight(450, lanes=3, spans=spans)], vehicles))
    table = run.table()
    assert (np.round(table["y"][table["x"] > 350] / WIDTH) != ends).all() and table["speed"].min() > 15


@pytest.mark.parametrize("lanes", [1, 2])
def test_each_vehicle_reaches_a_lower_limit_before_it_gets_there(drive, lanes):
    routes = [straight(lanes=lanes, speed_limits=[[430, 15], [520, 30]]), ramp(-WIDTH)]
    vehicles = [car("a", 0, 0), car("h", 0, 120, driver="human", cruise=33), car("r", 0, 50, route="ramp")]
    run = drive("motorway", on(routes, vehicles))
    for name in ("a", "h", "r"):
        table = run.table(name)
        inside = (table["x"] + table["length"] / 2 >= 430) & (table["x"] < 515)
        assert 12 < table["speed"][inside].max() < 15.1 and table["speed"][-1] > 19, name
    assert run.summary["comfortable_share"] == 1


def test_the_delay_is_counted_against_the_limits(drive):
    run = drive("motorway", on([straight(300, speed_limits=[[-20, 10]])], [car("a", 0, 0, 10)]))
    assert abs(run.summary["traffic"]["delay_s"]) < 0.3


def test_vehicles_move_over_for_a_busy_ramp_and_not_for_an_empty_one(drive):
    main = [car(f"m{k}", 0, 130 - 65 * k) for k in range(2)]
    merging = [car(f"r{k}", 0, 130 - 22 * k, route="ramp") for k in range(5)]
    routes = [straight(500, lanes=2), ramp(-WIDTH)]
    busy, empty = drive("motorway", on(routes, main + merging)), drive("motorway", on(routes, main))
    assert [lanes_of(busy, each["id"])[:2] for each in main] == [[0, 1]] * 2 and busy.table()["speed"].min() > 24
    assert [lanes_of(empty, each["id"]) for each in main] == [[0]] * 2


@pytest.mark.parametrize(
    "joining",
    [ramp(2 * WIDTH), ramp(-WIDTH, lanes=2, side="right"), ramp(-WIDTH, q=520, goes_on=True)],
    ids=["on_the_fast_side", "two_lanes", "goes_on"],
)
def test_ramps_of_every_kind_carry_mixed_traffic(drive, joining):
    mixed = {
        "traffic.main": 2000,
        "traffic.ramp": 1200,
        "humans.share": 0.3,
        "flow.truck_share": 0.1,
        "flow.warm_up": 0,
    }
    run = drive("motorway", on([straight(500, lanes=2), joining], [], duration=35) | mixed)
    assert run.summary["traffic"]["routes"]["ramp"]["served"] >= 3


@pytest.mark.parametrize("radio", encounters.RADIOS)
@pytest.mark.parametrize("seed", range(len(encounters.KINDS)))
def test_close_encounters_are_safe_with_lagging_cars(drive, seed, radio):
    run = drive("motorway", encounters.draw(seed) | encounters.RADIOS[radio] | LAGGING | {"duration": 9}, seed)
    assert run.summary["min_gap_m"] > 0.5


@pytest.mark.parametrize("far_driver", ["cav", "human"])
@pytest.mark.parametrize("radio", [{}, NO_RADIO], ids=["radio", "no_radio"])
def test_of_two_that_want_one_gap_from_opposite_sides_one_takes_it_first(drive, radio, far_driver):
    vehicles = [car("a", 0, 0, 25), car("b", 2, 0, 25, driver=far_driver)]
    vehicles += [car(f"slow{lane}", lane, 90, 12, cruise=12, planner="none", **TRUCK) for lane in (0, 2)]
    run = drive("motorway", on([straight(lanes=3)], vehicles, duration=14) | radio | {"road.truck_length": 20})
    a, b = run.table("a"), run.table("b")
    both_in = (np.abs(a["y"] - WIDTH) < WIDTH / 2 + 0.9) & (np.abs(b["y"] - WIDTH) < WIDTH / 2 + 0.9)
    assert 1 in lanes_of(run, "a") + lanes_of(run, "b") and (np.abs(a["x"] - b["x"])[both_in] > 7).all()


def test_a_vehicle_with_no_sensors_keeps_its_lane(drive):
    vehicles = [car("a", 1, 20, 25, cruise=25), car("h", 0, 20, 25, driver="human", cruise=25)]
    run = drive("motorway", on([straight(lanes=2)], vehicles, duration=8) | {"sensors.range": 0})
    assert lanes_of(run, "a") == [1]


@pytest.mark.parametrize("driver", ["cav", "human"])
@pytest.mark.parametrize("s", [78, 85, 95, 110])
def test_one_that_gives_up_steering_round_a_standing_vehicle_tries_again(drive, driver, s):
    fast = car("fast", 1, s, 33, driver="human", cruise=33)
    vehicles = [broken(0, 300), car("a", 0, 288, 0, driver=driver), fast, car("other", 0, 320)]
    run = drive("motorway", on([straight(350, lanes=2)], vehicles, duration=30))
    assert run.table("a")["x"][-1] > 345


@pytest.mark.parametrize("driver", ["cav", "human"])
@pytest.mark.parametrize("s", [230, 265])
def test_a_blockage_in_a_lane_that_ends_is_passed_before_the_merge_begins(drive, driver, s):
    vehicles = [broken(1, s), car("a", 1, s - 25, 0, driver=driver), car("other", 0, 490)]
    run = drive("motorway", on([straight(550, lanes=2, spans=[{"lane": 1, "end": 500}])], vehicles, duration=30))
    assert run.table("a")["x"][-1] > s + 20


@pytest.mark.parametrize("driver", ["cav", "human"])
def test_a_change_into_a_lane_that_ends_too_stays_able_to_stop_there(drive, driver):
    line = [car(f"h{k}", 0, 290 - 32 * k, 24, driver="human", cruise=24, **TRUCK) for k in range(9)]
    routes = [straight(450, lanes=2), ramp(-WIDTH, q=310, lanes=2, side="right")]
    run = drive("motorway", on(routes, [*line, car("a", 1, 200, 28, "ramp", driver=driver), car("other", 1, 400)]))
    assert run.summary["finished"] == run.summary["vehicles"]


def alone_in_its_lane(length):
    """A road with several lanes, of which the second begins too late to be used."""
    return straight(length, lanes=2, spans=[{"lane": 1, "start": length - 100}])


def test_a_dense_platoon_does_not_amplify_the_braking_of_its_head(drive):
    platoon = [car(f"p{k}", 0, 260 - 20.1 * k) for k in range(12)]
    run = drive("motorway", on([alone_in_its_lane(1200)], [car("slow", 0, 385, 8, cruise=8), *platoon], duration=17))
    hardest = [-run.table(each["id"])["accel"].min() for each in platoon]
    assert max(hardest[1:]) < hardest[0] < 4 and run.table()["speed"].min() > 7


def test_a_zipper_of_two_dense_platoons_merges_without_a_stop(drive):
    main = [car(f"m{k}", 0, 240 - 25 * k) for k in range(10)]
    merging = [car(f"r{k}", 0, 230 - 25 * k, route="ramp") for k in range(9)]
    routes = [alone_in_its_lane(1000), ramp(-WIDTH, p=550, q=750)]
    run = drive("motorway", on(routes, main + merging, duration=32))
    assert all(lanes_of(run, each["id"])[-1] == 0 for each in merging) and run.table()["speed"].min() > 10


def test_a_stream_of_slow_traffic_lets_a_queue_behind_a_blockage_in(drive):
    queue = [car(f"q{k}", 0, 388 - 11 * k, 0) for k in range(3)]
    stream = [car(f"s{k}", 1, 400 - 12.2 * k, 12, cruise=12) for k in range(30)]
    run = drive("motorway", on([straight(lanes=2)], [broken(0, 400), *queue, *stream], duration=27))
    last = run.table(stream[-1]["id"])["x"][-1]
    assert all(lanes_of(run, each["id"])[:2] == [0, 1] and run.table(each["id"])["x"][-1] > last for each in queue)


class KeepsItsLane:
    def __init__(self, scenario, start):
        self._standstill_gap = scenario.humans.standstill_gap

    def __call__(self, view):
        room = view.leader.gap - self._standstill_gap - view.speed if view.leader else np.inf
        return min(view.desired_speed - view.speed, room)

    def accepts_gap(self, view, ahead, behind):
        return False


def test_a_steep_change_into_the_middle_lane_does_not_stop_the_lane_beyond(drive):
    stream = [car(f"s{k}", 2, 300 - 20 * k, 8, cruise=8, driver="human", model=KeepsItsLane) for k in range(5)]
    run = drive("motorway", on([straight(lanes=3)], [broken(0, 300), car("a", 0, 288, 0), *stream], duration=8))
    assert lanes_of(run, "a") == [0, 1] and run.table()["accel"].min() > -2


def test_a_car_leaves_a_slow_lane_ahead_of_fast_traffic(drive):
    slow = [car(f"t{k}", 0, 330 + 30 * k, 17, cruise=17, **TRUCK) for k in range(2)]
    fast = [car(f"f{k}", 1, 330 - 110 * k) for k in range(4)]
    run = drive("motorway", on([straight(900, lanes=2)], [*slow, car("a", 0, 305, 17), *fast], duration=14))
    assert lanes_of(run, "a") == [0, 1] and run.table()["accel"].min() > -3


def test_nobody_yields_to_a_ramp_that_joins_beyond_the_blockage_of_its_lane(drive):
    vehicles = [broken(0, 300), car("a", 0, 110), car("r", 0, 130, route="ramp")]
    scenario = on([straight(lanes=2), ramp(-WIDTH, p=400, q=550)], vehicles, duration=2)
    with (drive("motorway", scenario | {"sensors.range": 200}).folder / "decisions.csv").open() as file:
        promises = [row for row in csv.DictReader(file) if (row["vehicle"], row["decision"]) == ("a", "promise")]
    assert [(row["other"], row["state"]) for row in promises] == [("r", "made"), ("r", "ended")]


def test_a_start_before_the_road_is_not_blamed_on_its_lane():
    with pytest.raises(InputError, match="starts off the road at s = -60"):
        api.load("motorway", on([straight(lanes=2)], [car("a", 1, -60)]))


@pytest.mark.parametrize("end", [10, 60])
def test_arrivals_are_safe_where_a_lane_ends_soon_after_the_road_begins(drive, end):
    mixed = {"traffic.main": 4000, "humans.share": 0.4, "flow.truck_share": 0.3, "flow.warm_up": 0}
    run = drive("motorway", on([straight(250, lanes=3, spans=[{"lane": 0, "end": end}])], [], duration=40) | mixed)
    assert run.summary["finished"] > 10


def test_a_human_does_not_wait_to_fall_in_behind_a_vehicle_that_stands(drive):
    vehicles = [broken(0, 293), car("h", 1, 300, 0, driver="human", **TRUCK), car("other", 0, 400)]
    run = drive("motorway", on([straight(550, lanes=2, spans=[{"lane": 1, "end": 450}])], vehicles, duration=15))
    assert run.table("h")["x"][-1] > 350
