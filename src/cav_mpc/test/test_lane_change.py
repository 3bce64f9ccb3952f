"""The lane change's states, against where the body's corners are."""

import math
from dataclasses import replace
from itertools import groupby

import numpy as np
import pytest
from scenes import LENGTH, WIDTH, briefing, seen

from cav_core.messages import Inbox, Odometry
from cav_core.road import Lane, LaneGraph, Road
from cav_core.vehicle.actuators import Actuators
from cav_mpc.behaviour.lane_change import LaneChange, State
from cav_mpc.controller import Controller
from cav_mpc.safety.gap_acceptance import GapVerdict

OWN = briefing("ramp")
LANE_LINE, P, Q = -2.25, 110, 150
LANES = (0, 140), (4, 340), (8, 500)  # y, and the x at which each ends
SAFE, OPENING, BLOCKED = GapVerdict


def corners(pose):
    outline = np.array([1 + 1j, 1 - 1j, -1 - 1j, -1 + 1j]) / 2
    return pose.point + np.exp(1j * pose.heading) * (LENGTH * outline.real + WIDTH * outline.imag * 1j)


def drive(verdict_at, speed=15.0, until=200):
    """The state and the pose at each half metre, for a vehicle that is exactly on its path."""
    change, history = LaneChange(OWN, OWN.geometry_at(0)), []
    for s in np.arange(100, until, 0.5):
        (point,), (tangent,) = change.path.at(np.array([s]))
        pose = Odometry(0.0, point.real, point.imag, float(np.angle(tangent)), speed)
        change.move(pose, s)
        change.answer(verdict_at(s, change.state), change.candidate(pose, s), pose, s)
        history.append((change.state, pose))
    return history


def states_in(history):
    return [state for state, _ in groupby(state for state, _ in history)]


def test_with_a_gap_it_crosses_between_p_and_q_and_is_committed_before_it_does():
    history = drive(lambda s, _: SAFE if s > 102 else BLOCKED)
    assert states_in(history) == [State.WAITING, State.PERMITTED, State.COMMITTED, State.DONE]
    for state, pose in history:
        across = corners(pose).imag > LANE_LINE
        assert not across.any() or state in (State.COMMITTED, State.DONE)
        assert across.all() or state is not State.DONE
        assert (corners(pose).real[across] > P).all() and (corners(pose).real[~across] < Q).all()


@pytest.mark.parametrize("verdict", [OPENING, BLOCKED])
def test_with_no_safe_gap_it_keeps_its_lane(verdict):
    history = drive(lambda *_: verdict, until=148)
    assert states_in(history) == [State.WAITING]
    assert max(corners(pose).imag.max() for _, pose in history) == pytest.approx(-4.5 + WIDTH / 2, abs=0.01)


def test_a_short_doubt_does_not_change_the_path():
    doubted = drive(lambda s, _: OPENING if 103 < s < 106 else SAFE)
    assert states_in(doubted)[:4] == [State.PERMITTED, State.DOUBTED, State.PERMITTED, State.COMMITTED]
    assert [pose for _, pose in doubted] == [pose for _, pose in drive(lambda *_: SAFE)]


@pytest.mark.parametrize(("verdict", "doubts"), [(OPENING, [State.DOUBTED]), (BLOCKED, [])])
def test_a_gap_that_fails_ends_the_change_before_the_lane_line(verdict, doubts):
    history = drive(lambda s, _: SAFE if s < 104 else verdict, until=148)
    assert states_in(history) == [State.PERMITTED, *doubts, State.WAITING]
    assert max(corners(pose).imag.max() for _, pose in history) < LANE_LINE


def test_once_committed_no_verdict_turns_it_back():
    history = drive(lambda _, state: BLOCKED if state in (State.COMMITTED, State.DONE) else SAFE)
    assert states_in(history) == [State.PERMITTED, State.COMMITTED, State.DONE]


@pytest.mark.parametrize("second_start", [260, 150])
@pytest.mark.parametrize("blocked", [False, True])
def test_a_controller_changes_lane_again_where_the_next_lane_ends_too(blocked, second_start):
    """Three lanes side by side. If the last one is ``blocked``, a car in it keeps level with this one."""
    graph = LaneGraph()
    lanes = [Lane.from_points(np.array([y * 1j, end + y * 1j]), np.full(2, 4.0), 0.0) for y, end in LANES]
    graph.add_lane("third", lanes[2])
    graph.add_ending_lane("second", lanes[1], "third", second_start)
    graph.add_ending_lane("first", lanes[0], "second", 60)
    road = Road(graph, dict.fromkeys(graph.lanes, 490.0), 22.2)
    controller = Controller(replace(OWN, road=road, route=road.routes["first"]))
    car, pose = Actuators(OWN.body), Odometry(0.0, 10.0, 0.0, 0.0, 20.0)
    for step in range(240):
        objects = seen(pose.time, *[(pose.x, 8.0, pose.speed)] * blocked)
        outputs = [controller.step(3 * step + n, Inbox(0), pose, objects, None) for n in range(3)]
        pose = car.drive(pose, outputs[0].command)
        for corner in corners(pose):
            right_edge = -2 if corner.real < 140 else 2 if corner.real < 340 else 6
            left_edge = 2 if corner.real < 60 else 6 if corner.real < second_start or blocked else 10
            assert right_edge - 0.05 < corner.imag < left_edge + 0.05
        if pose.x > 420:
            break
    if blocked:
        assert pose.speed < 0.5 and 320 < pose.x < 340 and pose.y == pytest.approx(4, abs=0.3)
    else:
        assert pose.x > 420 and pose.y == pytest.approx(8, abs=0.05) and math.isclose(pose.speed, 22.2, rel_tol=0.1)
