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


def drive(seed, side):
    """The area of the body that was ever off the road, and how far the vehicle got. ``side`` is the ramp's."""
    routes = [
        {"name": "main", "points": [[0, 0, 4.5], [300, 0, 4.5]]},
        {"name": "ramp", "points": [[0, side * 4.5, 4.5], [150, side * 4.5, 4.5]], "joins": "main", "join_from": 110},
    ]
    road = shapely.union(shapely.box(0, -2.25, 300, 2.25), shapely.box(0, 0, 150, side * 6.75))
    draw = random.Random(seed)
    speed = draw.uniform(6, 12)
    s = draw.uniform(115, 138 - speed**2 / 14 - 0.3 * speed)
    start = {"id": "me", "route": "ramp", "s": s, "speed": speed}
    scenario = api.load("ramp", {"road.routes": routes, "vehicles": [start]})
    controller, car = Controller(briefing_of(scenario, VehicleStart(**start))), Actuators(scenario.vehicle)
    state, blocked, until, outside = Odometry(0.0, s, side * 4.5, 0.0, speed), True, 0, 0.0
    for step in range(150):
        if step >= until:
            blocked, until = not blocked, step + draw.randint(3, 9)
        beside = blocked and abs(state.y) > 3.5 and state.x < 145 and state.speed > 0.5
        rows = np.array([[state.x, 0, 0, state.speed, 0, 3.5, 1.7]] * beside).reshape(-1, 7)
        objects = Objects(state.time, np.arange(len(rows)), rows)
        eager = state.x + state.speed * TIMES + TIMES**2
        plan = Reference(state.time, state.time, eager, np.zeros(91, complex), (), (), ())
        outputs = [controller.step(slot, Inbox(slot), state, objects, plan) for slot in range(3 * step, 3 * step + 3)]
        state = car.drive(state, outputs[0].command)
        corners = state.point + np.exp(1j * state.heading) * OUTLINE
        outside = max(outside, shapely.Polygon(np.c_[corners.real, corners.imag]).difference(road).area)
        if state.x > 165:
            break
    return outside, state.x


@pytest.mark.parametrize("side", [-1, 1])
@pytest.mark.parametrize("seed", [15, 70, 128, 272, 311, 361, 822])  # draws that need the guard's help to pull out
def test_it_still_gets_out_and_stays_on_the_road(seed, side):
    outside, x = drive(seed, side)
    assert outside < 1e-3
    assert x > 165
