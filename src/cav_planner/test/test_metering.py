"""The speed at which an early vehicle can pass a merge, against a search over the profiles that it could drive."""

import random

import numpy as np
import pytest

from cav_planner.pairwise.metering import DIP, SLOWEST, highest_end_speed

TOP, ACCEL = 30.0, 1.6


def searched(speed, distance, due):
    """It brakes to a dip, holds that, and speeds up from some moment on. None if it is early whatever it does."""
    times = np.linspace(0, due, 300)[:, None, None]
    dips, moments = np.linspace(min(SLOWEST * TOP, DIP * speed), speed, 40)[:, None], np.linspace(0, due, 200)
    speeds = np.maximum(speed - ACCEL * np.minimum(times, moments), dips) + ACCEL * np.maximum(times - moments, 0)
    ends = speeds[-1][speeds.mean(axis=0) * due <= distance]
    return min(ends.max(), TOP) if len(ends) else None


def test_no_profile_that_is_not_early_ends_faster():
    draw, slower = random.Random(0), 0
    for _ in range(15):
        speed, due = draw.uniform(12, 28), draw.uniform(5, 14)
        distance = draw.uniform(0.8, 0.98) * speed * due
        if best := searched(speed, distance, due):
            assert highest_end_speed(speed, distance, due, TOP, ACCEL) == pytest.approx(best, abs=0.4)
            slower += best < TOP
    assert slower >= 5
