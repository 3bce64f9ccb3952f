import numpy as np

from merge_world.prepare import prepare


def test_the_built_in_ramp_keeps_the_papers_distribution():
    starts = [prepare("ramp", seed=seed).vehicles for seed in range(60)]
    for route in ("main", "ramp"):
        s, speed = np.array([[(v.s, v.speed) for v in start if v.route == route] for start in starts]).transpose(
            2, 0, 1
        )
        assert s.shape == (60, 5) and s.min() >= 0 and s.max() <= 100
        assert np.abs(-np.diff(s) - 20).max() <= 5.002
        assert 11.1 < speed.min() < 11.5 and 19.6 < speed.max() <= 20
        assert abs(speed.mean() - 15.55) < 0.5


def test_nobody_starts_too_fast_for_a_bend():
    radius = 30
    points = [[radius * np.sin(a), radius * (1 - np.cos(a)), 3.5] for a in np.linspace(0, 5, 40)]
    road = f"road.routes=[{{name: ring, points: {np.round(points, 3).tolist()}}}]"
    speeds = [start.speed for start in prepare("ramp", [road]).vehicles]
    assert 2.5 < max(speeds) ** 2 / radius < 3.2
