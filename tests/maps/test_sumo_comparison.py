import csv
import itertools
import json
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from cav_tools import api
from cav_tools.sumo.inputs import DRIVERS, demand, layout_of
from cav_tools.sumo.programs import run_program
from cav_tools.sumo.run import run_sumo
from merge_world.prepare import prepare
from merge_world.traffic.arrivals import arrivals

pytest.importorskip("sumo")

SETTINGS = ["vehicles=[]", "traffic={main: 500, ramp: 500}", "duration=25", "flow.warm_up=5"]
SHORT = ["ramp", *(word for override in SETTINGS for word in ("--set", override))]


def straight(name, y, start, end, **more):
    return {"name": name, "points": [[start, y, 3.5], [end, y, 3.5]], **more}


def roads(side):
    """Roads whose faster lanes lie at a greater y if ``side`` is 1, and at a lesser one if it is -1."""
    lanes = {"side": "left" if side > 0 else "right", "through": 880}
    outward = {"side": "right" if side > 0 else "left"}

    def ramp(name, y, start, end=None, **more):
        return straight(name, side * y, start - 100, end or start + 150, joins="main", join_from=start, **more)

    spans = [{"lane": 0, "end": 500}, {"lane": 2, "start": 200}]
    return {
        "ramps on both sides": [
            straight("main", 0, 0, 900, lanes=2, **lanes),
            ramp("ramp", -3.5, 300),
            ramp("ramp2", 7, 300),
        ],
        "lanes that end and begin": [straight("main", 0, 0, 900, lanes=3, spans=spans, **lanes)],
        "a wide ramp and an added lane": [
            straight("main", 0, 0, 900, lanes=2, **lanes),
            ramp("ramp", -3.5, 150, 400, lanes=2, **outward),
            ramp("ramp2", -3.5, 600, 900, goes_on=True),
        ],
        "ramps on one lane": [
            straight("main", 0, 0, 900, through=880),
            ramp("ramp", -3.5, 150),
            ramp("ramp2", 3.5, 400),
            ramp("ramp3", -3.5, 650),
        ],
    }


def on_road(routes, **more):
    traffic = {route["name"]: 1200 if route["name"] == "main" else 400 for route in routes}
    settings = {"road.routes": routes, "duration": 80, "flow.warm_up": 0, "traffic": traffic, **more}
    Path("road.yaml").write_text(json.dumps({"version": 2, "vehicles": [], "road": {"speed_limit": 30}}))
    return api.load("road.yaml", settings)


def states(folder):
    """SUMO's own account of each vehicle in each second."""
    options = {"configuration-file": "run.sumocfg", "fcd-output": "fcd.xml", "device.fcd.period": 1}
    run_program("sumo", options, folder, timeout=60)
    return [vehicle.attrib for vehicle in ElementTree.parse(folder / "fcd.xml").iterfind("timestep/vehicle")]


def trips(folder, *keys):
    root = ElementTree.parse(folder / "trips.xml")
    return np.array([[float(trip.get(key)) for key in keys] for trip in root.iterfind("tripinfo")]).T


@pytest.mark.parametrize("junction", ["lane", "zipper"])
def test_the_measures_agree_with_sumos_own_trips(tmp_path, junction):
    scenario = prepare("flow", ["duration=120", "flow.warm_up=0", "traffic={main: 1500, ramp: 900}"], seed=3)
    result = run_sumo(tmp_path / "run", scenario, "ideal", junction)
    number, depart, waited, lost, length = trips(
        tmp_path / "run", "id", "depart", "departDelay", "timeLoss", "routeLength"
    )
    due = np.array([arrival.time for arrival in itertools.islice(arrivals(scenario), 200)])
    assert np.allclose(depart - waited, due[number.astype(int)], atol=0.002)
    # From the front bumper at s = 0 to 40 m past the scenario's exit at 790 m.
    assert np.abs(length - (830 - 1.75)).max() < 1
    traffic = result["traffic"]
    assert len(number) > 30 and 0 <= traffic["served"] - len(number) <= 3
    # Those on the last 40 m are through, but SUMO has no trip of theirs yet.
    delays, unlisted = waited + lost, traffic["served"] - len(number)
    excess = traffic["delay_s"] * traffic["served"] - delays.sum()
    assert -0.1 * len(number) < excess < 0.1 * len(number) + unlisted * delays.max()
    assert result["contacts"] == 0


