"""The default reward of an agent."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from cav_core.arrays import Array
from cav_core.timing import STEP
from cav_mpc.policy import AnyAction, Observation

Reward = Callable[[Array, AnyAction, Mapping[str, Any]], float]

EFFORT_WEIGHT = 0.1  # s of delay that 1 m²/s³ of effort is worth
OVERRULED_WEIGHT = 1.0  # s of delay that a second under the safety layer's control is worth
CRASH = 100.0  # s of delay


def default_reward(observation: Array, action: AnyAction, info: Mapping[str, Any]) -> float:
    """r = -0.1 s · (1 - speed / cruise + 0.1 a² + 1 if the safety layer overruled it) - 100 for a crash.

    The observation is the one after the step, and a is the car's real acceleration in m/s². So an episode's return is
    minus the seconds that the vehicle has lost, less the penalties.
    """
    seen = Observation._make(observation[: len(Observation._fields)].tolist())
    cost = 1 - seen.speed / seen.cruise + EFFORT_WEIGHT * info["accel"] ** 2
    cost += OVERRULED_WEIGHT * (info["overruled_by"] == "safety")
    return -STEP * cost - CRASH * (info["contact"] or info["off_road"])
