"""vehicles.csv, against the trace and against SUMO."""

import itertools
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from cav_tools import api
from cav_tools.sumo.programs import run_program
from merge_world.traffic.arrivals import arrivals

TRUCK_ENERGY = Path(__file__).absolute().parents[1] / "tools" / "faults" / "truck_energy.yaml"


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    settings = {"start.per_route": 3, "humans.share": 0.4, "duration": 17}
    return api.run(api.load("ramp", settings, 2), tmp_path_factory.mktemp("mixed"))


def test_each_trip_agrees_with_the_trace_and_with_the_summary(mixed, table):
    trips = table(mixed.folder, "vehicles.csv")
    assert len(trips) == 6 and {trip["finished"] for trip in trips} == {"0", "1"}
    assert {trip["driver"] for trip in trips} == {"cav", "human"}
    for trip in trips:
        trace = mixed.table(trip["vehicle"])
        accel = np.diff(trace["speed"]) / 0.1
        assert (trip["driver"], trip["route"], trip["length"]) == (trace["driver"][0], trace["route"][0], "3.5")
        assert float(trip["effort"]) == pytest.approx((accel**2).sum() / 10, abs=0.01)
        assert float(trip["hardest_braking"]) == pytest.approx(max(-accel.min(), 0), abs=0.001)
        delay = trace["time"][-1] - (trace["s"][-1] - trace["s"][0]) / 22.2
        assert (
            float(trip["delay_s"]) == pytest.approx(delay, abs=0.001) if trace["s"][-1] >= 300 else not trip["delay_s"]
        )
    for key in ("delay_s", "effort", "energy_wh", "fuel_ml"):
        values = [float(trip[key]) for trip in trips if trip["finished"] == "1" and trip["driver"] == "cav"]
        assert mixed.summary["traffic"]["drivers"]["cav"][key] == pytest.approx(np.mean(values), abs=0.001)


def test_comfort_agrees_with_the_outside_judge(mixed, table, outside_judge):
    trips = [trip for trip in table(mixed.folder, "vehicles.csv") if trip["driver"] == "cav"]
    uncomfortable = sorted(trip["vehicle"] for trip in trips if trip["comfortable"] == "0")
    assert uncomfortable == outside_judge(mixed.folder)["uncomfortable"]


def test_the_time_to_collision_and_the_fuel_of_steady_driving(table):
    def human(name, s, speed):
        return {"id": name, "route": "main", "s": s, "speed": speed, "driver": "human"}

    settings = {"vehicles": [human("a", 0, 20), human("b", 63.5, 10)], "duration": 2, "humans.model": lambda view: 0}
    follower, leader = table(api.run(api.load("ramp", settings)).folder, "vehicles.csv")
    assert (float(follower["min_ttc_s"]), leader["min_ttc_s"]) == (pytest.approx(4), "")
    assert float(leader["fuel_ml"]) == pytest.approx(2 * (0.1569 + 0.245 - 0.07415 + 0.05975))


def used_in_sumo(speeds, kind, what):
    """By vehicle, what SUMO's emission model gives for these speeds. ``kind`` ends the vehicles' type."""
    pytest.importorskip("sumo")
    nodes, edges, signs, vehicles = "", "", "", ""
    for row, (name, series) in enumerate(speeds.items()):  # each has a road of its own, whose limit follows the trace
        nodes += f'<node id="{name}0" x="0" y="{50 * row}"/><node id="{name}1" x="3000" y="{50 * row}"/>'
        edges += f'<edge id="{name}" from="{name}0" to="{name}1" speed="50"/>'
        steps = "".join(f'<step time="{k / 10}" speed="{max(speed, 1e-4)}"/>' for k, speed in enumerate(series))
        signs += f'<variableSpeedSign id="{name}" lanes="{name}_0">{steps}</variableSpeedSign>'
        vehicles += f'<vehicle id="{name}" type="e" depart="0" departSpeed="max"><route edges="{name}"/></vehicle>'
    kind = f'<vType id="e" accel="20" decel="20" sigma="0" speedDev="0" {kind}</vType>'
    for tag, text in {"nodes": nodes, "edges": edges, "additional": signs, "routes": kind + vehicles}.items():
        Path(f"{tag}.xml").write_text(f"<{tag}>{text}</{tag}>")
    run_program("netconvert", {"node-files": "nodes.xml", "edge-files": "edges.xml", "output": "net.xml"}, Path(), 60)
    options = {"net-file": "net.xml", "route-files": "routes.xml", "additional-files": "additional.xml"}
    options |= {"step-length": 0.1, "emission-output": "out.xml", "emission-output.precision": 5, "precision": 5}
    run_program("sumo", options | {"end": max(map(len, speeds.values())) / 10}, Path(), 60)
    used = {}
    for name, own in speeds.items():
        states = ElementTree.parse("out.xml").findall(f".//vehicle[@id='{name}']")[1 : len(own)]
        assert [float(state.get("speed")) for state in states] == pytest.approx(own[1:], abs=0.01)
        used[name] = sum(float(state.get(what)) for state in states) / 10
    return used