def test_sumos_ideal_drivers_keep_the_products_gap(tmp_path):
    scenario = prepare("flow", ["duration=70", "flow.warm_up=0", "traffic={main: 20000, ramp: 0}"])
    result = run_sumo(tmp_path / "run", scenario, "ideal", "lane")
    assert np.diff(trips(tmp_path / "run", "arrival")[0])[5:].mean() == pytest.approx(0.7, abs=0.02)
    assert result["traffic"]["queued"] > 200


@pytest.mark.parametrize("driver", DRIVERS)
def test_listed_vehicles_keep_their_cruise_and_may_start_above_the_limit(tmp_path, driver):
    vehicles = [
        "{id: fast, route: main, s: 300, speed: 30}",
        "{id: hasty, route: main, s: 440, speed: 60, cruise: 30, driver: human}",
        "{id: slow, route: main, s: 200, speed: 10, cruise: 10}",
        "{id: tiring, route: main, s: 20, speed: 20, cruise: 8}",
    ]
    settings = [f"vehicles=[{', '.join(vehicles)}]", "traffic={main: 1, ramp: 0}", "duration=125", "flow.warm_up=0"]
    run_sumo(tmp_path / "run", prepare("flow", settings), driver, "lane")
    number, first, last = trips(tmp_path / "run", "id", "departSpeed", "arrivalSpeed")
    order = np.argsort(number)
    assert first[order].tolist() == [30, 60, 10, 20]
    assert last[order][[0, 2, 3]] == pytest.approx([22.2, 10, 8], abs=0.3)
    assert last[order][1] >= 29.9


@pytest.mark.parametrize("junction", ["lane", "zipper"])
@pytest.mark.parametrize("name", roads(1))
def test_sumo_drives_any_road_and_its_mirror_image_alike(tmp_path, name, junction):
    left, right = (
        run_sumo(tmp_path / str(side), on_road(roads(side)[name], **{"flow.truck_share": 0.2}), "ideal", junction)
        for side in (1, -1)
    )
    assert left["contacts"] == 0 and left["traffic"]["queued"] <= 1 and 0 <= left["traffic"]["delay_s"] < 4
    assert all(route["served"] for route in left["traffic"]["routes"].values())
    assert [right["traffic"][key] for key in ("served", "delay_s")] == pytest.approx(
        [left["traffic"][key] for key in ("served", "delay_s")], abs=0.01
    )
    links = ElementTree.parse(tmp_path / "1" / "road.net.xml").iterfind("connection")
    assert {link.get("state") for link in links} <= {"M", "Z"}, "nobody gives way where lanes only go on"


def test_on_the_motorway_arrivals_keep_their_lanes_and_trucks_the_slow_one(tmp_path):
    scenario = prepare("motorway", ["duration=70", "flow.warm_up=0", "flow.truck_share=0.15", "traffic.main=4000"])
    run_sumo(tmp_path / "run", scenario, "ideal", "lane")
    due, seen = [arrival.start for arrival in demand(scenario)], states(tmp_path / "run")
    for trip in ElementTree.parse(tmp_path / "run" / "trips.xml").iterfind("tripinfo"):
        start = due[int(trip.get("id"))]
        assert trip.get("departLane") == f"{start.route}_{start.lane}"
    of_trucks = {state["lane"] for state in seen if due[int(state["id"])].length and state["lane"][0] != ":"}
    assert {"main_0", "beside_1", "out_0"} <= of_trucks
    assert all(int(lane[-1]) <= lane.startswith("beside") for lane in of_trucks)
    assert {"out_1", "out_2"} <= {state["lane"] for state in seen}


def test_each_stretch_has_its_limit_and_a_listed_vehicle_its_lane(tmp_path):
    routes = [straight("main", 0, 0, 900, lanes=2, speed_limits=[[300, 15], [600, 30]])]
    vehicles = [
        {"id": "slow", "route": "main", "s": 50, "speed": 12, "cruise": 12},
        {"id": "fast", "route": "main", "lane": 1, "s": 400, "speed": 20},
    ]
    run_sumo(tmp_path / "run", on_road(routes, vehicles=vehicles), "ideal", "lane")
    seen = states(tmp_path / "run")
    assert next(state["lane"] for state in seen if state["id"] == "1") == "main2_1"
    assert {round(float(state["speed"])) for state in seen if state["id"] == "0"} == {12}
    speeds = {
        edge: max(float(state["speed"]) for state in seen if state["lane"][:-2] == edge and state["id"] != "1")
        for edge in ("main", "main2", "out")
    }
    assert speeds == pytest.approx({"main": 30, "main2": 15, "out": 30}, abs=0.1)


