"""detectors.csv and the detectors' totals, against SUMO's induction loops and against the trace."""

import itertools
import json
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from cav_tools import api
from cav_tools.sumo.programs import run_program
from merge_world.output.measures.detectors import Detectors
from merge_world.output.run_writer import RunWriter
from merge_world.output.trace import Frame, Row

TWO_LANES = {"name": "main", "points": [[0, 0, 3.5], [400, 0, 3.5]], "lanes": 2}


def with_detectors(places, routes=(TWO_LANES,), route="main", **settings):
    detectors = [{"name": f"at{s}", "route": route, "s": s} for s in places]
    scenario = {"version": 2, "road": {"routes": routes, "speed_limit": 20}, "detectors": detectors}
    listed = [{"id": "a", "route": "main", "s": 10, "speed": 10}]
    Path("road.yaml").write_text(json.dumps(scenario | {"vehicles": listed} | settings))
    return api.load("road.yaml")


def car(time, x, y=0.0, name="a", length=4.0, heading=0.0):
    return Row(time, name, x, y, heading, 0.0, 0.0, 0.0, length, 1.8, "recorded")


def measured(scenario, frames, warm_up=0.0):
    """The rows by detector, lane and begin, the totals, and the notes. ``frames`` are 0.1 s apart."""
    detectors = Detectors(scenario, warm_up)
    rows = [row for step, rows in enumerate(frames) for row in detectors.add(step / 10, rows)] + detectors.rest()
    return {row[:3]: row for row in rows}, detectors.summary()["detectors"], detectors.notes()


def drive_in_sumo(places, end):
    """Cars and trucks on two lanes, where a truck stops for over a minute. Returns SUMO's loops and states."""
    loops = "".join(
        f'<inductionLoop id="at{s} {lane}" lane="e_{lane}" pos="{s}" period="60" file="loops.xml"/>'
        for s in places
        for lane in (0, 1)
    )
    files = {
        "nodes": '<node id="a" x="0" y="0"/><node id="b" x="400" y="0"/>',
        "edges": '<edge id="e" from="a" to="b" numLanes="2" speed="20"/>',
        "additional": loops,
        "routes": """<vType id="car" length="4.5"/><vType id="truck" length="12" maxSpeed="12" accel="0.8"/>
            <route id="r" edges="e"/>
            <flow id="c" type="car" route="r" end="130" period="2.3" departLane="random" departSpeed="max"/>
            <flow id="t" type="truck" route="r" end="130" period="17" departSpeed="max"/>
            <vehicle id="broken" type="truck" route="r" depart="20" departSpeed="max">
                <stop lane="e_0" endPos="255" duration="80"/></vehicle>""",
    }
    for tag, text in files.items():
        Path(f"{tag}.xml").write_text(f"<{tag}>{text}</{tag}>")
    run_program("netconvert", {"node-files": "nodes.xml", "edge-files": "edges.xml", "output": "net.xml"}, Path(), 60)
    options = {"net-file": "net.xml", "route-files": "routes.xml", "additional-files": "additional.xml", "end": end}
    options |= {"step-length": 0.1, "fcd-output": "fcd.xml", "fcd-output.attributes": "type,lane,pos", "precision": 6}
    run_program("sumo", options, Path(), 60)
    return ElementTree.parse("loops.xml").findall("interval"), ElementTree.parse("fcd.xml").findall("timestep")


def test_a_detector_agrees_with_sumos_on_the_same_trajectories():
    pytest.importorskip("sumo")
    places, frames = range(30, 371, 20), [[]]  # SUMO's loops date a move one step later than its states do
    intervals, steps = drive_in_sumo(places, end=150)
    for step in steps:
        frames.append([])
        for state in step:
            length, lane = 12.0 if state.get("type") == "truck" else 4.5, int(state.get("lane")[-1])
            x = float(state.get("pos")) - length / 2
            frames[-1].append(car((len(frames) - 1) / 10, x, 3.5 * lane, state.get("id"), length))
    changes = [  # onto a loop
        (f"at{s}", round(row.y / 3.5), row.time)
        for before, after in itertools.pairwise(frames)
        for row in after
        if any(each.vehicle == row.vehicle and each.y != row.y for each in before)
        for s in places
        if abs(row.x - s) < row.length / 2
    ]
    ours, _, _ = measured(with_detectors(places), frames)
    assert len(ours) == len(intervals) == 2 * 3 * len(places) and len(changes) > 5
    same_speed = 0
    for theirs in intervals:
        (name, lane), figures = theirs.attrib.pop("id").split(), {k: float(v) for k, v in theirs.attrib.items()}
        row = ours[name, int(lane), figures["begin"]]
        assert (row.end, row.vehicles, row.flow) == (figures["end"], figures["nVehContrib"], figures["flow"])
        came = sum(each[:2] == row[:2] and row.begin <= each[2] <= row.end for each in changes)
        span = row.end - row.begin  # SUMO has one that changes lane on both loops for a step
        assert row.occupancy == pytest.approx(figures["occupancy"] / 100 - came * 0.1 / span, abs=1e-4)
        if not row.vehicles:
            assert (row.speed, figures["speed"]) == (None, -1)
        elif came:  # SUMO divides its whole length by the time that it spent in this lane
            assert row.speed < min(figures["speed"] * 1.01, 25)
        else:
            assert row.speed == pytest.approx(figures["speed"], rel=1e-3)
            same_speed += 1
    assert same_speed > 30 and ours["at250", 0, 60].occupancy > 0.9


