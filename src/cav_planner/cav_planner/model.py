"""The longitudinal model with lag (eq. 1 to 3), condensed over a horizon (eq. 25 and 26)."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from cav_core.arrays import Array
from cav_core.timing import STEP

S, V, A = 0, 1, 2  # the entries of a state: m along the route, m/s and m/s². A motion has the first two as its rows.
STATE_SIZE = 3


class LongitudinalModel:
    """s' = v,  v' = a,  a' = (u - a) / lag,  as  X = Γ X₀ + Λ U  with each input held for ``steps_per_input`` steps.

    There are n = ``inputs`` inputs. ``times`` (n,) are the ends of their spans, where constraints apply.
    ``positions`` and ``speeds`` (n, n) are the rows of Λ for those times.
    """

    def __init__(self, steps: int, lag: float, steps_per_input: int) -> None:
        self.inputs = steps // steps_per_input
        self.steps = self.inputs * steps_per_input
        joint = expm(STEP * np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, -1 / lag, 1 / lag], [0, 0, 0, 0]]))
        by_state, by_input = joint[:STATE_SIZE, :STATE_SIZE], joint[:STATE_SIZE, STATE_SIZE]
        free = np.empty((self.steps + 1, STATE_SIZE, STATE_SIZE))  # Γ, from the start on
        forced = np.zeros((self.steps + 1, STATE_SIZE, self.inputs))  # Λ
        free[0] = np.eye(STATE_SIZE)
        for k in range(self.steps):
            free[k + 1] = by_state @ free[k]
            forced[k + 1] = by_state @ forced[k]
            forced[k + 1, :, k // steps_per_input] += by_input
        self._free, self._forced = free.reshape(-1, STATE_SIZE), forced.reshape(-1, self.inputs)
        ends = slice(steps_per_input, None, steps_per_input)
        self.times = STEP * np.arange(self.steps + 1)[ends]
        self.positions, self.speeds = np.ascontiguousarray(forced[ends, S]), np.ascontiguousarray(forced[ends, V])
        self._free_motion = np.vstack([free[ends, S], free[ends, V]])
        self._forced_motion = np.vstack([self.positions, self.speeds])

    def coasting(self, start: Array) -> Array:
        """The motion (2, n) from the state ``start`` with no input: positions and speeds at ``times``."""
        return self._free_motion.dot(start).reshape(2, -1)

    def driven(self, inputs: Array) -> Array:
        """What the inputs (n,), in m/s², add to that motion."""
        return self._forced_motion.dot(inputs).reshape(2, -1)

    def states(self, start: Array, inputs: Array) -> Array:
        """The states (steps + 1, 3) at the start and after each step."""
        return (self._free.dot(start) + self._forced.dot(inputs)).reshape(-1, STATE_SIZE)


longitudinal_model = lru_cache(maxsize=16)(LongitudinalModel)
