"""What the safety layer is fed, and what it makes of promises and of stale odometry."""

import numpy as np
import pytest
from scenes import briefing, heard, seen

from cav_core.messages import Abilities, Inbox, Odometry, Reference
from cav_core.road.path import Path
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.controller import Controller
from cav_mpc.safety.guard import Guard, Motion

OWN = briefing("main")


@pytest.mark.parametrize("speed", [0.0, 5.0, 22.2])
def test_it_stops_at_the_line_and_not_long_before(speed):
    guard, s = Guard(OWN), 0.0
    for _ in range(300):
        accel = max(min(*guard.limits(Motion(s, speed, 0.0, 0.0, 0.0), 60.0), 2.0), -7.0)
        time = min(0.1, speed / -accel) if accel < 0 else 0.1
        s, speed = s + speed * time + accel * time**2 / 2, max(speed + accel * time, 0.0)
    assert 59.5 < s < 60.05


def test_one_that_is_heard_in_one_place_and_seen_in_another_is_taken_as_seen():
    view = Surroundings(OWN)
    view.hear([heard("a", 50, 0, 10)])
    view.update(0.0, seen(0.0, (50, 0, 10)))
    assert view.names == {0: "a"}
    view.hear([heard("a", 90, 0, 10, time=0.1)])
    view.update(0.1, seen(0.1, (51, 0, 10)))
    assert view.table[:, 0].tolist() == [51]
    (guessed,) = view.neighbours(Odometry(0.1, 30, 0, 0, 10), 30, Path(OWN.route.lane))
    assert guessed.points[0] == 51


def test_one_that_is_only_heard_still_counts_and_a_late_trajectory_is_shifted():
    view = Surroundings(OWN)
    view.hear([heard("a", 50, 0, 10)])
    view.update(0.5, None)
    assert view.table[0, 0] == pytest.approx(55)


def first_command(followers_until, abilities=Abilities(22.2, 2.4, 7.0, 0.3)):  # noqa: B008
    """A ramp vehicle that is about to steer over, 0.45 s ahead of a main-lane vehicle."""
    controller = Controller(briefing("ramp"))
    reference = Reference(10.0, 10.0, 112 + 2.0 * np.arange(91), np.zeros(91, complex), (), ("a",), (followers_until,))
    inbox = Inbox(300, (heard("a", 98, 0, 20, time=10.0, abilities=abilities),))
    return controller.step(300, inbox, Odometry(10.0, 112, -4.5, 0, 20), seen(10.0, (98, 0, 20)), reference)


def test_a_promise_is_relied_on_only_until_it_ends():
    promised, lapsed = first_command(10.5), first_command(9.9)
    assert promised.command.steer > 0.005
    assert promised.command.speed > 19.8
    assert abs(lapsed.command.steer) < 0.002
    assert lapsed.command.speed < 19.4 and lapsed.command.accel > 6.5


@pytest.mark.parametrize("abilities", [Abilities(22.2, 2.4, 5.0, 0.3), Abilities(22.2, 2.4, 7.0, 0.7), None])
def test_the_same_gap_is_too_short_for_weak_brakes_a_slow_reaction_or_one_that_announces_neither(abilities):
    assert abs(first_command(10.5, abilities).command.steer) < 0.002


def test_stale_odometry_commands_a_stop():
    controller, odometry = Controller(OWN), Odometry(0, 0, 0, 0, 15)
    outputs = [controller.step(slot, Inbox(slot), odometry, None, None) for slot in range(7)]
    assert [output.status.state for output in outputs[::3]] == ["driving", "driving", "stale_odometry"]
    assert (outputs[6].command.speed, outputs[6].command.accel) == (0, 7)