def test_a_vehicle_that_stands_on_a_loop_occupies_each_minute_and_counts_once_when_it_leaves():
    writer = RunWriter(Path(), with_detectors([100], traffic={"main": 1}, duration=130, flow={"warm_up": 60}))
    for step in range(1301):  # 10 m/s, and at rest from 55 to 125 s
        time = step / 10
        x = 100 + 10 * (min(time - 55, 0) + max(time - 125, 0))
        writer.add(Frame(time, [car(time, x)] if x > 10 else [], {}, 0))
    summary = writer.close(interrupted=True)
    assert Path("detectors.csv").read_text().split() == [
        "detector,lane,begin,end,count,flow,speed,occupancy",
        f"at100,0,0.0,60.0,0,0.0,,{5.2 / 60:.5f}",
        "at100,1,0.0,60.0,0,0.0,,0.00000",
        "at100,0,60.0,120.0,0,0.0,,1.00000",
        "at100,1,60.0,120.0,0,0.0,,0.00000",
        f"at100,0,120.0,130.0,1,360.0,{4 / 70.4:.3f},0.52000",
        "at100,1,120.0,130.0,0,0.0,,0.00000",
    ]
    share = 65.2 / 70 / 2
    totals = {"lanes": 2, "count": 1, "flow": 3600 / 70, "max_flow": 0, "speed": 4 / 70.4, "occupancy": share}
    assert summary["detectors"]["at100"] == pytest.approx(totals | {"density": 1000 * share / 4}, abs=1e-6)


@pytest.mark.parametrize(
    ("way", "count"),
    [
        ([(x, 0, 0) for x in (97, 99, 101, 102.1, 101.9, 102.1, 101.9, 103)], 1),  # its position jitters
        ([(x, 0, 0) for x in (95, 103)], 1),  # within one step
        ([(x, 0, 0) for x in (101, 103)], 1),  # it enters on the loop
        ([(x, 0, 0) for x in (103, 105)], 0),
        ([(x, 0, math.pi) for x in range(110, 90, -1)], 0),  # oncoming
        ([(100, y, math.pi / 2) for y in range(-10, 10)], 0),  # crossing
        ([(x, -3.5, 0) for x in range(90, 110)], 0),  # beside the road
    ],
)
def test_who_counts(way, count):
    frames = [[car(step / 10, x, y, heading=heading)] for step, (x, y, heading) in enumerate(way)]
    _, totals, notes = measured(with_detectors([100]), [*frames, []])
    assert (totals["at100"]["count"], totals["at100"]["occupancy"] > 0, notes) == (count, count > 0, [])


def test_a_detector_on_which_vehicles_leave_says_so():
    _, totals, notes = measured(with_detectors([100]), [[car(0.0, 99)], [car(0.1, 100)], []])
    assert totals["at100"]["count"] == 0 and "at100 did not count 1 of the vehicles" in notes[0]


def test_the_speed_in_a_bend_is_that_of_the_vehicle_in_each_lane():
    arc = [[30 * math.sin(angle), 30 - 30 * math.cos(angle), 3.5] for angle in np.linspace(0, 3, 31).tolist()]

    def on_circle(time, radius):
        angle = 10 * time / radius
        return car(time, radius * math.sin(angle), 30 - radius * math.cos(angle), str(radius), heading=angle)

    frames = [[on_circle(step / 10, radius) for radius in (30, 26.5)] for step in range(70)]
    rows, _, _ = measured(with_detectors([45], [TWO_LANES | {"points": arc}]), frames)
    assert [(row.vehicles, row.speed) for row in rows.values()] == [(1, pytest.approx(10, rel=0.005))] * 2


def test_a_run_counts_every_kind_of_driver_and_those_from_the_ramp_once_they_have_joined(table):
    def start(name, route, s, driver):
        return {"id": name, "route": route, "s": s, "speed": 20, "driver": driver}

    places = {"main": ("main", 105), "ramp": ("ramp", 105), "both": ("main", 250)}
    settings = {
        "vehicles": [start("a", "main", 90, "human"), start("b", "ramp", 40, "cav")],
        "recorded": [{"id": "r", "length": 4, "width": 2, "track": [[0, 160, 0, 0, 25], [5, 285, 0, 0, 25]]}],
        "detectors": [{"name": name, "route": route, "s": s} for name, (route, s) in places.items()],
    }
    run = api.run(api.load("ramp", settings))
    rows = {row["detector"]: row for row in table(run.folder, "detectors.csv")}
    assert {name: row["count"] for name, row in rows.items()} == {"main": "1", "ramp": "1", "both": "3"}
    speeds = [np.interp(250, run.table(name)["x"], run.table(name)["speed"]) for name in "abr"]
    assert float(rows["both"]["speed"]) == pytest.approx(np.mean(speeds), abs=0.02)
    assert run.summary["detectors"]["both"]["flow"] == pytest.approx(3 * 3600 / run.summary["duration_s"])
