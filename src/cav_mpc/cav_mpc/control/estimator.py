"""The vehicle's own state at any time near the present, from its odometry and the commands since."""

from __future__ import annotations

import math

from cav_core.messages import Odometry
from cav_core.settings import VehicleSettings
from cav_core.timing import STEP
from cav_core.vehicle.bicycle import advance

MEMORY = 40  # steps
INSTANT = 1e-5  # s: well above the rounding of a system clock's seconds


class Estimator:
    def __init__(self, body: VehicleSettings) -> None:
        self._body = body
        # Seen from afar a lag is a delay of its time constant.
        self.lead = round((body.delay + max(body.accel_lag, body.steer_lag)) / STEP)
        self._applied: dict[int, tuple[float, float]] = {}  # acceleration and steering, by the step they act in
        self._known: Odometry | None = None

    def commanded(self, step: int, accel: float, steer: float) -> None:
        self._applied[step + self.lead] = accel, steer
        while len(self._applied) > MEMORY + self.lead:
            del self._applied[next(iter(self._applied))]

    def at(self, odometry: Odometry, time: float) -> Odometry:
        """The state at a time after the odometry, or shortly before it: a real car's may be newer than the step."""
        if self._known and self._known.time > odometry.time:
            odometry = self._known
        now, state = odometry.time, odometry[1:]
        if now - time > INSTANT:
            accel, steer = self._applied.get(round(time / STEP) - 1, (0.0, 0.0))
            state = advance(state, accel if state[3] else 0.0, steer, self._body, time - now)
        while time - now > INSTANT:
            step = math.floor((now + INSTANT) / STEP)
            dt = min((step + 1) * STEP, time) - now
            accel, steer = self._applied.get(step, (0.0, 0.0))
            state, now = advance(state, max(accel, -abs(state[3]) / dt), steer, self._body, dt), now + dt
            if time - now > MEMORY / 2 * STEP:  # silent for long: go on from here, before the commands are forgotten
                self._known = Odometry(now, *state)
        return Odometry(time, *state)
