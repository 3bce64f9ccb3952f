"""Roads with several lanes, from their settings. They are checked against plain geometry."""

import cmath
import math

import numpy as np
import pytest
import shapely

from cav_core.errors import InputError
from cav_core.messages import Odometry
from cav_core.road import road_of
from cav_core.road.lane import posted_speeds
from cav_core.road.passing import SIDE_MARGIN, clear_run
from cav_core.road.tight_bends import overhang
from cav_core.settings import Scenario, VehicleSettings, VehicleStart

WIDTH, RADIUS = 3.5, 400
STRAIGHT = {"name": "main", "points": [[0, 0, WIDTH], [600, 0, WIDTH]], "lanes": 3}
BEND = [[RADIUS * math.sin(a), RADIUS * (1 - math.cos(a)), WIDTH] for a in np.linspace(0, 1, 30).tolist()]


def road(*routes):
    return road_of(Scenario.model_validate({"road": {"routes": routes, "speed_limit": 30}}))


def ramp(y, **more):
    points = [[0, y * 3, WIDTH], [100, y * 1.3, WIDTH], *([x, y, WIDTH] for x in (180, 200, 220, 300))]
    return {"name": "ramp", "points": points, "joins": "main", "join_from": 200} | more


@pytest.mark.parametrize(("side", "sign"), [("left", 1), ("right", -1)])
def test_lanes_in_a_bend_are_concentric_and_share_their_s(side, sign):
    graph = road(STRAIGHT | {"points": BEND, "side": side}).graph
    for name, lane in graph.lanes.items():
        from_centre = lane.at(np.array([50.0, 200.0, 350.0]))[0] - RADIUS * 1j
        assert np.abs(from_centre) == pytest.approx(RADIUS - sign * WIDTH * graph.positions[name].number, abs=0.02)
        assert np.angle(from_centre * 1j) * RADIUS == pytest.approx([50, 200, 350], abs=0.1)
    assert [len(graph.neighbours(name, 100)) for name in graph.lanes] == [1, 2, 1]


@pytest.mark.parametrize(("y", "into"), [(-WIDTH, 0), (3 * WIDTH, 2)])
def test_a_ramp_merges_into_the_lane_that_it_ends_beside(y, into):
    graph = road(STRAIGHT, ramp(y)).graph
    assert graph.positions[graph.successor("ramp")][:2] == ("main", into)


def test_the_outer_lane_of_a_ramp_ends_halfway():
    merges = road(STRAIGHT, ramp(-2 * WIDTH, lanes=2)).routes["ramp"].merges
    assert [(merge.into, round(merge.end)) for merge in merges] == [("ramp/1", 250), ("main", 300)]


def test_a_lane_may_end_and_begin_again():
    found = road(STRAIGHT | {"spans": [{"lane": 2, "end": 200}, {"lane": 2, "start": 400}]})
    assert [len(found.lanes_at("main", s)) for s in (100, 300, 500)] == [3, 2, 3]
    assert [found.drivable.contains(shapely.Point(x, 2 * WIDTH)) for x in (100, 300, 500)] == [True, False, True]
    starts = [VehicleStart(id="a", route="main", lane=2, s=s, speed=0) for s in (300, 500)]
    assert [found.lane_of(start) for start in starts] == [None, "main/2.1"]


def test_the_speed_for_a_limit_needs_only_gentle_braking_and_carries_over_to_a_ramp():
    found = road(STRAIGHT | {"speed_limits": [[330, 10]]}, ramp(-WIDTH))
    for lane in (found.routes["main"].lane, found.routes["ramp"].lane):
        speeds = posted_speeds(lane, 2.0)
        assert np.interp(290, lane.s, speeds) < math.sqrt(10**2 + 2 * 40)
        assert -np.diff(speeds[lane.s < 299] ** 2).min() / (2 * lane.spacing) == pytest.approx(1.0)
    assert found.routes["ramp"].free_time(30, 430, 30) == pytest.approx(300 / 30 + 100 / 10)


