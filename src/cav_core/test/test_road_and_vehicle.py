"""The built-in roads against their formulas, and the plant against SciPy's integrator."""

import math

import numpy as np
import pytest
import shapely
from scipy.integrate import quad, solve_ivp

from cav_core.config.scenario import load_scenario
from cav_core.messages import Command, Odometry
from cav_core.road import road_of
from cav_core.settings import VehicleSettings
from cav_core.vehicle.actuators import Actuators

ROAD = road_of(load_scenario("ramp"))


@pytest.mark.parametrize("x", [-8.0, 0.0, 33.3, 77.0, 100.0, 135.0])
def test_the_ramp_follows_its_formula_and_s_is_its_length(x):
    s = 100 - quad(lambda u: math.hypot(1, (100 - u) / 500), x, 100)[0] if x < 100 else x
    point = complex(x, -4.5 - max(100 - x, 0) ** 2 / 1000)
    assert abs(ROAD.routes["ramp"].lane.pose(s)[0] - point) < 0.01
    assert ROAD.routes["ramp"].locate(point) == pytest.approx(s, abs=0.01)


@pytest.mark.parametrize(
    ("x", "y", "paved"),
    [
        (149.9, -6.7, True),
        (150.1, -2.4, False),
        (120, -2.25, True),
        (50, -3, False),
        (309, 2.2, True),
        (60, 2.3, False),
    ],
)
def test_the_paved_area(x, y, paved):
    assert ROAD.drivable.covers(shapely.Point(x, y)) == paved


def test_routes_of_a_junction_conflict_where_their_lines_meet():
    road = road_of(load_scenario("crossroads"))
    lines = {name: shapely.LineString(np.c_[r.lane.points.real, r.lane.points.imag]) for name, r in road.routes.items()}
    for first in lines:
        for second in lines:
            distance = lines[first].distance(lines[second])
            if not 1.7 < distance < 3.4:
                assert (road.conflict(first, second) is not None) == (distance <= 1.7), (first, second)


def test_the_plant_follows_the_bicycle_model():
    def rates(_, state, accel=1.0, slip=math.atan(0.5 * math.tan(0.05))):  # noqa: B008
        _, _, heading, speed = state
        return speed * math.cos(heading + slip), speed * math.sin(heading + slip), speed * math.sin(slip) / 1.75, accel

    actuators, state = Actuators(VehicleSettings()), Odometry(0, 0, 0, 0, 10)
    for _ in range(30):
        state = actuators.drive(state, Command(state.time, 50, 1.0, 0.05))
    assert state[1:] == pytest.approx(solve_ivp(rates, (0, 3), [0, 0, 0, 10], rtol=1e-9).y[:, -1], abs=0.005)


def test_actuators_have_their_delay_lag_and_limits():
    actuators, state, seen = (
        Actuators(VehicleSettings(delay=0.2, accel_lag=0.3, engine_accel=None)),
        Odometry(0, 0, 0, 0, 10),
        [],
    )
    for _ in range(12):
        state = actuators.drive(state, Command(state.time, 60, 0, 2.0))
        seen.append((actuators.accel, actuators.steer))
    accel, steer = np.array(seen).T
    assert accel == pytest.approx(7 * (1 - np.exp(-np.maximum(np.arange(12) - 1, 0) / 3)))
    assert np.diff(steer).max() == pytest.approx(0.07)
    assert steer[-1] == pytest.approx(0.5934, abs=1e-3)
