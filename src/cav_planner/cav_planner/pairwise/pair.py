"""One side of a leader and its follower in the pairwise method: their multiplier, and the step that updates it."""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array, largest
from cav_planner.pairwise.gap_rule import GapRule
from cav_planner.qp import UNBOUNDED, ActiveSet

MAX_PULL = 60.0  # m/s²: bounds the multiplier where the gaps cannot all be kept


class PairRows:
    """The gap rows on the joint inputs (leader's, follower's), scaled to unit length."""

    def __init__(self, rule: GapRule) -> None:
        rows = np.hstack([rule.leader_rows, -rule.follower_rows])
        self.norms = np.linalg.norm(rows, axis=1)
        self.unit = rows / self.norms[:, None]
        self.identity, self.zero = np.eye(rows.shape[1]), np.zeros(rows.shape[1])
        self.no_upper = np.full(len(rows), UNBOUNDED)


class Pair:
    def __init__(self, rows: PairRows, leads: bool, inputs: Array) -> None:
        self._rows, self.leads = rows, leads
        self.w = inputs.copy()
        self.r = inputs.copy()  # as last sent
        self.bounds: Array | None = None  # on the unit rows; the follower sets them and tells the leader
        self.used = (-1.0, 0)  # anchor and round of the partner's last r
        self._least_move = ActiveSet(rows.identity, rows.unit)

    def update(self, inputs: Array, partner: Array, relaxation: float) -> None:
        """Project both r onto the gap constraints, and move w by this side's part: w += α (z - U)."""
        if self.bounds is None:
            return
        rows, size, z = self._rows, len(inputs), self.r
        missing = self.bounds - rows.unit.dot(np.concatenate((z, partner) if self.leads else (partner, z)))
        if largest(missing) > 1e-7:
            move = self._least_move.solve(rows.zero, missing, rows.no_upper)
            if move is None:
                return
            z = z + (move[:size] if self.leads else move[size:])
        self.w = self.w + relaxation * (z - inputs)
        if largest(np.abs(pull := self.w - inputs)) > MAX_PULL:
            self.w = inputs + pull.clip(-MAX_PULL, MAX_PULL)
