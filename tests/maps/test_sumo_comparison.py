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
from cav_tools.sumo.results import Result
from cav_tools.sumo.run import run_sumo
from merge_world.prepare import prepare
from merge_world.traffic.arrivals import arrivals
from merge_world.traffic.temperament import temperament_of

pytest.importorskip("sumo")

SETTINGS = ["vehicles=[]", "traffic={main: 500, ramp: 500}", "duration=25", "flow.warm_up=5"]
SHORT = ["ramp", *(word for override in SETTINGS for word in ("--set", override))]
WITH_TRUCKS = {"flow.truck_share": 0.2, "duration": 55}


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
        run_sumo(tmp_path / str(side), on_road(roads(side)[name], **WITH_TRUCKS), "ideal", junction) for side in (1, -1)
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
    of_trucks = {state["lane"] for state in seen if due[int(state["id"])].class_ and state["lane"][0] != ":"}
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


@pytest.mark.parametrize(
    ("driver", "settings", "passes"),
    [
        ("cav", {}, True),
        ("cav", {"humans.share": 0.5}, True),
        ("human", {}, False),
        ("human", {"road.pass_on_slow_side": True}, True),
    ],
)
def test_sumos_drivers_pass_on_the_slow_side_where_the_products_do(tmp_path, driver, settings, passes):
    vehicles = [
        {"id": "slow", "route": "main", "lane": 1, "s": 150, "speed": 20, "cruise": 20},
        {"id": "fast", "route": "main", "lane": 0, "s": 20, "speed": 30, "cruise": 30, "driver": driver},
    ]
    road = [straight("main", 0, 0, 900, lanes=2)]
    scenario = on_road(road, vehicles=vehicles, traffic={"main": 1}, duration=20, **settings)
    run_sumo(tmp_path / "run", scenario, "ideal", "lane")
    seen = states(tmp_path / "run")
    slow, fast = ([state for state in seen if state["id"] == name] for name in "01")
    ahead = [
        (mine["lane"], other["lane"])
        for mine, other in zip(fast, slow, strict=True)
        if float(mine["x"]) > float(other["x"])
    ]
    assert (("out_0", "out_1") in ahead[:1]) == passes
    if passes:
        assert {state["lane"] for state in slow} == {"out_1"} and {state["lane"] for state in fast} == {"out_0"}
        assert float(fast[-1]["x"]) > float(slow[-1]["x"]) + 50 and min(float(state["speed"]) for state in fast) > 29


@pytest.mark.parametrize(("driver", "model"), [("human", "default"), *(("cav", model) for model in DRIVERS)])
def test_a_truck_enters_at_its_time_stands_for_its_stop_and_keeps_to_its_class(tmp_path, driver, model):
    truck = {"id": "t", "route": "main", "s": 20, "speed": 23.6, "class": "truck", "time": 5, "driver": driver}
    events = [{"time": 15, "vehicle": "t", "do": "brake", "accel": -4, "duration": 20}]
    traffic = {"main": [[20, 0], [40, 1200], [60, 0]]}
    scenario = on_road([straight("main", 0, 0, 900, lanes=2)], vehicles=[truck], events=events, traffic=traffic)
    result = run_sumo(tmp_path / "run", scenario, model, "lane")
    seen = [state for state in states(tmp_path / "run") if state["id"] == "0"]
    x, speed = np.array([[float(state[key]) for state in seen] for key in ("x", "speed")])
    stood = np.flatnonzero(speed < 0.01) + 5
    assert x[0] == 26 and speed.max() == pytest.approx(23.6, abs=0.01) and result["contacts"] == 0
    assert 19 <= len(stood) <= 22 and 19 <= stood[0] <= 33 and x[stood[0]] == pytest.approx(26 + 236 + 70, abs=10)
    assert 0.5 < np.diff(speed).max() <= 0.81 and speed[-1] > 15
    kind, vehicle = map(ElementTree.parse(tmp_path / "run" / "demand.rou.xml").find, ("vType", "vehicle"))
    assert float(vehicle.get("depart")) == 5
    assert [float(kind.get(key)) for key in ("length", "width", "emergencyDecel")] == [12, 2.5, 6]


