"""The guard's guarantee: the whole controller, with a solver at full throttle, drives an independent car."""

from collections import deque

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from independent_car import DT, Car

from cav_core.briefing import briefing_of
from cav_core.messages import Inbox, Objects, Odometry
from cav_core.settings import Scenario
from cav_mpc.controller import Controller
from cav_mpc.solvers import SOLVERS, Solution

LENGTH, MARGIN, REACTION = 3.5, 1.0, 0.3


class FullThrottle:
    def __init__(self, model):
        self.inputs = np.repeat([model.body.max_accel, 0.0], model.steps)

    def solve(self, problem):
        return Solution(self.inputs.copy(), 0)


@pytest.fixture(autouse=True, scope="module")
def full_throttle():
    SOLVERS["full_throttle"] = FullThrottle
    yield
    del SOLVERS["full_throttle"]


def follow(car, body, guard, sensor_steps, gap, leader_speed, accels, sight=1000):
    """The least gap, and the last. The leader has each of the accelerations for a second, and the last for good."""
    scenario = Scenario.model_validate(
        {
            "road": {"speed_limit": 40, "routes": [{"name": "r", "points": [[-20, 0, 4], [3000, 0, 4]], "start": -20}]},
            "vehicle": body,
            "vehicles": [{"id": "me", "route": "r", "s": 0, "speed": car.speed}],
            "mpc": {"solver": "full_throttle", "horizon": 5, "iterations": 1},
            "guard": guard,
            "sensors": {"range": sight, "delay": sensor_steps / 10},
        }
    )
    controller, seen = Controller(briefing_of(scenario, scenario.vehicles[0])), deque(maxlen=sensor_steps + 1)
    leader, accel, least, standing = gap + LENGTH, 0.0, gap, 0
    for step in range(900):
        rows = [[leader, 0, 0, leader_speed, accel, LENGTH, 1.7]] * (leader - LENGTH / 2 - car.x <= sight)
        seen.append(Objects(step / 10, np.arange(len(rows)), np.array(rows).reshape(-1, 7)))
        odometry, before = Odometry(step / 10, car.x, 0.0, 0.0, car.speed), leader_speed
        output = controller.step(3 * step, Inbox(3 * step), odometry, seen[0], None)
        assert output.status.state == "driving"
        for _ in car.drive(output.command):
            new_speed = max(leader_speed + DT * accels[min(step // 10, len(accels) - 1)], 0.0)
            leader, leader_speed = leader + DT * (leader_speed + new_speed) / 2, new_speed
            least = min(least, leader - car.x - LENGTH)
        accel = (leader_speed - before) * 10
        standing = standing + 1 if step > 10 * len(accels) and max(car.speed, leader_speed) < 0.01 else 0
        if standing > 15:
            break
    return least, leader - car.x - LENGTH


@settings(derandomize=True, max_examples=200, deadline=None, database=None)
@given(
    speed=st.floats(0, 36),
    leader_speed=st.floats(0, 36),
    delay=st.floats(0, 0.5),
    lag=st.floats(0, 0.8),
    lag_factor=st.floats(0.7, 1.3),
    gain=st.floats(0.9, 1.1),
    brake=st.floats(3, 9),
    leader_brake=st.floats(3, 9.5),
    sensor_steps=st.integers(0, 2),
    spare=st.floats(0, 10),
    manoeuvre=st.lists(st.floats(-1, 0.3), max_size=5),
)
def test_it_stops_the_margin_behind_a_leader_that_brakes(
    speed, leader_speed, delay, lag, lag_factor, gain, brake, leader_brake, sensor_steps, spare, manoeuvre
):
    car = Car(speed, brake, delay, lag * lag_factor, gain)
    body = {"max_accel": brake, "delay": delay, "accel_lag": lag}
    guard = {"brake": brake, "unheard_brake": leader_brake}
    reaction = delay + sensor_steps / 10 + max(REACTION + lag, 0.1 + 1.3 * lag)
    braking = speed**2 / (2 * brake) - leader_speed**2 / (2 * max(leader_brake, brake))
    gap = MARGIN + spare + max(speed * reaction + braking, 0.0)
    accels = [share * leader_brake for share in (*manoeuvre, -1)]
    least, last = follow(car, body, guard, sensor_steps, gap, leader_speed, accels)
    assert least >= MARGIN - 0.05
    assert last < MARGIN + 0.5, "a guard that never lets it move would keep any margin"


@pytest.mark.parametrize("speed_only", [False, True])
@pytest.mark.parametrize("sight", [15, 60])
def test_it_stops_for_a_standing_car_that_comes_into_sight(sight, speed_only):
    car = Car(0.0, 7.0, delay=0.15, lag=0.3, gain=1.08, speed_only=speed_only)
    least, last = follow(car, {"delay": 0.15, "accel_lag": 0.3}, {}, 1, 300, 0.0, [0.0], sight)
    assert MARGIN - 0.05 <= least <= last < MARGIN + 0.5
