"""What is done with a nominal trajectory as a whole. Its states (N + 2, 4) are the present one, then one a step."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array, largest
from cav_core.columns import POSITION_COLUMNS, SPEED
from cav_core.compiled import has_kernel
from cav_mpc.control.linearisation import Linearisation


@has_kernel("cav_mpc.kernels.bicycle")
def rolled_out(model: Linearisation, start: Sequence[float], inputs: Array) -> Array:
    """The states under the inputs (2N,), as a new array. The last input is held for one step more."""
    return model.rollout(start, inputs)


@has_kernel("cav_mpc.kernels.bicycle")
def largest_move(before: Array, after: Array) -> float:
    """The most by which an x or a y differs between two trajectories, in m."""
    return largest(np.abs(after - before)[:, :POSITION_COLUMNS])


@has_kernel("cav_mpc.kernels.bicycle")
def lowest_speed(states: Array) -> float:
    """After any of the N steps, in m/s."""
    return min(states[1:-1, SPEED].tolist())


@has_kernel("cav_mpc.kernels.bicycle")
def as_announced(states: Array) -> tuple[float, float, Array]:
    """The first x and y, and the states with their positions from there, so that float32 is enough."""
    x, y, _, _ = states[0].tolist()
    return x, y, (states - np.array((x, y, 0.0, 0.0))).astype(np.float32)


@has_kernel("cav_mpc.kernels.bicycle")
def shifted(inputs: Array, states: Array) -> tuple[Array, list[float]]:
    """The inputs (2N,) from the second step on, with the last held a step longer, and the state at which they begin."""
    return inputs.take(_later(len(inputs) // 2)), states[1].tolist()


@lru_cache(maxsize=16)
def _later(steps: int) -> Array:
    later = np.minimum(np.arange(steps) + 1, steps - 1)
    return np.concatenate([later, later + steps])
