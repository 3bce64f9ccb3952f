import cmath
import random
from dataclasses import replace

import numpy as np
import pytest

from cav_core.vehicle.odometry_filter import OdometryFilter, Sample
from merge_world.prepare import prepare

RADIUS, SPEED = 100.0, 20.0


def on_circle(time):
    angle = SPEED * time / RADIUS
    return Sample(time, -1j * RADIUS * cmath.exp(1j * angle), angle, SPEED, SPEED / RADIUS)


@pytest.mark.parametrize("rate", [10, 50, 200])
def test_a_track_is_nearer_the_truth_than_its_noisy_measurements(rate):
    noise, track, raw, filtered = random.Random(0), OdometryFilter(0.2, 1.0, 3.5), 0.0, 0.0
    for number in range(5 * rate):
        truth, error = on_circle(number / rate), complex(noise.gauss(0, 0.05), noise.gauss(0, 0.05))
        track.add(replace(truth, point=truth.point + error))
        later = truth.time + 0.1
        raw, filtered = raw + abs(error) ** 2, filtered + abs(track.at(later).point - on_circle(later).point) ** 2
    assert filtered < raw / 2 and track.jumps == 0


def test_a_jump_is_counted_and_believed_but_a_gap_in_time_is_no_jump():
    track = OdometryFilter(0.2, 1.0, 3.5)
    for time in (0.0, 0.02, 1.5):
        track.add(on_circle(time))
    assert track.jumps == 0
    moved = replace(on_circle(1.52), point=on_circle(1.52).point + 3j)
    track.add(moved)
    assert track.jumps == 1 and track.at(1.52).point == moved.point


def test_a_gap_between_two_measurements_is_filled_from_both():
    track = OdometryFilter(0.0, 1.0, 3.5)
    for time in (0.0, 0.02, 0.72):
        track.add(Sample(time, complex(SPEED * time - 3 * time**2), 0.0, SPEED - 6 * time, 0.0))
    assert track.at(0.4)[1:] == pytest.approx((SPEED * 0.4 - 3 * 0.4**2, 0, 0, SPEED - 6 * 0.4))


@pytest.mark.parametrize("first", [0.0, 0.5, 2.2, 20.0])
@pytest.mark.parametrize(("before", "after"), [(0, 0), (1, -7), (7, -7), (-7, 3), (-7, -7)])
def test_a_gap_in_which_the_acceleration_changed_is_filled_with_motion_that_the_car_can_make(first, before, after):
    times, heading = np.linspace(0, 0.7, 701), 2.0
    speeds = np.maximum(first + before * np.minimum(times, 0.3), 0)
    speeds = np.maximum(speeds + after * np.maximum(times - 0.3, 0), 0)
    end = cmath.rect(np.sum(speeds[1:] + speeds[:-1]) / 2000, heading)
    track = OdometryFilter(0.0, 100.0, 3.5)
    track.add(Sample(0.0, 0j, heading, first, 0.0))
    track.add(Sample(0.7, end, heading, speeds[-1], 0.0))
    states = [track.at(time) for time in times]
    points, filled = np.array([state.point for state in states]), np.array([state.speed for state in states])
    assert (points[0], points[-1]) == pytest.approx((0, end))
    assert np.diff(points) * 1000 == pytest.approx((filled[1:] + filled[:-1]) / 2 * cmath.exp(1j * heading), abs=0.01)
    assert filled.min() > -1e-9 and np.abs(np.diff(filled)).max() * 1000 < max(abs(before), abs(after)) + 0.01


def test_a_random_start_lets_everybody_stop_behind_a_real_car():
    for seed in range(20):
        vehicles = prepare("ramp", ["external=[cav1, cav8]"], seed).vehicles
        for car in (vehicles[0], vehicles[7]):
            behind = [other for other in vehicles if other.route == car.route and other.s < car.s]
            assert car.speed == 0 and behind
            assert all(other.speed**2 / (2 * (car.s - other.s - 3.5)) <= 2.0 for other in behind)


def test_a_car_s_own_settings_go_before_those_of_all_cars():
    scenario = prepare("ramp", ["external=[cav1, cav2]", "car={delay: 0.2, length: 4}", "cars.cav2.delay=0.1"])
    bodies = [scenario.body(start) for start in scenario.vehicles[:3]]
    assert [(body.delay, body.length) for body in bodies] == [(0.2, 4), (0.1, 4), (0, 3.5)]
