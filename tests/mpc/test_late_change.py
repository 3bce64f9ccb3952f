"""A gap that comes and goes near the lane's end, so that the change is given up late and begun again."""

import random

import numpy as np
import pytest
import shapely

from cav_core.briefing import briefing_of
from cav_core.messages import Inbox, Objects, Odometry, Reference
from cav_core.settings import VehicleStart
from cav_core.vehicle.actuators import Actuators
from cav_mpc.controller import Controller
from cav_tools import api

OUTLINE = np.array([1.75 + 0.85j, -1.75 + 0.85j, -1.75 - 0.85j, 1.75 - 0.85j])
TIMES = np.arange(91) / 10


def on_straight_ramp(width, side, s, speed, car=None):
    """The scenario, the vehicle's briefing and the paved area. ``side`` is the ramp's."""
    y = side * width
    routes = [
        {"name": "main", "points": [[0, 0, width], [300, 0, width]]},
        {"name": "ramp", "points": [[0, y, width], [150, y, width]], "joins": "main", "join_from": 110},
    ]
    start = {"id": "me", "route": "ramp", "s": s, "speed": speed}
    scenario = api.load("ramp", {"road.routes": routes, "vehicles": [start], "vehicle": car or {}})
    road = shapely.union(shapely.box(0, -width / 2, 300, width / 2), shapely.box(0, 0, 150, 1.5 * y))
    return scenario, briefing_of(scenario, VehicleStart(**start)), road


def eagerly(controller, actuators, state, step, rows):
    """The state after one step on a plan that speeds up, among the objects ``rows``."""
    objects = Objects(state.time, np.arange(len(rows)), rows)
    eager = state.x + state.speed * TIMES + TIMES**2
    plan = Reference(state.time, state.time, eager, np.zeros(91, complex), (), (), ())
    outputs = [controller.step(slot, Inbox(slot), state, objects, plan) for slot in range(3 * step, 3 * step + 3)]
    return actuators.drive(state, outputs[0].command)


def off_road(state, road):
    corners = state.point + np.exp(1j * state.heading) * OUTLINE
    return shapely.Polygon(np.c_[corners.real, corners.imag]).difference(road).area


def drive(seed, side):
    """The area of the body that was ever off the road, and how far the vehicle got."""
    draw = random.Random(seed)
    speed = draw.uniform(6, 12)
    s = draw.uniform(115, 138 - speed**2 / 14 - 0.3 * speed)
    scenario, briefing, road = on_straight_ramp(4.5, side, s, speed)
    controller, car = Controller(briefing), Actuators(scenario.vehicle)
    state, blocked, until, outside = Odometry(0.0, s, side * 4.5, 0.0, speed), True, 0, 0.0
    for step in range(150):
        if step >= until:
            blocked, until = not blocked, step + draw.randint(3, 9)
        beside = blocked and abs(state.y) > 3.5 and state.x < 145 and state.speed > 0.5
        rows = np.array([[state.x, 0, 0, state.speed, 0, 3.5, 1.7]] * beside).reshape(-1, 7)
        state = eagerly(controller, car, state, step, rows)
        outside = max(outside, off_road(state, road))
        if state.x > 165:
            break
    return outside, state.x


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("seed", [15, 70, 128, 272, 311, 361, 822])  # draws that need the guard's help to pull out
def test_it_still_gets_out_and_stays_on_the_road(seed, side):
    outside, x = drive(seed, side)
    assert outside < 1e-3
    assert x > 165


@pytest.mark.parametrize(
    ("width", "aside", "short_by", "car"),
    [(4.5, 0.7, 0.05, {}), (3.5, 0.45, 0.5, {"wheelbase": 2.2, "steer_lag": 0.2, "delay": 0.1})],
)
def test_pulling_out_at_full_lock_does_not_overshoot_the_target_lane(width, aside, short_by, car):
    scenario, briefing, road = on_straight_ramp(width, -1, 100, 0, car)
    controller, actuators = Controller(briefing), Actuators(scenario.vehicle)
    state = Odometry(0.0, briefing.geometry_at(100).last_start - short_by, aside - width, 0.0, 0.0)
    for step in range(90):
        state = eagerly(controller, actuators, state, step, np.empty((0, 7)))
        assert off_road(state, road) < 1e-3
    assert state.x > 165
