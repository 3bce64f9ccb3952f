"""Whether the car does what it is told, within what calibration can explain."""

from __future__ import annotations

import math

from cav_core.timing import STEP
from cav_mpc.control.estimator import Surprise

FADING = math.exp(-STEP / 2.0)  # errors are summed over about the last 2 s
TOO_FAST = 0.75  # s at planner.comfort_accel: speed that it has gained, or kept, against its commands
TOO_SLOW = 0.2  # the same for speed that it lacks
LEAST_RESPONSE = 0.25  # share of an acceleration that a weak engine must still give
PATIENCE = 4.0  # s for which it may be too slow, which is not dangerous, and which late commands cause too
TOO_MUCH_TURN = 0.2  # rad of heading that the steering does not explain


class Obedience:
    """Three fading sums of the errors in the speed and the heading."""

    def __init__(self, comfort_accel: float) -> None:
        self._too_fast, self._too_slow = TOO_FAST * comfort_accel, TOO_SLOW * comfort_accel
        self.forget()

    def forget(self) -> None:
        """Begin again, as while the car is held."""
        self._surplus = self._shortfall = self._turn = self._slow_for = 0.0

    def is_broken_by(self, step: Surprise) -> bool:
        """Add one step."""
        self._surplus = max(FADING * self._surplus + STEP * (step.accel - step.expected_accel), 0.0)
        least = min(step.expected_accel, LEAST_RESPONSE * step.expected_accel)
        self._shortfall = min(max(FADING * self._shortfall + STEP * (least - step.accel), 0.0), 2 * self._too_slow)
        self._slow_for = self._slow_for + STEP if self._shortfall > self._too_slow else 0.0
        self._turn = FADING * self._turn + step.turn
        return self._surplus > self._too_fast or self._slow_for > PATIENCE or abs(self._turn) > TOO_MUCH_TURN
