"""Roads that are built from the lane graph, against their coordinates."""

import math

import numpy as np
import pytest
import shapely

from cav_core.road import Lane, LaneGraph, Road
from cav_core.road.graph import Side

WIDTH = 3.5
ENTRY = [(-300, 40), (-150, 12), (-50, WIDTH), (-20, WIDTH), (0, WIDTH), (100, WIDTH), (200, WIDTH)]


def lane(*points):
    return Lane.from_points(np.array(points, complex), np.full(len(points), WIDTH), points[0].real)


def entry(x, side):
    """It comes in at an angle, and lies beside y = 0 from x to x + 200."""
    return lane(*(complex(x + along, side * aside) for along, aside in ENTRY))


@pytest.fixture(scope="module")
def motorway():
    """Two parallel lanes along x, and two ramps on the right."""
    graph = LaneGraph()
    graph.add_lane("slow", lane(0j, 1500 + 0j))
    graph.add_lane("fast", lane(WIDTH * 1j, 1500 + WIDTH * 1j))
    graph.add_lane_line("slow", "fast", 0, 1500)
    graph.add_ending_lane("first", entry(450, -1), "slow", 450)
    graph.add_ending_lane("second", entry(1050, -1), "slow", 1050)
    return Road(graph, dict.fromkeys(graph.lanes, 1490.0), 30.0)


@pytest.mark.parametrize("s", [300, 455, 645, 800, 1055, 1245, 1400])
def test_a_lanes_neighbours_are_the_lanes_that_lie_one_width_to_its_side(motorway, s):
    graph = motorway.graph
    lines = {name: shapely.LineString(np.c_[each.points.real, each.points.imag]) for name, each in graph.lanes.items()}
    for name, each in graph.lanes.items():
        if each.start <= s <= each.end:
            point, tangent = each.pose(s)
            beside = {side: point + side * WIDTH * 1j * tangent for side in Side}
            expected = {
                (other, side)
                for other, line in lines.items()
                for side, place in beside.items()
                if line.distance(shapely.Point(place.real, place.imag)) < 0.01
            }
            assert {(found.name, found.side) for found in graph.neighbours(name, s)} == expected, name


def test_each_ramp_is_succeeded_by_the_slow_lane(motorway):
    graph = motorway.graph
    assert {name: graph.successor(name) for name in graph.lanes} == {
        "slow": None, "fast": None, "first": "slow", "second": "slow",
    }  # fmt: skip
    assert [(each.name, each.side, each.start, round(each.end)) for each in graph.neighbours("slow")] == [
        ("fast", Side.LEFT, 0, 1500), ("first", Side.RIGHT, 450, 650), ("second", Side.RIGHT, 1050, 1250),
    ]  # fmt: skip


def test_the_conflict_zones_are_where_the_ramps_come_in(motorway):
    def zones(name):
        return {o: (round(z.entry), z.follower_merges, z.leader_merges) for o, z in motorway.zones(name).items()}

    assert zones("slow") == {"first": (550, False, True), "second": (1150, False, True)}
    assert zones("first") == {"slow": (550, True, False), "second": (1050, True, True)}
    assert zones("second") == {"slow": (1150, True, False), "first": (1050, True, True)}
    assert zones("fast") == {}
    assert [round(motorway.meeting_point(name)) for name in ("slow", "first", "second")] == [550, 550, 1050]
    assert motorway.conflict("fast", "fast").same_lane and motorway.meeting_point("fast") is None


def test_all_lanes_are_paved_with_no_crack_between_them(motorway):
    assert motorway.drivable.covers(shapely.box(460, -5.2, 640, 5.2))
    assert not motorway.drivable.intersects(shapely.Point(700, -WIDTH))


def test_a_route_follows_one_lane_that_ends_into_the_next():
    graph = LaneGraph()
    graph.add_lane("inner", lane(WIDTH * 1j, 1500 + WIDTH * 1j))
    graph.add_ending_lane("outer", lane(0j, 1000 + 0j), "inner", 800)
    graph.add_ending_lane("entry", entry(450, -1), "outer", 450)
    road = Road(graph, dict.fromkeys(graph.lanes, 1490.0), 30.0)
    route = road.routes["entry"]
    assert [round(route.lane_at(s).pose(s)[0].imag, 1) for s in (600, 700, 1100)] == [-WIDTH, 0, WIDTH]
    assert [route.merge_at(s).into for s in (0, 649, 651, 1400)] == ["outer", "outer", "inner", "inner"]
    for point in (500 - 3j, 700 + 0.2j, 900 + 2j, 1300 + 3j):
        assert route.locate(point) == pytest.approx(point.real, abs=0.01)
    assert {name: round(zone.entry) for name, zone in road.zones("entry").items()} == {"outer": 550, "inner": 900}


def test_two_lanes_that_cross_have_a_zone_around_the_crossing():
    graph = LaneGraph()
    graph.add_lane("east", lane(0j, 100 + 0j))
    graph.add_lane("north", Lane.from_points(np.array([60 - 30j, 60 + 30j]), np.full(2, WIDTH), 0.0))
    zone = Road(graph, {"east": 90, "north": 50}, 10.0).conflict("east", "north")
    assert 60 - WIDTH < zone.entry < 60 - WIDTH / 2 and 30 + WIDTH / 2 < zone.exit < 30 + 1.5 * WIDTH
    assert math.isfinite(zone.shift) and not (zone.follower_merges or zone.leader_merges)
