"""The report of endless traffic, against traces whose flow, density and wave speed are known."""

import base64
import cmath
import csv
import json
import re
import shutil
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from cav_tools import api
from cav_tools.report import stories, tracks

# Newell's model: each vehicle repeats the way of the one ahead, LAG seconds later and SPACING metres further back.
SPEED, LAG, SPACING, STOP = 20.0, 1.6, 8.0, (90.0, 120.0)  # the first one stands from 90 to 120 s
WAVE, HEADWAY = -SPACING / LAG, LAG + SPACING / SPEED
DURATION, LENGTH = 240, 800
COLUMNS = "time,vehicle,x,y,heading,speed,accel,steer,length,width,driver,route,s,guard"
MINUTES = "detector,lane,begin,end,count,flow,speed,occupancy\n<d>,0,0,60,30,1800,20,0.1\n<d>,1,0,60,0,0,,0\n"


def newell(folder, scale=1.0, turn=0.0, duration=DURATION):
    """A run with a jam in lane 0, and in lane 1 a vehicle every 5 s at 25 m/s."""
    way = cmath.rect(scale, turn)
    points = [[0, 0, 3.5 * scale], [(LENGTH + 40) * way.real, (LENGTH + 40) * way.imag, 3.5 * scale]]
    road = {"speed_limit": 25 * scale, "routes": [{"name": "main", "points": points, "lanes": 2}]}
    road["routes"][0]["through"] = LENGTH * scale
    settings = {f"road.{key}": value for key, value in road.items()} | {"vehicles": [], "duration": 0.1}
    settings |= {"traffic": {"main": 1}, "flow.warm_up": 0}
    settings["detectors"] = [{"name": "<d>", "route": "main", "s": 600 * scale}]
    run = api.run(api.load("ramp" if scale == 1 else "f1tenth", settings), folder)
    lines, order = [COLUMNS], np.arange(-60, 60 + duration // 2)
    for time in np.arange(10 * duration + 1) / 10:
        own = time - order * LAG
        jam = 700 + SPEED * (own - np.clip(own, *STOP)) - order * SPACING
        lanes = [(jam, SPEED * ((own < STOP[0]) | (own >= STOP[1]))), (25 * (time - 5 * order), 25 + 0 * order)]
        for lane, (places, speeds) in enumerate(lanes):
            for index in np.flatnonzero((places >= 0) & (places < LENGTH)):
                s, at = places[index] * scale, (places[index] + 3.5j * lane) * way
                state = f"{at.real:.3f},{at.imag:.3f},{turn},{speeds[index] * scale},0,0,{4 * scale},{2 * scale}"
                lines.append(f"{time},v{lane}_{index},{state},human,main,{s:.3f},")
    (run.folder / "trace.csv").write_text("\n".join(lines) + "\n")
    (run.folder / "detectors.csv").write_text(MINUTES)
    (run.folder / "summary.json").write_text(json.dumps(run.summary | {"duration_s": duration}))
    return run


def table(folder, name):
    return list(csv.DictReader(Path(folder, name).read_text("utf-8").splitlines()))


def data_of(run):
    return json.loads(re.search(r'type="application/json">(.*?)</script>', run.report().read_text("utf-8"))[1])


@pytest.fixture(scope="module")
def jam(tmp_path_factory):
    run = newell(tmp_path_factory.mktemp("jam"))
    return run, data_of(run)["traffic"]


@pytest.fixture(scope="module")
def crowded(tmp_path_factory):
    """A real run, with far more demand than its road takes."""
    traffic = {"main": [[0, 0], [10, 6000], [20, 2000]], "ramp": 1500}
    settings = {"traffic": traffic, "duration": 45, "humans.share": 1, "flow.warm_up": 0}
    return api.run(api.load("flow", settings), tmp_path_factory.mktemp("crowded"))


def wave_speed(lane, traffic):
    """Of the line through the middles of the cells in which vehicles stand."""
    shades = np.frombuffer(base64.b64decode(lane["speeds"]), np.uint8).reshape(lane["rows"], -1)
    rows = np.flatnonzero((shades < 50).any(axis=1) & (shades[:, -1] >= 50))
    times = [np.flatnonzero(shades[row] < 50).mean() * traffic["cellTime"] for row in rows]
    return np.polyfit(times, rows * (lane["end"] - lane["start"]) / lane["rows"], 1)[0]


@pytest.mark.parametrize(("scale", "turn"), [(1, 0), (0.1, 2.4)])
def test_the_cells_have_the_wave_speed_and_the_flow_and_density_of_each_lane(jam, scale, turn):
    traffic = jam[1] if scale == 1 else data_of(newell("model", scale, turn, 180))["traffic"]
    fast, slow = traffic["lanes"]
    assert (fast["name"], slow["name"]) == ("main, lane 1", "main, lane 0")
    assert wave_speed(slow, traffic) == pytest.approx(WAVE * scale, rel=0.03)
    assert np.mean(fast["points"], axis=0) == pytest.approx([1000 / 125 / scale, 3600 / 5], rel=0.02)
    density, flow = np.transpose(slow["points"])
    # All states of Newell's model, and so all their mixtures, lie on one line through the jam's density.
    line = 3.6 * WAVE * (density * scale - 1000 / SPACING)
    assert flow == pytest.approx(line, abs=3600 / traffic["box"][1])  # to within one vehicle in a box
    assert flow.mean() == pytest.approx(line.mean(), rel=0.01)
    assert flow.max() == pytest.approx(3600 / HEADWAY, rel=0.03) and flow.min() < 0.5 * flow.max()
    assert slow["marks"] == fast["marks"] == [[600 * scale, "detector <d>"]]


def test_the_detectors_minutes_the_throughput_and_the_queue_are_those_of_the_jam(jam):
    _, traffic = jam
    assert traffic["detectors"] == [{"name": "<d>", "points": [[25, 1800]]}]
    assert traffic["edges"][:2] == [0, 20]
    (route,) = traffic["routes"]
    assert route["throughput"][:3] == [3600 / HEADWAY + 720] * 3
    assert route["throughput"][4] == 720  # from 70 to 100 s, the jam covers the end of lane 0
    assert max(traffic["slow"]) == np.ceil((STOP[1] - STOP[0]) / LAG)


def test_demand_throughput_and_queue_agree_with_the_scenario_and_the_runs_own_files(crowded):
    traffic, trips = data_of(crowded)["traffic"], table(crowded.folder, "vehicles.csv")
    main, ramp = traffic["routes"]
    assert [main["demand"][traffic["moments"].index(time)] for time in (0, 5, 15, 30)] == [0, 3000, 4000, 2000]
    assert set(ramp["demand"]) == {1500}
    for route in (main, ramp):
        served = np.dot(route["throughput"], np.diff(traffic["edges"])) / 3600
        assert served == pytest.approx(crowded.summary["traffic"]["routes"][route["name"]]["served"])
    assert crowded.summary["finished"] > 0
    assert traffic["waiting"][-1] == crowded.summary["traffic"]["queued"] > 0
    early = sum(float(trip["scheduled_s"]) <= 8 < float(trip["entered_s"]) for trip in trips)
    assert traffic["waiting"][traffic["moments"].index(8)] == early > 0
    assert [[text for _, text in lane["marks"]] for lane in traffic["lanes"]] == [["P", "Q"]] * 2


def test_the_page_draws_the_jam_dark_where_it_was(jam, browser):
    browser.get((jam[0].folder / "report.html").as_uri())
    titles = [title.text for title in browser.find_elements("css selector", "#charts h2")]
    assert titles[1:5] == [
        "Speed over space and time: main, lane 0", "Demand and throughput", "Queue", "Flow against density",
    ]  # fmt: skip
    assert "detector <d>" in browser.find_element("id", "charts").text
    colour = """
    const [index, x, y] = arguments, chart = charts[index];
    return [...chart.canvas.getContext("2d").getImageData(chart.x(x), chart.y(y), 1, 1).data];
    """
    middle = sum(STOP) / 2
    for late in (10, 60, 110):
        assert browser.execute_script(colour, 1, middle + late, 700 + WAVE * late) == [68, 1, 84, 255]
    assert browser.execute_script(colour, 1, middle, 200)[1] > 190  # green, at four fifths of the limit
    assert browser.execute_script(colour, 4, 8, 720)[2] > 150  # the blue dots of lane 1
    assert browser.get_log("browser") == []


@pytest.mark.parametrize("demand", [0, 3000])
def test_a_run_with_next_to_no_traffic_has_a_page_too(demand, browser):
    browser.get(api.run(api.load("flow", {"traffic": {"main": demand}, "duration": 0.1})).report().as_uri())
    assert "Flow against density" in browser.find_element("id", "charts").text and browser.get_log("browser") == []


def test_a_junction_shows_only_the_routes_that_are_taken_and_a_class_only_its_changes():
    settings = {"vehicles": [], "traffic": {"west_east": 3000}, "duration": 5, "classes.truck.mass": 9000}
    run = api.run(api.load("t_junction", settings))
    assert [lane["name"] for lane in data_of(run)["traffic"]["lanes"]] == ["west_east"]
    assert re.findall(r"classes[^ ,]*", (run.folder / "report.html").read_text("utf-8")) == [
        "classes.truck.mass=9000.0"
    ]


def test_a_page_and_its_memory_stop_growing_with_the_run(jam, monkeypatch, browser):
    monkeypatch.setattr(tracks, "USUAL_SAMPLES", 1000)
    monkeypatch.setattr(tracks, "MOST_SAMPLES", 1000)
    monkeypatch.setitem(stories.MOST_ROWS, "decisions.csv", 500)
    run = api.Run(shutil.copytree(jam[0].folder, "long"))
    rows = [f"{n},v0_{n % 100},braking,,hard,It brakes for the {n}th time.\n" for n in range(5000)]
    Path("long/decisions.csv").write_text("time,vehicle,decision,other,state,reason\n" + "".join(rows))
    tracemalloc.start()
    data, peak = data_of(run), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2 * Path("long/trace.csv").stat().st_size  # all its rows would take eight times that size
    assert sum(len(each["time"]) for each in data["vehicles"]) < 1100 and data["tracksUntil"] < DURATION
    assert len(data["texts"]) < 700 and data["brakings"] == 5000
    assert data["traffic"] == jam[1]
    browser.get(Path("long/report.html").absolute().as_uri())
    assert "shown until" in browser.find_element("id", "hint").text and browser.get_log("browser") == []


@pytest.mark.parametrize(
    ("name", "old", "new"), [("detectors.csv", "1800", "many"), ("trace.csv", ",25.0,", ",nan,")], ids=["minute", "row"]
)
def test_a_damaged_number_is_named(jam, invoke, name, old, new):
    path = Path(shutil.copytree(jam[0].folder, "run"), name)
    path.write_text(path.read_text().replace(old, new, 1))
    result = invoke("report", "run")
    assert result.exit_code == 2 and name in result.output and "damaged" in result.output
