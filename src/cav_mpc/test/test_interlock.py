"""The interlock's shortcuts, against the corners of the body and the outline of the road."""

import cmath
import random

import pytest
import shapely

from cav_core.briefing import briefing_of
from cav_core.config.scenario import load_scenario
from cav_core.settings import VehicleStart
from cav_core.stops import Stop
from cav_core.vehicle.odometry_filter import OdometryFilter, Sample
from cav_mpc.safety.interlock import OFF_ROAD, Interlock


@pytest.mark.parametrize("route", ["main", "ramp"])
def test_among_lanes_a_vehicle_stops_just_where_a_corner_is_off_the_road(route):
    own = briefing_of(load_scenario("motorway", ()), VehicleStart(id="me", route=route, s=100, speed=0))
    area, draw, verdicts = own.road.tolerated(OFF_ROAD), random.Random(0), []
    corners = [complex(x * own.body.length, y * own.body.width) for x in (-0.5, 0.5) for y in (-0.5, 0.5)]
    for _ in range(2000):
        x = draw.choice([draw.uniform(0, 1500), draw.uniform(0, 1500), draw.uniform(1520, 1530)])
        point, heading = complex(x, draw.uniform(-6, 11)), draw.gauss(0, 0.2)
        odometry = OdometryFilter.of(own.body, None)
        odometry.add(Sample(0.0, point, heading, 0j, 0.0))
        placed = [point + cmath.rect(1, heading) * corner for corner in corners]
        is_off = not all(area.contains(shapely.Point(corner.real, corner.imag)) for corner in placed)
        assert Interlock(own, odometry).check() == (Stop.OFF_ROAD.value if is_off else ""), (point, heading)
        verdicts.append(is_off)
    assert 500 < sum(verdicts) < 1500
