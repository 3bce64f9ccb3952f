"""What the tests of this package hand a controller's parts."""

import numpy as np

from cav_core.briefing import briefing_of
from cav_core.config.scenario import load_scenario
from cav_core.messages import Objects, Trajectory
from cav_core.settings import VehicleStart

LENGTH, WIDTH = 3.5, 1.7


def briefing(route, *overrides):
    """For a car on the built-in ramp."""
    return briefing_of(load_scenario("ramp", overrides), VehicleStart(id="me", route=route, s=0, speed=0))


def heard(name, x, y, speed, time=0.0, abilities=None):
    """A car that says it will keep its speed along x."""
    states = np.zeros((32, 4), np.float32)
    states[:, 0], states[:, 3] = speed * 0.1 * np.arange(32), speed
    return Trajectory(name, "main", time, 3, x, x, y, LENGTH, WIDTH, states, abilities)


def seen(time, *rows):
    """Cars that drive along x, each given as x, y and speed."""
    table = np.array([[x, y, 0, speed, 0, LENGTH, WIDTH] for x, y, speed in rows]).reshape(-1, 7)
    return Objects(time, np.arange(len(rows)), table)
