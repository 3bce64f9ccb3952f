"""The parts of DCIMPC's constraints that never change."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from cav_core.arrays import Array
from cav_core.timing import STEP
from cav_core.vehicle.abilities import engine_limit
from cav_mpc.control.clearance import circle_offsets
from cav_mpc.control.linearisation import Linearisation

EDGE_STRIDE = 2  # the edges are checked at every second step
OUTSIDE_WEIGHT = 100.0  # times the weight of an error across the path, for what lies beyond an edge
SLACK = 1e-3  # body widths by which an edge's bound is eased, so that the nominal inputs stay feasible
UNWINDING = 0.9  # share of the steering rate that is counted on to come back within the grip
UNBOUNDED = 1e30


class Limits:
    """``rows``, ``lower`` and ``upper`` as in ``Qp``: first the speeds, then the steering's and the engine's changes.

    A problem fills in the bounds that depend on its start.
    """

    def __init__(self, model: Linearisation) -> None:
        body, settings, steps = model.body, model.settings, model.steps
        self.circle_offsets = circle_offsets(body.length, body.width)
        self.ends = np.array([-body.length / 2, body.length / 2])  # the rear and the nose, from the centre
        self.edge_stride = EDGE_STRIDE
        self.edge_steps = np.arange(EDGE_STRIDE - 1, steps, EDGE_STRIDE).repeat(len(self.ends))
        _, across_weight = settings.position_weight
        self.outside_weight, self.slack = OUTSIDE_WEIGHT * max(across_weight, 1.0), SLACK * body.width

        # The most by which each input may change in a step, and by which the steering can in the first k steps.
        self.steer_step = body.steer_rate * STEP if settings.limit_steer_rate and body.steer_rate else np.inf
        self.accel_step = settings.max_jerk * STEP if settings.max_jerk else np.inf
        self.unwinding = UNWINDING * self.steer_step * np.arange(1, steps + 1)
        self.first_unwinding, self.engine = self.unwinding.item(0), engine_limit(body)

        accels, steers = np.vsplit(np.eye(2 * steps), 2)
        speeds = np.cumsum(accels, axis=0)[: steps if settings.forward_only else 0]
        turns = np.diff(steers, axis=0)[: steps if np.isfinite(self.steer_step) else 0]
        jerks = np.diff(accels, axis=0)[: steps if settings.max_jerk else 0]
        self.rows = np.vstack([speeds, turns, jerks])
        self.speed_rows = slice(2 * steps, 2 * steps + len(speeds))
        sizes = [steps, steps, len(speeds), len(turns), len(jerks)]
        self.upper = np.repeat([body.max_accel, body.max_steer, UNBOUNDED, self.steer_step, self.accel_step], sizes)
        self.lower = -self.upper
        self.upper[:steps] = self.engine

        changes = np.eye(steps) - np.eye(steps, k=-1)
        self.changes_squared = changes.T @ changes  # the Hessian (N, N) of ½ Σ (uₖ - uₖ₋₁)²
        self.accel_changes = lru_cache(maxsize=8)(self._accel_changes)

    def _accel_changes(self, weight: float) -> Array:
        """The Hessian (2N, 2N) of this weight on the changes of the accelerations."""
        return np.asarray(np.kron([[weight, 0], [0, 0]], self.changes_squared))


limits_of = lru_cache(maxsize=16)(Limits)
