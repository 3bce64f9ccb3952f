"""Classes of vehicles, and the declaration of detectors."""

import csv
from collections import Counter
from itertools import islice
from pathlib import Path

import numpy as np
import pytest

from cav_core.config.scenario import dump_scenario, load_scenario
from cav_tools import api
from merge_world.checks.cautions import warnings_for
from merge_world.traffic.arrivals import arrivals

START = {"id": "a", "route": "main", "s": 20, "speed": 10}
BUS = {"length": 11, "width": 2.4, "wheelbase": 5.5, "cruise": 15, "share": 0.2}


@pytest.mark.parametrize(
    ("own", "settings", "expected"),
    [
        ({}, {}, ("car", 4.5, 1.8, 2.7, 7, 2.4, 30)),
        ({"class": "truck"}, {}, ("truck", 12, 2.5, 6, 6, 0.8, 23.6)),
        ({"class": "truck", "length": 16, "cruise": 25, "max_accel": 7}, {}, ("truck", 16, 2.5, 8, 7, 0.8, 25)),
        ({"class": "Truck"}, {"classes.truck.length": 10}, ("truck", 10, 2.5, 5, 6, 0.8, 23.6)),
        ({"length": 9}, {}, ("truck", 9, 1.8, 5.4, 6, 0.8, 23.6)),
        ({"length": 9, "class": "car"}, {}, ("car", 9, 1.8, 5.4, 7, 2.4, 30)),
        ({"class": "bus"}, {"classes.bus": BUS}, ("bus", 11, 2.4, 5.5, 7, 2.4, 15)),
        ({}, {"classes.car": {"length": 5, "engine_accel": 2}}, ("car", 5, 1.8, 3, 7, 2, 30)),
        ({"class": "truck"}, {"vehicle.max_accel": 4}, ("truck", 12, 2.5, 6, 4, 0.8, 23.6)),
        (
            {"class": "truck"},
            {"vehicle.max_accel": 4, "classes.truck.max_accel": 6},
            ("truck", 12, 2.5, 6, 6, 0.8, 23.6),
        ),
        ({}, {"vehicle.length": 9, "vehicle.engine_accel": 1.5}, ("truck", 9, 1.8, 2.7, 6, 1.5, 23.6)),
    ],
)
def test_a_vehicles_own_values_beat_its_class_which_beats_the_section_vehicle(own, settings, expected):
    scenario = api.load("motorway_small", settings | {"vehicles": [START | own]})
    Path("dump.yaml").write_text(dump_scenario(scenario))
    assert load_scenario("dump.yaml") == scenario
    body, start = scenario.body(scenario.vehicles[0]), scenario.vehicles[0]
    found = body.length, body.width, body.wheelbase, body.max_accel, body.engine_accel, scenario.cruise(start)
    assert scenario.class_of(start) == expected[0] and found == pytest.approx(expected[1:])


def test_layers_change_single_keys_and_remove_a_class():
    Path("base.yaml").write_text("version: 3\nbase: ramp\nclasses: {truck: {mass: 9000}, bus: {length: 11}}")
    Path("top.yaml").write_text("version: 3\nbase: base.yaml\nclasses: {truck: {cruise: 20}}")
    classes = load_scenario("top.yaml", ["classes.truck.width=2.6"]).classes
    assert (classes["truck"].mass, classes["truck"].cruise, classes["truck"].width) == (9000, 20, 2.6)
    assert (classes["bus"].mass, classes["car"].mass) == (20000, 1830)
    assert (
        load_scenario("top.yaml", ["classes.bus=null", "classes.truck=null"]).classes == load_scenario("ramp").classes
    )


def test_a_list_in_a_table_has_a_class_and_a_time():
    Path("list.csv").write_text("id;route;s;speed;Class;Time (s)\na;main;20;10;;\nb;main;20;10;TRUCK;2,5\n")
    vehicles = api.load("ramp", {"vehicles": "list.csv"}).vehicles
    assert [(each.class_, each.time) for each in vehicles] == [(None, 0), ("truck", 2.5)]


