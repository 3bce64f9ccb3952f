"""One side of a leader and its follower in the pairwise method: their multiplier, and the step that updates it."""

from __future__ import annotations

import daqp
import numpy as np

from cav_core.arrays import Array
from cav_planner.gaps import GapRule
from cav_planner.qp import UNBOUNDED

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
        self._solver: daqp.Model | None = None

    def update(self, inputs: Array, partner: Array, relaxation: float) -> None:
        """Project both r onto the gap constraints, and move w by this side's part: w += α (z - U)."""
        if self.bounds is None:
            return
        size = len(inputs)
        missing = self.bounds - self._rows.unit @ np.concatenate((self.r, partner) if self.leads else (partner, self.r))
        z = self.r
        if missing.max() > 1e-7:
            move = self._least_move(missing)
            if move is None:
                return
            z = z + (move[:size] if self.leads else move[size:])
        pull = self.w - inputs + relaxation * (z - inputs)
        self.w = inputs + np.minimum(np.maximum(pull, -MAX_PULL), MAX_PULL)

    def _least_move(self, missing: Array) -> Array | None:
        rows = self._rows
        for _ in range(2):  # a warm start can run into a degenerate active set
            if self._solver is None:
                self._solver = daqp.Model()
                self._solver.setup(rows.identity, rows.zero, rows.unit, rows.no_upper, missing)
            else:
                self._solver.update(bupper=rows.no_upper, blower=missing)
            move, _, flag, _ = self._solver.solve()
            if flag > 0:
                return np.array(move)
            self._solver = None
        return None
