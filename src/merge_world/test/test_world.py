"""The world's own behaviour: its watchdog, its human drivers and its random starts."""

import numpy as np
import pytest

from merge_world.prepare import prepare
from merge_world.world import World


def test_the_world_brakes_a_vehicle_that_gets_no_commands():
    world, speeds = World(prepare("ramp", ["vehicles=[{id: a, route: main, s: 0, speed: 14}]"], 0)), []
    for _ in range(25):
        world.advance({})
        speeds.append(world.vehicles["a"].state.speed)
    assert speeds[:3] == pytest.approx([14, 14, 13.3])
    assert speeds[-1] == pytest.approx(0)


def test_a_human_settles_at_the_gap_that_the_model_gives():
    drivers = "{id: a, route: main, s: 40, speed: 10, cruise: 10, driver: human}, "
    drivers += "{id: b, route: main, s: 10, speed: 10, cruise: 20, driver: human}"
    world = World(prepare("flow", [f"vehicles=[{drivers}]", "traffic={main: 0, ramp: 0}"], 0))
    for _ in range(600):
        world.advance({})
    gap = world.vehicles["a"].s - world.vehicles["b"].s - 3.5
    assert gap == pytest.approx(2 + 1.2 * 10, abs=0.05)


def test_random_starts_are_the_papers():
    fleets = [prepare("ramp", [], seed).vehicles for seed in range(30)]
    s, speed = (
        np.array([[getattr(v, key) for v in fleet] for fleet in fleets]).reshape(-1, 5) for key in ("s", "speed")
    )
    assert 0 <= s.min() < 3 < 97 < s.max() <= 100
    assert 14.99 < -np.diff(s).max() < 15.5 < 24.5 < -np.diff(s).min() < 25.01
    assert 40 / 3.6 - 0.01 < speed.min() < 11.5 < 19.6 < speed.max() <= 20
