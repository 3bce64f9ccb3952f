"""The longitudinal model with lag (eq. 1 to 3), condensed over a horizon (eq. 25 and 26)."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from cav_core.arrays import Array
from cav_core.timing import STEP


class LongitudinalModel:
    """X = Γ X₀ + Λ U for X = (s, v, a), with each input held for ``hold`` steps.

    ``free`` (Γ) is (steps + 1, 3, 3) and ``forced`` (Λ) is (steps + 1, 3, inputs); index 0 is the start.
    """

    def __init__(self, steps: int, lag: float, hold: int) -> None:
        self.inputs = steps // hold
        self.steps = self.inputs * hold
        joint = expm(STEP * np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, -1 / lag, 1 / lag], [0, 0, 0, 0]]))
        self.free = np.empty((self.steps + 1, 3, 3))
        self.forced = np.zeros((self.steps + 1, 3, self.inputs))
        self.free[0] = np.eye(3)
        for k in range(self.steps):
            self.free[k + 1] = joint[:3, :3] @ self.free[k]
            self.forced[k + 1] = joint[:3, :3] @ self.forced[k]
            self.forced[k + 1, :, k // hold] += joint[:3, 3]
        # Constraints apply at the end of each held input.
        self.times = STEP * np.arange(hold, self.steps + 1, hold)
        self.positions = np.ascontiguousarray(self.forced[hold::hold, 0])
        self.speeds = np.ascontiguousarray(self.forced[hold::hold, 1])
        self._free_rows = np.ascontiguousarray(self.free[hold::hold, :2].transpose(1, 0, 2)).reshape(-1, 3)
        self._forced_rows = np.vstack([self.positions, self.speeds])

    def coasting(self, start: Array) -> Array:
        """Positions and speeds at ``times`` with no input: shape (2, inputs)."""
        return self._free_rows.dot(start).reshape(2, -1)

    def driven(self, inputs: Array) -> Array:
        """What the inputs add to those."""
        return self._forced_rows.dot(inputs).reshape(2, -1)

    def states(self, start: Array, inputs: Array) -> Array:
        """(s, v, a) at the start and after each step."""
        return (self.free.reshape(-1, 3).dot(start) + self.forced.reshape(-1, self.inputs).dot(inputs)).reshape(-1, 3)


longitudinal_model = lru_cache(maxsize=16)(LongitudinalModel)
