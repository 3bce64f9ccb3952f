"""An actuator as a linear system: a first-order lag, behind the part of its delay that is less than a step."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import toeplitz

from cav_core.arrays import Array
from cav_core.timing import STEP

SHORTER, LONGER = (-0.45, -0.3, -0.15), (0.15, 0.3, 0.5, 0.75, 1.0)  # shares of a lag by which it may be off
DIGITS = 6  # to which candidates are rounded, so that equal ones count once
SHORT_LAG = 0.15  # s: a shorter lag may be off by as much as this one


class Blend(NamedTuple):
    """Weights on the actuator's value at a step's start, on the old command, and on the new one."""

    value: float
    old: float
    new: float

    def of(self, value: float, old: float, new: float) -> float:
        """The weighted sum."""
        return self.value * value + self.old * old + self.new * new


class Lag(NamedTuple):
    """x' = (u - x) / seconds, where u goes from the old command to the new one ``switch`` seconds into each step."""

    seconds: float
    switch: float
    end: Blend  # gives x at the step's end
    mean: Blend  # gives its mean over the step
    is_instant: bool  # x simply is the command


def left_after(time: float, lag: float) -> float:
    """exp(-time / lag): the share of a change that is still to come."""
    return math.exp(-time / lag) if lag else float(time == 0)


@lru_cache(maxsize=256)
def lag_of(seconds: float, switch: float) -> Lag:
    """The exact solution over one step. Since x = u - seconds · x', the mean of x follows from its two ends."""
    early, late = left_after(switch, seconds), left_after(STEP - switch, seconds)
    end = Blend(early * late, (1 - early) * late, 1 - late)
    share, ratio = switch / STEP, seconds / STEP
    mean = Blend(ratio * (1 - end.value), share - ratio * end.old, 1 - share - ratio * end.new)
    return Lag(seconds, switch, end, mean, not seconds and not switch)


@lru_cache(maxsize=256)
def over_horizon(lag: Lag, steps: int) -> tuple[Array, Array]:
    """M (N, N) and F (N, 2) in: each step's mean = M · commands + F · (the present value, the last command)."""

    def means(value: float, old: float, new: float) -> list[float]:
        found = []
        for _ in range(steps):
            found.append(lag.mean.of(value, old, new))
            value, old, new = lag.end.of(value, old, new), new, 0.0
        return found

    return toeplitz(means(0, 0, 1), np.zeros(steps)), np.array([means(1, 0, 0), means(0, 1, 0)]).T


def candidate_lags(setting: float) -> list[float]:
    """The time constants that an actuator may really have, in s. The setting comes first."""
    others = {round(max(setting + share * max(setting, SHORT_LAG), 0.0), DIGITS) for share in (*SHORTER, *LONGER)}
    return [setting, *sorted(others - {setting})]
