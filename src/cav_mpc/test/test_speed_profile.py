"""The speed profile, against kinematics and SciPy's integrator."""

from dataclasses import astuple

import numpy as np
import pytest
from scenes import briefing
from scipy.integrate import cumulative_trapezoid, solve_ivp

from cav_core.messages import Reference
from cav_mpc.behaviour.speed_profile import LeaderForecast, SlowStretch, SpeedProfile, Wish

STEPS = 400
TIMES = np.arange(STEPS + 1) / 10
OWN = briefing("main")


def profile(speed, slow=None, ahead=None, wished=None, own=OWN):
    """Whatever is asked, it must be a motion that the car can make."""
    s, speeds = map(np.array, astuple(SpeedProfile(own, STEPS).profile(Wish(0.0, speed, wished, ahead), slow)))
    assert s == pytest.approx(cumulative_trapezoid(speeds, TIMES, initial=0))
    assert speeds.min() >= 0 and -7 - 1e-9 <= 10 * np.diff(speeds).min() <= 10 * np.diff(speeds).max() <= 2.4 + 1e-9
    return s, speeds


def leader(gap, speed):
    """It keeps its speed, and may brake at 7 m/s²."""
    touching = gap + speed * TIMES
    return LeaderForecast(touching.tolist(), [speed] * len(TIMES), [7.0] * len(TIMES), 7.0)


def test_on_a_free_road_it_speeds_up_as_the_intelligent_driver_model_does():
    exact = solve_ivp(lambda _, v: 1.5 * (1 - (v / 22.2) ** 4), (0, 40), [3.0], t_eval=TIMES, rtol=1e-8).y[0]
    assert profile(3.0)[1] == pytest.approx(exact, abs=0.08)


def test_behind_a_leader_it_settles_at_the_planned_gap():
    s, speeds = profile(20.0, ahead=leader(60, 12.0))
    assert speeds[-1] == pytest.approx(12, abs=0.01)
    assert 60 + 12 * TIMES[-1] - s[-1] == pytest.approx(2 + 0.45 * 12, abs=0.05)


def test_a_plan_into_a_standing_leader_is_not_followed():
    s, speeds = profile(20.0, ahead=leader(90, 0.0), wished=[20.0] * len(TIMES))
    assert (s + 0.3 * speeds + speeds**2 / 14).max() < 90 and s[-1] == pytest.approx(89, abs=0.3)


@pytest.mark.parametrize(("line", "brake"), [(200, 2.0), (50, 4.0)])
def test_it_stops_at_a_line_in_comfort_or_else_no_harder_than_it_must(line, brake):
    s, speeds = profile(20.0, SlowStretch(line, np.inf, 0.0))
    assert s[-1] == pytest.approx(line, abs=0.1) and speeds[-1] < 0.01
    assert -10 * np.diff(speeds)[speeds[1:] > 5].min() == pytest.approx(brake, rel=0.12)


def test_it_is_slow_enough_for_a_bend_when_it_gets_there():
    angles = np.linspace(0, 3, 40)
    points = [[x, 0, 4] for x in range(-10, 200, 10)] + [[200 + 40 * np.sin(a), 40 - 40 * np.cos(a), 4] for a in angles]
    road = f"road.routes=[{{name: main, start: -10, points: {np.round(points, 3).tolist()}}}]"
    laid_out = SpeedProfile(briefing("main", road), 30).profile(Wish(180.0, 14.0, [22.0] * 31, None), None)
    s, speeds = map(np.array, astuple(laid_out))
    assert s[-1] > 210 and speeds[s > 203] == pytest.approx(np.sqrt(1.1 * 3.0 * 40), rel=0.05)


@pytest.mark.parametrize(("behind", "slower"), [(2.0, 0.0), (0.0, 1.5), (-3.0, -1.0)])
def test_the_wished_speeds_lead_back_to_the_plan(behind, slower):
    planned = 15 * np.arange(STEPS + 5) / 10
    plan = Reference(0.0, 0.0, planned, np.empty(0), (), (), ())
    speeds = SpeedProfile(OWN, STEPS).wished(plan, 0.0, -behind, 15 - slower)
    # The distance is made up. What a difference in speed adds, by fading with 1.2 s, is left for the next step.
    assert -behind + cumulative_trapezoid(speeds, TIMES)[-1] == pytest.approx(600 - 1.2 * slower, abs=0.02)
    assert speeds[-1] == pytest.approx(15)