def test_a_road_that_sumo_cannot_express_is_refused_with_the_cause():
    ramps = [
        straight(f"ramp{start}", -3.5, start - 100, start + 150, joins="main", join_from=start) for start in (300, 400)
    ]
    with pytest.raises(api.InputError, match="one lane on each side of 'main', but s = 425 has ramp300, ramp400"):
        layout_of(on_road([straight("main", 0, 0, 900), *ramps]))
    with pytest.raises(api.InputError, match="part at s = 500"):
        layout_of(on_road([straight("main", 0, 0, 900, lanes=3, spans=[{"lane": 1, "end": 500}])]))


def test_sumos_humans_differ_as_the_products_do(invoke):
    humans = "humans={share: 1, time_gap_spread: 0.3, reaction: 0.5}"
    result = invoke("compare", *SHORT, "--set", humans, "--sumo-only", "--out", "out")
    assert result.exit_code == 0 and "humans.reaction does not apply" in result.output
    kinds = ElementTree.parse(next(Path("out/sumo/ideal-lane").glob("*.rou.xml"))).findall("vType")
    gaps = {float(kind.get("tau")) for kind in kinds}
    assert len(gaps) > 3 and min(gaps) >= 0.84 and max(gaps) <= 1.56
    assert {float(kind.get("accel")) for kind in kinds} == {1.5}


def test_what_sumo_cannot_model_is_named(invoke):
    late = "vehicles=[{id: late, route: main, s: 50, speed: 20, delay: 0.2, max_accel: 3}]"
    result = invoke("compare", *SHORT, "--set", late, "--sumo-only", "--out", "out")
    assert result.exit_code == 0 and "SUMO has no delay, so on its side these have none: late." in result.output
    own = ElementTree.parse(next(Path("out/sumo/brisk-lane").glob("*.rou.xml"))).find("vType")
    assert [float(own.get(key)) for key in ("accel", "decel", "emergencyDecel")] == [3, 3, 3]


def test_one_command_compares_all_and_reuses_runs(invoke):
    assert invoke("compare", *SHORT, "--out", "first").exit_code == 0
    with Path("first/comparison.csv").open(encoding="utf-8") as file:
        rows = {(row["simulator"], row["drivers"], row["junction"]): row for row in csv.DictReader(file)}
    for key in itertools.product(["SUMO"], ["default", "CACC", "ideal"], ["acceleration lane", "zipper"]):
        assert float(rows[key]["served_per_hour"]) > 0
    for name, method in (("with", "pairwise"), ("without", "none")):
        run, row = Path(f"first/{name}-planner"), rows["cav-merge", f"{name} planner", "acceleration lane"]
        assert prepare(run / "scenario.yaml").planner.method == method
        delay = json.loads((run / "summary.json").read_text())["traffic"]["delay_s"]
        assert float(row["delay_s"]) == pytest.approx(delay, abs=1e-3)
        assert f'href="{name}-planner/report.html"' in Path("first/comparison.html").read_text(encoding="utf-8")

    reuse = ["--reuse", "first/without-planner", "--reuse", "first/with-planner"]
    assert invoke("compare", *SHORT, *reuse, "--out", "second").exit_code == 0
    assert Path("second/comparison.csv").read_bytes() == Path("first/comparison.csv").read_bytes()
    assert not Path("second/with-planner").exists()

    for words, cause in (
        ([*reuse, "--seed", 1], "differs from this scenario in seed"),
        (["--out", "first"], "other data"),
    ):
        result = invoke("compare", *SHORT, *words)
        assert result.exit_code == 2 and cause in result.output


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["ramp"], "needs arrivals"),
        (["crossroads"], "two routes"),
        (["--set", "duration=60"], "flow.warm_up"),
        (["--set", "vehicles=[{id: a, route: ramp, s: 460, speed: 5}]"], "starts past P"),
    ],
)
def test_refuses_what_cannot_be_compared(invoke, words, cause):
    result = invoke("compare", *words)
    assert result.exit_code == 2 and cause in result.output
    assert not Path("runs").exists()