def test_each_class_arrives_with_its_share_and_changes_nobodys_time():
    plain = api.load("motorway", {"flow.truck_share": 0.1})
    mixed = api.load("motorway", {"flow.truck_share": 0.1, "classes.bus": BUS})
    before, after = (list(islice(arrivals(scenario), 1000)) for scenario in (plain, mixed))
    counts = Counter(mixed.class_of(start) for _, start in after)
    assert dict(counts) == pytest.approx({"car": 700, "truck": 100, "bus": 200}, abs=35)
    assert [(time, start.class_ == "truck") for time, start in before] == [
        (time, start.class_ == "truck") for time, start in after
    ]


@pytest.mark.parametrize("driver", ["cav", "human"])
def test_a_truck_is_weaker_and_slower_whoever_drives_it(driver):
    settings = {"traffic.main": 3600, "traffic.ramp": 0, "flow.truck_share": 1, "classes.truck.cruise": 12}
    settings |= {"humans.share": float(driver == "human"), "duration": 8, "flow.warm_up": 0}
    truck = START | {"s": 300, "speed": 0, "class": "truck", "driver": driver}
    run = api.run(api.load("flow", settings | {"vehicles": [truck]}))
    assert 0.7 < np.diff(run.table("a")["speed"]).max() * 10 <= 0.801
    assert run.table("cav1")["speed"] == pytest.approx(12, abs=0.3)
    trips = {row["vehicle"]: row for row in csv.DictReader((run.folder / "vehicles.csv").read_text().splitlines())}
    assert abs(float(trips["cav1"]["time_lost_s"])) < 0.3


@pytest.mark.parametrize("preset", ["paper", "paper_script"])
def test_under_the_papers_presets_a_truck_drives_as_a_long_car(preset):
    settings = {"preset": preset, "road.speed_limit": 30, "vehicles": [START | {"length": 12}]}
    truck, car = (api.load("ramp", settings | {"road.truck_length": length}) for length in (7.5, 100))
    start = truck.vehicles[0]
    assert truck.class_of(start) == "truck" and truck.body(start) == car.body(start) and truck.cruise(start) == 30


@pytest.mark.parametrize("name", ["flow", "motorway"])
def test_trucks_break_no_assumption_of_the_guard_unless_their_brakes_are_too_weak(name):
    settings = {"flow.truck_share": 0.1, "humans.share": 0.3}
    assert warnings_for(api.load(name, settings)) == []
    (warning,) = warnings_for(api.load(name, settings | {"classes.truck.max_accel": 3}))
    assert "guard.follower_brake" in warning and "arriving trucks" in warning


def test_a_model_truck_has_the_scale_of_its_road():
    scenario = api.load("f1tenth", {"vehicles": [START | {"s": 3, "speed": 1, "class": "truck"}]})
    assert scenario.body(scenario.vehicles[0]).length == 1.2 and warnings_for(scenario) == []


def test_a_misspelt_class_is_warned_of():
    assert "(did you mean truck?)" in warnings_for(api.load("ramp", {"classes.trucks.mass": 9000}))[0]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"vehicles": [START | {"class": "truk"}]}, "has the class 'truk' (did you mean truck?); allowed: car, truck"),
        ({"classes.truck.mas": 1}, "classes.truck.mas is an unknown key (did you mean mass?)"),
        ({"classes.truck.mass": 0}, "classes.truck.mass is 0; allowed"),
        ({"classes.truck.share": 0.1}, "flow.truck_share gives the share"),
        ({"classes.Truck.mass": 9000}, "lower case"),
        ({"classes": {"=bus": {}}}, "would not stay text"),
        ({"classes.bus.share": 0.6, "flow.truck_share": 0.5}, "add up to 1.1"),
        ({"detectors": [{"name": "d", "route": "mian", "s": 5}]}, "route 'mian' (did you mean main?)"),
        ({"detectors": [{"name": "d", "route": "main", "s": 301}]}, "lies off its route at s = 301"),
        ({"detectors": [{"name": "d", "route": "ramp", "s": -99}]}, "lies off its route"),
        ({"detectors": [{"name": "d", "route": "main", "s": s} for s in (5, 9)]}, "two are named 'd'"),
        ({"detectors": [{"name": "=1+1", "route": "main", "s": 5}]}, "would not stay text"),
    ],
)
def test_a_bad_class_or_detector_is_refused(settings, words):
    with pytest.raises(api.InputError) as refusal:
        api.load("ramp", settings)
    assert words in str(refusal.value)