@pytest.mark.parametrize(
    ("routes", "cause"),
    [
        ([STRAIGHT | {"spans": [{"lane": 3}]}], "span of lane 3"),
        ([STRAIGHT | {"spans": [{"lane": 2, "end": 300}, {"lane": 2, "start": 200}]}], "overlap"),
        ([STRAIGHT | {"spans": [{"lane": 2, "start": 300, "end": 200}]}], "runs from s = 300 to 200"),
        ([STRAIGHT | {"spans": [{"lane": 2, "points": [[600, 7, 3], [0, 7, 3]]}]}], "same direction"),
        ([STRAIGHT | {"spans": [{"lane": 2, "points": [[0, 20, 3], [600, 20, 3]]}]}], "beside no other lane"),
        ([STRAIGHT | {"lanes": 1, "spans": [{"lane": 0, "end": 300}]}], "beside no lane that goes on"),
        ([STRAIGHT | {"speed_limits": [[100, 20], [50, 10]]}], "rising s"),
        ([STRAIGHT | {"speed_limits": [[100, 31]]}], "up to road.speed_limit"),
        ([STRAIGHT | {"goes_on": True}], "only with joins"),
        ([STRAIGHT | {"lanes": 12, "points": [[x / 8, y / 8, w] for x, y, w in BEND]}], "inside of the bend"),
        ([STRAIGHT, ramp(WIDTH)], "on top of lane 1"),
        ([STRAIGHT, ramp(-3 * WIDTH)], "beside no lane"),
        ([STRAIGHT, ramp(-WIDTH, goes_on=True)], "must reach s"),
        ([STRAIGHT, ramp(-WIDTH, name="main/1")], "is taken"),
        ([STRAIGHT, {"name": "across", "points": [[300, -50, 3], [300, 50, 3]]}], "meet only by joins"),
    ],
)
def test_a_road_that_cannot_be_driven_is_refused_with_the_cause(routes, cause):
    with pytest.raises(InputError, match=cause):
        road(*routes)


def box(point, heading, length, width):
    corners = (
        point + cmath.rect(1, heading) * (np.array([1, -1, -1, 1]) * length + np.array([1j, 1j, -1j, -1j]) * width) / 2
    )
    return shapely.Polygon(np.c_[corners.real, corners.imag])


def test_the_clear_run_ends_where_the_widened_body_first_touches():
    random, body, touched = np.random.default_rng(0), VehicleSettings(length=4.5, width=1.8), 0
    for _ in range(200):
        heading, turned, x, y = random.uniform([-0.5, -0.5, 7, -4], [0.5, 0.5, 15, 4]).tolist()
        run = clear_run(Odometry(0, 0, 0, heading, 0), body, np.array([x, y, turned, 0, 0, 6, 2.5]))
        other, width = box(complex(x, y), turned, 6, 2.5), body.width * (1 + 2 * SIDE_MARGIN)
        way = min(run, 30) - 1e-3
        assert not box(cmath.rect(way / 2, heading), heading, body.length + way, width).intersects(other)
        if run < math.inf:
            touched += 1
            assert box(cmath.rect(run + 1e-3, heading), heading, body.length, width).intersects(other)
    assert 50 < touched < 150


def test_three_lanes_fit_into_a_bend_whose_spline_has_a_kink():
    points = np.cumsum(3 * np.exp(1j * np.r_[np.zeros(60), np.full(21, 0.1), np.zeros(40)].cumsum()))
    lanes = road(STRAIGHT | {"points": [[z.real, z.imag, 3.2] for z in points.tolist()]}).graph.lanes
    assert np.abs(np.diff(lanes["main/2"].points)).sum() == pytest.approx(360 - 2.1 * 6.4, abs=0.5)


@pytest.mark.parametrize("side", [1, -1])
def test_the_overhang_in_a_circle_is_that_of_a_rigid_body(side):
    radius, length, width = 50, 12, 2.5
    circle = [[radius * math.sin(a), side * radius * (1 - math.cos(a)), WIDTH] for a in np.linspace(0, 3, 60).tolist()]
    found = road(STRAIGHT | {"points": circle, "side": "right" if side > 0 else "left"})
    lane = found.graph.lanes["main"]
    inner, outer = (edge[len(lane.s) // 2] for edge in overhang(found, lane, length, width)[::-side])
    rear = math.sqrt(radius**2 - (length / 2) ** 2)  # the axle points at the circle's centre
    assert outer == pytest.approx(math.hypot(rear + width / 2, length) - radius - WIDTH / 2, abs=0.06)
    assert inner == 0 and rear - width / 2 > radius - WIDTH / 2
    assert np.max(overhang(found, found.graph.lanes["main/2"], length, width)) < 0.02  # nothing is paved beyond it


def test_a_ramp_keeps_its_own_s_before_p_where_the_lane_that_it_joins_ends_too():
    points = [[100, -90, WIDTH], [140, -30, WIDTH], [180, -6, WIDTH], *([x, -WIDTH, WIDTH] for x in (200, 220, 300))]
    route = road(STRAIGHT | {"spans": [{"lane": 0, "end": 340}]}, ramp(-WIDTH, points=points)).routes["ramp"]
    assert route.merges[1].start < route.merges[0].start
    for s in range(round(route.lane.start) + 5, 290, 10):
        point = route.lane.pose(s)[0]
        assert [route.locate(point), route.locate(point, s - 2)] == pytest.approx([s, s], abs=0.1)
