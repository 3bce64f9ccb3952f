"""The guard and what it is fed, against a point-mass simulation that shares no code with it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cav_core.messages import Inbox, Objects, Odometry, Reference, Trajectory
from cav_core.scenario import load_scenario
from cav_core.settings import VehicleStart
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.controller import Controller
from cav_mpc.safety.guard import Guard, Leader

RAMP = load_scenario("ramp")


def moved(s, speed, accel):
    time = min(0.1, speed / -accel) if accel < 0 else 0.1
    return s + speed * time + accel * time**2 / 2, max(speed + accel * time, 0.0)


@settings(derandomize=True, max_examples=300, deadline=None, database=None)
@given(st.floats(0, 30), st.floats(0, 30), st.floats(0, 20), st.lists(st.floats(-7, 3), min_size=1, max_size=6))
def test_a_reckless_driver_behind_the_guard_never_hits_its_leader(speed, leader_speed, spare, manoeuvre):
    guard, s, accel = Guard(RAMP, RAMP.vehicle), 0.0, 0.0
    leader = 1.0 + spare + max(0.3 * speed + (speed**2 - leader_speed**2) / 14, 0.0)
    for step in range(10 * len(manoeuvre) + 90):
        limit, _ = guard.limit(speed, [Leader(1, leader - s, leader_speed, accel)], None)
        accel = manoeuvre[step // 10] if step // 10 < len(manoeuvre) else -7.0
        s, speed = moved(s, speed, min(limit, 3.0))
        leader, leader_speed = moved(leader, leader_speed, accel)
        assert leader - s > 0.4


@pytest.mark.parametrize("speed", [0.0, 5.0, 22.2])
def test_it_stops_at_the_end_of_the_room_and_not_long_before(speed):
    guard, s = Guard(RAMP, RAMP.vehicle), 0.0
    for _ in range(300):
        s, speed = moved(s, speed, min(guard.limit(speed, [], 60 - s)[0], 2.0))
    assert 59.5 < s < 60.05


def heard(name, x, y, speed, time=0.0):
    states = np.zeros((32, 4), np.float32)
    states[:, 0], states[:, 3] = speed * 0.1 * np.arange(32), speed
    return Trajectory(name, "main", time, 3, x, x, y, 3.5, 1.7, states)


def seen(time, *rows):
    return Objects(time, np.arange(len(rows)), np.array([[x, y, 0, v, 0, 3.5, 1.7] for x, y, v in rows]).reshape(-1, 7))


def test_one_that_is_heard_in_one_place_and_seen_in_another_is_taken_as_seen():
    view = Surroundings(RAMP)
    view.hear([heard("a", 50, 0, 10)])
    view.update(0.0, seen(0.0, (50, 0, 10)))
    assert view.names == {0: "a"}
    view.hear([heard("a", 90, 0, 10, time=0.1)])
    view.update(0.1, seen(0.1, (51, 0, 10)))
    assert view.table[:, 0].tolist() == [51]
    assert view.announced(0) is None


def test_one_that_is_only_heard_still_counts_and_a_late_trajectory_is_shifted():
    view = Surroundings(RAMP)
    view.hear([heard("a", 50, 0, 10)])
    view.update(0.5, None)
    assert view.table[0, 0] == pytest.approx(55)


def first_command(followers_until):
    """A ramp vehicle that is about to steer over, 0.45 s ahead of a main-lane vehicle."""
    controller = Controller(RAMP, VehicleStart(id="me", route="ramp", s=112, speed=20))
    reference = Reference(10.0, 10.0, 112 + 2.0 * np.arange(91), np.zeros(91, complex), (), ("a",), (followers_until,))
    inbox = Inbox(300, (heard("a", 98, 0, 20, time=10.0),))
    return controller.step(300, inbox, Odometry(10.0, 112, -4.5, 0, 20), seen(10.0, (98, 0, 20)), reference)


def test_a_promise_is_relied_on_only_until_it_ends():
    promised, lapsed = first_command(10.5), first_command(9.9)
    assert promised.command.steer > 0.005
    assert promised.command.speed > 19.8
    assert abs(lapsed.command.steer) < 0.002
    assert lapsed.command.speed == pytest.approx(19.3, abs=0.01)


def test_stale_odometry_commands_a_stop():
    controller, odometry = (
        Controller(RAMP, VehicleStart(id="me", route="main", s=0, speed=15)),
        Odometry(0, 0, 0, 0, 15),
    )
    outputs = [controller.step(slot, Inbox(slot), odometry, None, None) for slot in range(7)]
    assert [output.status.state for output in outputs[::3]] == ["driving", "driving", "stale_odometry"]
    assert (outputs[6].command.speed, outputs[6].command.accel) == (0, 7)
