"""The longitudinal model with lag (eq. 1 to 3), condensed over a horizon (eq. 25 and 26)."""

from __future__ import annotations

from functools import lru_cache

import numpy as np
from scipy.linalg import expm

from cav_core.arrays import Array
from cav_core.compiled import has_kernel
from cav_core.timing import STEP

S, V, A = 0, 1, 2  # the entries of a state: m along the route, m/s and m/s². A motion has the first two as its rows.
STATE_SIZE = 3


class LongitudinalModel:
    """s' = v,  v' = a,  a' = (u - a) / lag,  as  X = Γ X₀ + Λ U  with each input held for ``steps_per_input`` steps.

    There are n = ``inputs`` inputs. ``times`` (n,) are the ends of their spans, where constraints apply.
    ``positions`` and ``speeds`` (n, n) are the rows of Λ for those times. ``step_transition`` (3, 4)
    takes a state and an input through one step, and ``input_transition`` through one span.
    """

    def __init__(self, steps: int, lag: float, steps_per_input: int) -> None:
        self.inputs, self.lag, self.steps_per_input = steps // steps_per_input, lag, steps_per_input
        self.steps = self.inputs * steps_per_input
        joint = expm(STEP * np.array([[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, -1 / lag, 1 / lag], [0, 0, 0, 0]]))
        self.step_transition = np.ascontiguousarray(joint[:STATE_SIZE])
        self.input_transition = np.ascontiguousarray(np.linalg.matrix_power(joint, steps_per_input)[:STATE_SIZE])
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
        self.input_time = STEP * steps_per_input  # s
        self.positions, self.speeds = np.ascontiguousarray(forced[ends, S]), np.ascontiguousarray(forced[ends, V])
        self._free_motion = np.vstack([free[ends, S], free[ends, V]])
        self._forced_motion = np.vstack([self.positions, self.speeds])

    def coasting(self, start: Array) -> Array:
        """The motion (2, n) from the state ``start`` with no input: positions and speeds at ``times``."""
        return motion_of(self, start, None)

    def states(self, start: Array, inputs: Array) -> Array:
        """The states (steps + 1, 3) at the start and after each step."""
        return states_of(self, start, inputs)


@has_kernel("cav_planner.kernels.motion")
def states_of(model: LongitudinalModel, start: Array, inputs: Array) -> Array:
    """As ``LongitudinalModel.states``."""
    return (model._free.dot(start) + model._forced.dot(inputs)).reshape(-1, STATE_SIZE)


@has_kernel("cav_planner.kernels.motion")
def motion_of(model: LongitudinalModel, start: Array, inputs: Array | None) -> Array:
    """The motion (2, n) from the state ``start`` under the inputs (n,), in m/s², or with none."""
    coasting = model._free_motion.dot(start)
    return (coasting if inputs is None else coasting + model._forced_motion.dot(inputs)).reshape(2, -1)


@has_kernel("cav_planner.kernels.motion")
def steady_motion(model: LongitudinalModel, start: Array, accel: float, top: float) -> Array:
    """The motion (2, n) when ``accel`` is asked for until the vehicle stands or reaches the speed ``top``."""
    after_lag = start.item(V) + start.item(A) * model.lag
    speeds = np.minimum(np.maximum(after_lag + accel * model.times, 0.0), max(top, after_lag))
    return motion_of(model, start, (speeds - np.concatenate(([after_lag], speeds[:-1]))) / model.input_time)


longitudinal_model = lru_cache(maxsize=16)(LongitudinalModel)
