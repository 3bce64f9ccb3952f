"""The last check on the steering: it must not lead out of the lanes that the vehicle may use."""

from __future__ import annotations

import math

from cav_core.messages import Odometry
from cav_core.road.path import Path
from cav_core.settings import VehicleSettings
from cav_core.vehicle.bicycle import advance, wheelbase_of
from cav_mpc.control.estimator import Forecast

PREVIEW = 0.4  # s for which a steering angle is held in thought, once the wheels have it
EDGE_MARGIN = 0.04  # body widths
FADE = 4  # the power with which the room on the far side shrinks towards the middle of a lane change
SHORT_OF_PATH = 0.2  # body widths by which a vehicle may fall behind its lane change


def path_steering(path: Path, forecast: Forecast, s: float, body: VehicleSettings, grip: float | None) -> float:
    """An angle that follows the path with no solver, within the lock and the ``grip`` in m/s². ``forecast`` is at s."""
    state, s = _once_the_wheels_answer(forecast, s, body)
    return _within(path.steer(state, s, body), forecast, body, grip)


def kept_in_lanes(
    steer: float, path: Path, forecast: Forecast, s: float, body: VehicleSettings, grip: float | None
) -> float:
    """The angle nearest to ``steer`` which, held for the preview, leaves the body in the lanes of its path.

    Over a distance d, an angle δ moves the centre sideways by about δ · (d / 2 + d² / 2 wheelbase).
    """
    state, s = _once_the_wheels_answer(forecast, s, body)
    steer, distance = _within(steer, forecast, body, grip), PREVIEW * state.speed
    x, y, _, _ = advance(state.vector, 0.0, steer, body, PREVIEW)
    if excess := _beyond_the_lanes(complex(x, y), s + distance, path, body):
        distance = max(distance, body.length / 2)
        return _within(steer - excess / (distance / 2 + distance**2 / (2 * wheelbase_of(body))), forecast, body, grip)
    return steer


def _beyond_the_lanes(point: complex, s: float, path: Path, body: VehicleSettings) -> float:
    """How far to the left of where it may be a centre is, in m. Negative to the right, and 0 within."""
    changing = path.target is not None and s > path.start
    lane = path.target if path.target and changing else path.lane
    s, aside = lane.locate(point, s)
    room = max((lane.width(s) - body.width) / 2 - EDGE_MARGIN * body.width, 0.0)
    right, left = -room, room
    if changing:
        _, apart = lane.locate(path.lane.pose(s)[0], s)  # the own lane, to the left of the target
        apart, share = apart + path.aside, path.progress(s)
        # Where the path is still in one lane, all of that lane may be used.
        back = abs(apart) * (1 - share) + max(SHORT_OF_PATH * body.width, room * (2 * share - 1) ** FADE)
        onward = abs(apart) * (1 - share) - room
        right, left = (onward, back) if apart > 0 else (-back, -onward)
    return max(aside - left, 0.0) + min(aside - right, 0.0)


def _once_the_wheels_answer(forecast: Forecast, s: float, body: VehicleSettings) -> tuple[Odometry, float]:
    """The state and s after the steering's lag, in which a new command changes little."""
    state, lag = forecast.state, forecast.steering.lag.seconds + forecast.steering.lag.switch
    if not lag:
        return state, s
    return Odometry(
        state.time + lag, *advance(state.vector, 0.0, forecast.steering.value, body, lag)
    ), s + lag * state.speed


def _within(steer: float, forecast: Forecast, body: VehicleSettings, grip: float | None) -> float:
    if grip and abs(steer) * forecast.state.speed**2 > grip * wheelbase_of(body):
        lowest, highest = forecast.steering.overdrive(grip * wheelbase_of(body) / forecast.state.speed**2)
        steer = min(max(steer, lowest), highest)
    return steer if abs(steer) <= body.max_steer else math.copysign(body.max_steer, steer)
