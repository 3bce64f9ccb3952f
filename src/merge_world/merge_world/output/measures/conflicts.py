"""Who would run into whom, if all kept their velocities."""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.columns import HEADING, LENGTH, SPEED, WIDTH
from cav_core.compiled import has_kernel

BARELY_CLOSING = 1e-9  # m/s


@has_kernel("merge_world.kernels.ranges")
def times_to_collision(table: Array, horizons: list[float], same_way: float) -> list[tuple[int, int, float]]:
    """The rows of each follower and leader that would collide within its horizon, and after how many seconds.

    ``table`` has the columns of ``Objects``. The cosine of the angle between the two is above ``same_way``.
    """
    speed, length, width = table[:, SPEED], table[:, LENGTH], table[:, WIDTH]
    points, forward = points_of(table), np.exp(1j * table[:, HEADING])
    seen = (points - points[:, None]) * forward.conj()[:, None]  # [follower, leader], in the follower's frame
    follower, leader = np.nonzero((seen.real > 0) & (np.abs(seen.imag) < (width + width[:, None]) / 2))
    turned = forward[leader] * forward[follower].conj()
    closing = speed[leader] * turned - speed[follower]
    offset = seen[follower, leader]
    time = (offset.real - (length[follower] + length[leader]) / 2) / np.maximum(-closing.real, BARELY_CLOSING)
    hits = np.abs(offset.imag + closing.imag * time) < (width[follower] + width[leader]) / 2
    found = (time < np.array(horizons)[follower]) & hits & (turned.real > same_way)
    return list(zip(follower[found].tolist(), leader[found].tolist(), time[found].tolist(), strict=True))
