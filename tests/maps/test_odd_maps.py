"""Maps that say the same thing in a less usual way, or say more than a scenario can hold."""

import gzip
import re
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from made_maps import WIDTH, P, Q, commonroad, lane, motorway, moved, opendrive, sumo_net

from cav_core.config.scenario import load_scenario
from cav_core.road import road_of
from cav_core.road.lane import curve_speeds
from cav_tools import api

SAMPLES = Path(__file__).absolute().parent / "samples"
WIDTHS, BORDERS = SAMPLES / "lane_widths.xodr", SAMPLES / "lane_borders.xodr"


@pytest.fixture
def scenario_of(imported):
    def read(path):
        imported(path, "--force")
        return load_scenario("out.yaml")

    return read


def edited(source, change):
    """A copy of an OpenDRIVE file, with ``change`` applied to each road."""
    tree = ElementTree.parse(source)
    for road in tree.iterfind("road"):
        change(road)
    tree.write("edited.xodr")
    return "edited.xodr"


def cubic(tag, a, b=0.0, **start):
    return ElementTree.Element(tag, {"a": str(a), "b": str(b), "c": "0", "d": "0", **(start or {"sOffset": "0"})})


def assert_same_road(first, second):
    for one, other in zip(first.road.routes, second.road.routes, strict=True):
        assert np.array(one.points) == pytest.approx(np.array(other.points), abs=0.021)
        assert one.join_from == pytest.approx(other.join_from, abs=0.11)


def test_borders_give_the_same_scenario_as_widths(scenario_of):
    assert scenario_of(BORDERS) == scenario_of(WIDTHS)


def test_a_lane_with_both_takes_its_width(scenario_of):
    def add_borders(road):
        for element in road.iterfind(".//right/lane"):
            element.insert(0, cubic("border", -9))

    assert scenario_of(edited(WIDTHS, add_borders)) == scenario_of(WIDTHS)


@pytest.mark.parametrize("rule", ["RHT", "LHT"])
def test_a_tapering_border_beside_a_width_on_either_side(scenario_of, rule):
    side = -1 if rule == "RHT" else 1

    def outer_lane_by_borders(road):
        for element in road.iterfind(f".//lane[@id='{2 * side}']"):
            element[:] = [
                cubic("border", side * 2 * WIDTH),
                cubic("border", side * 2 * WIDTH, -side * WIDTH / 30, sOffset=str(Q - P)),
            ]

    path = opendrive(rule)
    assert_same_road(scenario_of(edited(path, outer_lane_by_borders)), scenario_of(path))


def test_reversed_lanes_are_driven_the_other_way(scenario_of):
    """Lanes on the left are those of left-hand traffic, if they are reversed under the right-hand rule."""

    def reverse(road):
        road.set("rule", "RHT")
        for element in road.iter("lane"):
            element.set("direction", "reversed")

    path = opendrive("LHT")
    assert scenario_of(edited(path, reverse)) == scenario_of(path)


def test_a_restricted_lanelet_between_ramp_and_road_is_no_lane(scenario_of):
    gore = lane(P - 80, P - 5, lambda x: -WIDTH / 2 - (P - x) ** 2 / 600, width=lambda x: (P - x) ** 2 / 300)
    plain = scenario_of(commonroad(motorway()))
    assert scenario_of(commonroad(motorway() | {9: gore}, kinds={9: "restricted"})) == plain


def test_a_lone_car_keeps_its_speed_where_sumo_shifts_the_lanes(imported):
    imported(SAMPLES / "lane_count_jog.net.xml")
    vehicles = [{"id": "a", "route": "main", "s": 10, "speed": 33}]
    run = api.run(api.load("out.yaml", {"vehicles": vehicles}), "run")
    assert run.summary["ok"] and run.table()["speed"].min() > 32