def test_events_stop_arrivals_from_their_entry_and_more_than_once(invoke):
    events = [
        {"time": 0, "vehicle": "cav1", "do": "brake", "duration": 2},
        {"time": 4, "vehicle": "cav2", "do": "brake"},
    ]
    events += [{"time": time, "vehicle": "cav1", "do": "brake", "duration": 1} for time in (1, 24.9)]
    settings = [
        f"--set=events={json.dumps(events)}",
        "--set=traffic.main=[[0, 2000], [20, 0]]",
        "--set=humans.share=0.5",
    ]
    assert invoke("compare", *SHORT, *settings, "--sumo-only", "--out", "out").exit_code == 0
    first, second, *_ = ElementTree.parse("out/sumo/ideal-zipper/demand.rou.xml").iterfind("vehicle")
    assert [float(stop.get("duration")) for stop in (*first[:2], *second)] == [2, 1, 25]
    assert "up to 2000, and 800 on average, on main" in Path("out/comparison.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("y", "lane", "of_ramp"), [(7, 1, "beside_2"), (-3.5, 0, "beside_0")])
def test_nobody_passes_through_the_lane_of_a_ramp(tmp_path, y, lane, of_ramp):
    routes = [straight("main", 0, 0, 900, lanes=2), straight("ramp", y, 0, 850, joins="main", join_from=100)]
    vehicles = [{"id": f"slow{n}", "route": "main", "lane": n, "s": 150, "speed": 5, "cruise": 5} for n in (0, 1)]
    vehicles.append({"id": "fast", "route": "main", "lane": lane, "s": 20, "speed": 20})
    run_sumo(
        tmp_path / "run", on_road(routes, vehicles=vehicles, traffic={"main": 1}, duration=25), "default", "zipper"
    )
    lanes = {state["lane"] for state in states(tmp_path / "run")}
    assert "beside_1" in lanes and of_ramp not in lanes


def test_sumos_drivers_slow_down_for_a_bend_and_gain_no_time_in_it(tmp_path):
    radius = 48  # 12 m/s at 3 m/s²
    bend = [[60 + radius * np.sin(a), radius * (1 - np.cos(a)), 3.5] for a in np.linspace(0, np.pi, 20)]
    points = [*([x, 0, 3.5] for x in (0, 40, 50)), *bend, *([x, 2 * radius, 3.5] for x in (50, 40, -150))]
    routes = [{"name": "main", "points": np.round(points, 3).tolist()}]
    traffic = run_sumo(tmp_path / "run", on_road(routes, traffic={"main": 600}), "ideal", "lane")["traffic"]
    in_bend = [float(state["speed"]) for state in states(tmp_path / "run") if 100 < float(state["x"]) < 175]
    assert max(in_bend) == pytest.approx(12, abs=0.3)
    assert traffic["served"] > 5 and traffic["queued"] <= 1 and 0 < traffic["time_lost_s"] < 4


@pytest.mark.parametrize("junction", ["lane", "zipper"])
def test_arrivals_enter_just_before_a_lower_limit_and_a_lanes_end(tmp_path, junction):
    routes = [
        straight("main", 0, 0, 400, speed_limits=[[15, 5], [30, 30]]),
        straight("ramp", -3.5, 160, 200, joins="main", join_from=170),
    ]
    scenario = on_road(routes, traffic={"main": 400, "ramp": 400}, **{"humans.share": 0.5})
    traffic = run_sumo(tmp_path / "run", scenario, "default", junction)["traffic"]
    assert traffic["queued"] <= 1 and all(route["served"] > 3 for route in traffic["routes"].values())


def test_time_lost_counts_the_queued_and_the_unfinished_as_sumo_itself_does(tmp_path):
    settings = ["duration=70", "flow.warm_up=10", "traffic={main: 6000, ramp: 4000}", "humans.share=0.3"]
    scenario = prepare("flow", [*settings, "humans.speed_spread=0.2"])
    traffic = run_sumo(tmp_path / "run", scenario, "ideal", "lane")["traffic"]
    everybody = {"tripinfo-output.write-unfinished": "true", "tripinfo-output.write-undeparted": "true"}
    options = {"configuration-file": "run.sumocfg", "tripinfo-output": "trips.xml", **everybody}
    run_program("sumo", options, tmp_path / "run", timeout=60)
    number, waited, lost, wish = trips(tmp_path / "run", "id", "departDelay", "timeLoss", "speedFactor")
    due = list(map(demand(scenario).__getitem__, number.astype(int)))
    counted = np.array([arrival.time >= 10 for arrival in due])
    assert traffic["queued"] > 30 and traffic["served"] < counted.sum() / 3
    shares = [temperament_of(scenario, start.id).speed_share if start.driver == "human" else 1 for _, start in due]
    assert wish == pytest.approx(shares, abs=0.006) and np.ptp(wish) > 0.3
    assert traffic["time_lost_s"] == pytest.approx((waited + lost)[counted].mean(), abs=0.3)
    assert traffic["time_lost_s"] > 2 * traffic["delay_s"]


def test_a_road_that_sumo_cannot_express_is_refused_with_the_cause():
    ramps = [
        straight(f"ramp{start}", -3.5, start - 100, start + 150, joins="main", join_from=start) for start in (300, 400)
    ]
    with pytest.raises(api.InputError, match="one lane on each side of 'main', but s = 425 has ramp300, ramp400"):
        layout_of(on_road([straight("main", 0, 0, 900), *ramps]))
    with pytest.raises(api.InputError, match="part at s = 500"):
        layout_of(on_road([straight("main", 0, 0, 900, lanes=3, spans=[{"lane": 1, "end": 500}])]))


def test_humans_differ_as_the_products_do_and_what_sumo_cannot_model_is_named(invoke):
    humans = "humans={share: 1, time_gap_spread: 0.3, reaction: 0.5}"
    late = "vehicles=[{id: late, route: main, s: 50, speed: 20, delay: 0.2, max_accel: 3}]"
    settings = [f"--set={setting}" for setting in (humans, late, "vehicle.accel_lag=0.3")]
    result = invoke("compare", *SHORT, *settings, "--sumo-only", "--out", "out")
    assert "SUMO has no accel_lag, so on its side these have none: late, arriving cars." in result.output
    assert result.exit_code == 0 and "humans.reaction does not apply" in result.output
    assert "SUMO has no delay, so on its side these have none: late." in result.output
    own, *kinds = ElementTree.parse("out/sumo/brisk-lane/demand.rou.xml").findall("vType")
    assert [float(own.get(key)) for key in ("accel", "decel", "emergencyDecel")] == [3, 3, 3]
    gaps = {float(kind.get("tau")) for kind in kinds}
    assert len(gaps) > 3 and min(gaps) >= 0.84 and max(gaps) <= 1.56
    assert {float(kind.get("accel")) for kind in kinds} == {1.5}


def test_one_command_compares_all_and_reuses_runs(invoke):
    result = invoke("compare", *SHORT, "--out", "first")
    page = Path("first/comparison.html").read_text(encoding="utf-8")
    assert result.exit_code == 0 and result.stdout.split()[:2] == ["time", "lost"]
    assert "Warning" not in result.output and page.index("<h2>") == page.index("<h2>Time lost (s)")
    with Path("first/comparison.csv").open(encoding="utf-8") as file:
        rows = {(row["simulator"], row["drivers"], row["junction"]): row for row in csv.DictReader(file)}
    for key in itertools.product(["SUMO"], ["default", "CACC", "ideal"], ["acceleration lane", "zipper"]):
        assert float(rows[key]["served_per_hour"]) > 0 and abs(float(rows[key]["time_lost_s"])) < 5
    for name, method in (("with", "pairwise"), ("without", "none")):
        run, row = Path(f"first/{name}-planner"), rows["cav-merge", f"{name} planner", "acceleration lane"]
        assert prepare(run / "scenario.yaml").planner.method == method
        traffic = json.loads((run / "summary.json").read_text())["traffic"]
        for key in ("time_lost_s", "delay_s"):
            assert float(row[key]) == pytest.approx(traffic[key], abs=1e-3)
        assert f'href="{name}-planner/report.html"' in page and row["verdict"] == "ok"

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

    path = Path("first/with-planner/summary.json")
    summary = json.loads(path.read_text())
    del summary["traffic"]["time_lost_s"]
    path.write_text(json.dumps(summary))
    result = invoke("compare", *SHORT, *reuse)
    assert result.exit_code == 2 and "has no time_lost_s" in result.output


def test_a_run_that_is_not_ok_says_so_beside_its_figures():
    labels = (Result("cav-merge", "with planner", "", {"ok": ok, "verdict": "stuck"}).label for ok in (True, False))
    assert list(labels) == ["cav-merge, with planner", "cav-merge, with planner (stuck)"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["ramp"], "needs arrivals"),
        (["crossroads"], "two routes"),
        (["--set", "events=[{time: 1, vehicle: cav1, do: radio_off}]"], "allows only brake"),
        (["--set", "duration=60"], "flow.warm_up"),
        (["--set", "vehicles=[{id: a, route: ramp, s: 460, speed: 5}]"], "starts past P"),
    ],
)
def test_refuses_what_cannot_be_compared(invoke, words, cause):
    result = invoke("compare", *words)
    assert result.exit_code == 2 and cause in result.output
    assert not Path("runs").exists()
