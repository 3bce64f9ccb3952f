"""The cost of a vehicle's own QP in the pairwise method, as ``LocalProblem`` states it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array
from cav_core.compiled import has_kernel
from cav_planner.model import LongitudinalModel
from cav_planner.pairwise.gap_rule import GapRule
from cav_planner.qp import Matrices


class Costs:
    """The parts that never change. Vehicles of one kind share them."""

    def __init__(self, model: LongitudinalModel, rule: GapRule, rate: float, rho: float) -> None:
        """The last weight is the cost of all time after the horizon, so on a free road v' = ``rate`` (cruise - v)."""
        self.speeds, self.rho = model.speeds, rho
        self.speed_weights = np.append(np.full(model.inputs - 1, rate**2), rate / model.input_time)
        self.weighted_speeds = model.speeds.T * self.speed_weights
        self.hessian = 2 * (np.eye(model.inputs) + self.weighted_speeds @ model.speeds)
        self.rows = np.vstack([model.speeds, rule.follower_rows])
        self._matrices: dict[int, Matrices] = {}

    def with_pairs(self, count: int) -> Matrices:
        """For a vehicle that so many pairs pull at."""
        if count not in self._matrices:
            self._matrices[count] = Matrices(self.hessian + self.rho * count * np.eye(len(self.hessian)), self.rows)
        return self._matrices[count]


costs_of = lru_cache(maxsize=64)(Costs)


@has_kernel("cav_planner.kernels.rounds")
def pulled(gradient: Array, targets: Sequence[Array], rho: float) -> Array:
    """gradient - ρ Σ w."""
    return gradient - rho * sum(targets[1:], targets[0]) if targets else gradient


@has_kernel("cav_planner.kernels.rounds")
def cost_of(costs: Costs, inputs: Array, wished_inputs: Array, excess_speeds: Array) -> float:
    """‖U - wished‖² + Σ weight (v - wished v)². ``excess_speeds`` are v - wished v with no input."""
    extra, excess = inputs - wished_inputs, excess_speeds + costs.speeds.dot(inputs)
    return float(extra.dot(extra) + costs.speed_weights.dot(excess * excess))