def test_the_electric_energy_is_that_of_sumo_on_the_same_speeds(mixed, table):
    ours = {trip["vehicle"]: float(trip["energy_wh"]) for trip in table(mixed.folder, "vehicles.csv")}
    speeds = {name: mixed.table(name)["speed"] for name in ours}
    assert ours == pytest.approx(used_in_sumo(speeds, 'emissionClass="Energy/default">', "electricity"), rel=0.01)


@pytest.mark.parametrize("load", [{}, {"mass": 38_000, "drag_area": 5, "rolling_resistance": 0.005}])
def test_a_trucks_energy_is_that_of_sumo_for_the_same_parameters(load, table):
    def accel(view):
        return 0.7 if view.time < 25 else 0.0 if view.time < 40 else -2.0

    truck = {"id": "t", "route": "main", "s": 20, "speed": 3, "class": "truck", "driver": "human"}
    settings = {"vehicles": [truck], "classes": {"truck": load}, "duration": 48, "humans.model": accel}
    scenario = api.load(TRUCK_ENERGY, settings)
    run, kind = api.run(scenario), scenario.classes["truck"]
    speeds = run.table("t")["speed"]
    assert speeds.max() > 20 and speeds[-1] < 5
    values = {
        "frontSurfaceArea": kind.drag_area,
        "airDragCoefficient": 1,
        "rollDragCoefficient": kind.rolling_resistance,
    }
    parameters = "".join(f'<param key="{key}" value="{value}"/>' for key, value in values.items())
    in_sumo = used_in_sumo(
        {"t": speeds}, f'emissionClass="Energy/default" mass="{kind.mass}">{parameters}', "electricity"
    )
    assert float(table(run.folder, "vehicles.csv")[0]["energy_wh"]) == pytest.approx(in_sumo["t"], rel=0.01)


def test_a_long_vehicle_has_a_trucks_energy_and_fuel_and_a_car_a_cars(table):
    run = api.run(TRUCK_ENERGY)
    trips = {trip["vehicle"]: trip for trip in table(run.folder, "vehicles.csv")}
    truck, car = trips["truck"], trips["car"]
    assert (truck["class"], car["class"]) == ("truck", "car")
    assert (float(car["energy_wh"]), float(car["fuel_ml"])) == pytest.approx((126.28, 43.72), abs=0.01)
    per_km = {key: 1000 * float(truck[key]) / float(truck["distance_m"]) for key in ("energy_wh", "fuel_ml")}
    assert 800 < per_km["energy_wh"] < 1200 and 220 < per_km["fuel_ml"] < 350
    assert run.summary["traffic"]["classes"]["truck"]["fuel_ml"] == pytest.approx(float(truck["fuel_ml"]), abs=0.001)


def test_arrivals_have_their_class_and_the_longest_queue_is_that_of_their_waits(table):
    settings = {"traffic": {"main": 9000, "ramp": 0}, "humans.share": 1, "duration": 25, "flow.warm_up": 0}
    scenario = api.load("flow", settings | {"classes": {"van": {"mass": 3000, "share": 0.5}}})
    run = api.run(scenario)
    due = {each.start.id: each for each in itertools.takewhile(lambda each: each.time <= 25, arrivals(scenario))}
    trips = {trip["vehicle"]: trip for trip in table(run.folder, "vehicles.csv")}
    assert {name: trip["class"] for name, trip in trips.items()} == {n: due[n].start.class_ or "car" for n in trips}
    assert list(run.summary["traffic"]["classes"]) == ["car", "van"]
    waits = [(each.time, float(trips[name]["entered_s"]) if name in trips else 99) for name, each in due.items()]
    longest = max(sum(since <= step / 10 < until for since, until in waits) for step in range(251))
    assert run.summary["traffic"]["max_queued"] == longest > 10


@pytest.mark.parametrize("load", [{}, {"mass": 3.5}, {"mass": 3.5, "drag_area": 0.03}])
def test_a_model_car_has_no_energy_until_its_class_has_a_models_mass_and_drag(load, table):
    model = {"id": "a", "route": "main", "s": 20, "speed": 2.2, "driver": "human", "cruise": 2.2}
    full_size = {"mass": 1830, "drag_area": 0.91, "rolling_resistance": 0.01}
    run = api.run(api.load("f1tenth", {"vehicles": [model], "classes": {"car": full_size | load}}))
    (trip,), traffic = table(run.folder, "vehicles.csv"), run.summary["traffic"]
    if "drag_area" in load:
        work = (3.5 * 9.81 * 0.01 + 0.6 * 0.03 * 2.2**2) * float(trip["distance_m"]) / 3600
        assert work < traffic["energy_wh"] < 1.5 * work
    else:
        assert (trip["energy_wh"], trip["fuel_ml"], traffic["energy_wh"], traffic["fuel_ml"]) == ("", "", None, None)


def test_an_arriving_truck_loses_no_time_at_the_speed_of_its_class(table):
    settings = {"traffic": {"main": 600, "ramp": 0}, "flow.truck_share": 1, "duration": 16}
    run = api.run(api.load("flow", settings | {"flow.warm_up": 0, "classes": {"truck": {"cruise": 12}}}))
    first = table(run.folder, "vehicles.csv")[0]
    assert float(first["distance_m"]) > 100 and abs(float(first["time_lost_s"])) < 0.3