@pytest.mark.parametrize(("write", "shift"), [(sumo_net, -1.6), (commonroad, 3.2)])
def test_a_shift_in_a_bend_is_spread_out_too(scenario_of, write, shift):
    """A SUMO network may have no lanes inside its junctions, and CommonRoad does not say which lanelets lie in one."""
    lanes = motorway() | {3: lane(Q + 8, Q + 200, shift)}
    if write is commonroad:
        lanes |= {2: lane(P, Q, 0, [6]), 6: lane(Q, Q + 8, lambda x: shift * (x - Q) / 8, [3])}
    curved = moved(lanes, lambda z: 600j + (z.imag - 600) * 1j * np.exp(1j * z.real / 600))
    main, ramp = road_of(scenario_of(write(curved))).routes.values()
    assert curve_speeds(main.lane, 25, 3, 2).min() > 24.9
    beside = main.lane.locate_all(ramp.lane.at(np.linspace(ramp.merge.start, ramp.merge.end))[0])[1]
    assert np.abs(beside + WIDTH).max() < 0.3


def test_a_real_s_bend_stays(scenario_of):
    def s_bend(x):
        return 3 * (1 - np.cos(np.pi * np.clip((x - Q - 30) / 40, 0, 1)))

    main = road_of(scenario_of(sumo_net(motorway() | {3: lane(Q, Q + 130, s_bend)}))).routes["main"].lane
    assert np.abs(main.points.imag - s_bend(main.points.real)).max() < 0.35


def test_dropped_speed_limits_are_named(imported):
    said = imported(SAMPLES / "limits_ignored.net.xml")
    for text in (said, Path("out.yaml").read_text(encoding="utf-8")):
        assert re.search(r"16\.7 m/s \(60 km/h\) on main from s = 49\d to 6\d\d: out_0", text)
        assert re.search(r"13\.9 m/s \(50 km/h\) on ramp from .*: ramp_0", text)
    assert "drops" not in imported(SAMPLES / "lane_count_jog.net.xml", "--force")


def test_a_limit_that_begins_within_an_opendrive_lane_is_named(imported):
    def slow_down(road):
        if road.get("id") == "3":
            ElementTree.SubElement(road.find(".//right/lane"), "speed", sOffset="50", max="40", unit="mph")

    assert re.search(
        r"17\.88 m/s \(64 km/h\) on main from s = 4[45]\d to 5\d\d: 3/-1", imported(edited(WIDTHS, slow_down))
    )


def openstreetmap():
    """A motorway along the equator, with a slip road. A ten-thousandth of a degree is 11 m."""
    nodes = {1: (0, 0), 2: (40, 0), 3: (90, 0), 4: (15, -5), 5: (30, -1.5)}
    ways = [("motorway", 2, (1, 2)), ("motorway", 2, (2, 3)), ("motorway_link", 1, (4, 5, 2))]
    parts = [f'<node id="{n}" version="1" lon="{9 + x / 1e4}" lat="{y / 1e4:.6f}"/>' for n, (x, y) in nodes.items()]
    for number, (kind, lanes, points) in enumerate(ways, 1):
        tags = f'<tag k="highway" v="{kind}"/><tag k="oneway" v="yes"/><tag k="lanes" v="{lanes}"/>'
        references = "".join(f'<nd ref="{n}"/>' for n in points)
        parts.append(f'<way id="{number}" version="1">{references}{tags}</way>')
    return f'<?xml version="1.0"?>\n<osm version="0.6">{"".join(parts)}</osm>'.encode()


@pytest.mark.parametrize(("name", "pack"), [("my town.osm", bytes), ("town.osm.gz", gzip.compress)])
def test_the_commands_for_raw_openstreetmap_data_work(imported, invoke, name, pack):
    pytest.importorskip("sumo")
    Path(name).write_bytes(pack(openstreetmap()))
    convert, again = map(shlex.split, imported(name, status=2).splitlines()[-2:])
    assert (convert[0], again[0]) == ("netconvert", "cav-merge")
    subprocess.run([Path(sys.executable).with_name("netconvert"), *convert[1:]], check=True, timeout=60)
    result = invoke(*again[1:])
    assert result.exit_code == 0 and "the added lane ends" in result.output


def test_packed_openstreetmap_data_is_unpacked_first(imported):
    Path("town.pbf").write_bytes(b"\0\0\0\x0e\x0a\x09OSMHeader")
    assert "osmium cat town.pbf -o town.osm\n  netconvert --osm-files town.osm " in imported("town.pbf", status=2)
