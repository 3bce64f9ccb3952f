"""The estimator's forecast and its calibration, against cars that share no code with it."""

import math

import pytest
from independent_car import Car
from scenes import briefing
from scipy.integrate import solve_ivp

from cav_core.messages import Odometry
from cav_mpc.control.command import Commander
from cav_mpc.control.estimator import Estimator


def drive(car, *overrides, steps=200):
    """Speeds up and brakes in turn. Returns the estimator, and each step's odometry, forecast and wish."""
    own = briefing("main", *overrides)
    estimator, history = Estimator(own.body, own.mpc), []
    commander = Commander(own, estimator)
    for step in range(steps):
        odometry = Odometry(step / 10, car.x, 0.0, 0.0, car.speed)
        ahead, wish = estimator.forecast(odometry, estimator.observe(step, odometry)[0]), 1.5 * math.sin(step / 8)
        command, accel = commander.driving(odometry.time, ahead, wish, 0.0, reverses=False, forced=False)
        estimator.commanded(step, accel, 0.0, command)
        history.append((odometry, ahead.state, wish))
        list(car.drive(command))
    return estimator, history


@pytest.mark.parametrize(("delay", "lag"), [(0.2, 0.0), (0.3, 0.4), (0.45, 0.2)])
def test_the_forecast_is_where_the_car_is_when_the_next_command_acts(delay, lag):
    _, history = drive(Car(15.0, 7.0, delay, lag), f"vehicle={{delay: {delay}, accel_lag: {lag}}}")
    steps = int(delay * 10 + 1e-6)
    for (now, forecast, _), (then, _, _) in zip(history, history[steps:], strict=False):
        assert forecast.time == pytest.approx(then.time) and then.x - now.x > 2
        assert (forecast.x, forecast.speed) == pytest.approx((then.x, then.speed), abs=0.03)


@pytest.mark.parametrize("gain", [0.92, 1.08])
@pytest.mark.parametrize("speed_only", [False, True])
def test_it_finds_a_speed_gain_and_the_car_then_does_as_wished(gain, speed_only):
    estimator, history = drive(Car(15.0, 7.0, 0.0, 0.2, gain, speed_only), "vehicle.accel_lag=0.2")
    assert estimator.speed_response.gain == pytest.approx(gain, abs=0.015)
    (first, _, _), (last, _, _) = history[100], history[150]  # one whole period of the wishes
    assert last.speed - first.speed == pytest.approx(sum(wish for *_, wish in history[100:150]) / 10, abs=0.6)


@pytest.mark.parametrize(("offset", "lag"), [(0.02, 0.2), (-0.03, 0.3), (0.0, 0.14)])
def test_it_finds_the_steerings_offset_and_lag(offset, lag):
    def rates(_, state, asked):
        _, _, heading, wheels = state
        slip = math.atan(math.tan(wheels) / 2)
        motion = 10 * math.cos(heading + slip), 10 * math.sin(heading + slip), 10 * math.sin(slip) / 1.75
        return *motion, (asked + offset - wheels) / lag

    own = briefing("main", "vehicle.steer_lag=0.2")
    estimator, state = Estimator(own.body, own.mpc), [0.0, 0.0, 0.0, 0.0]
    for step in range(80):
        odometry, steer = Odometry(step / 10, *state[:3], 10.0), 0.05 * math.sin(step / 4)
        ahead = estimator.forecast(odometry, estimator.observe(step, odometry)[0])
        command, accel = Commander(own, estimator).driving(odometry.time, ahead, 0.0, steer, False, False)
        estimator.commanded(step, accel, steer, command)
        state = solve_ivp(rates, (0, 0.1), state, args=(command.steer,), rtol=1e-8, atol=1e-10).y[:, -1].tolist()
    assert estimator.steer_response == pytest.approx((offset, lag), abs=0.002)
