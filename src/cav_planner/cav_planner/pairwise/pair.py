"""One side of a leader and its follower in the pairwise method: its pull, and the step that updates it."""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array, largest
from cav_planner.pairwise import payload
from cav_planner.pairwise.gap_rule import GapRule
from cav_planner.qp import UNBOUNDED, ActiveSet

MAX_PULL = 60.0  # m/s²: bounds |w - U| where the gaps cannot all be kept
TOLERANCE = 1e-7  # m/s² by which a unit row may be broken


class PairRows:
    """The 2n gap rows on the joint inputs (leader's, follower's): ``unit`` (2n, 2n), and the ``norms`` they had."""

    def __init__(self, rule: GapRule) -> None:
        rows = np.hstack([rule.leader_rows, -rule.follower_rows])
        self.norms = np.linalg.norm(rows, axis=1)
        self.unit = rows / self.norms[:, None]
        self.identity, self.zero = np.eye(rows.shape[1]), np.zeros(rows.shape[1])
        self.no_upper = np.full(len(rows), UNBOUNDED)


class Pair:
    """``target`` (w) is where the pair pulls this vehicle's inputs, and ``proposal`` (r) what it last sent."""

    def __init__(self, rows: PairRows, goes_first: bool, inputs: Array) -> None:
        """``goes_first`` is True if this vehicle is the leader. Its ``inputs`` (n,) are the first target."""
        self.rows, self.goes_first = rows, goes_first
        self.target, self.proposal = inputs.copy(), inputs.copy()
        self._as_heard = self.proposal  # by the partner
        self.bounds: Array | None = None  # on the unit rows; the follower sets them and tells the leader
        self.last_heard = (-1.0, 0)  # the anchor and the round of the partner's last proposal
        self._least_move = ActiveSet(rows.identity, rows.unit)

    def propose(self, inputs: Array, is_rounded: bool) -> Array:
        """r = 2U - w. If it ``is_rounded`` on the way, both sides work out their move from the rounded one."""
        self.proposal = 2 * inputs - self.target
        self._as_heard = payload.heard_proposal(inputs, self.proposal) if is_rounded else self.proposal
        return self.proposal

    def update(self, inputs: Array, partner: Array, relaxation: float) -> None:
        """Project both proposals onto the gap rows, and with this side's part z of that:  w += relaxation · (z - U)."""
        if self.bounds is None:
            return
        rows, size, projected = self.rows, len(inputs), self.proposal
        missing = self._missing(self.bounds, self._as_heard, partner)
        if largest(missing) > TOLERANCE:
            move = self._least_move.solve(rows.zero, missing, rows.no_upper)
            if move is None:
                return
            projected = projected + (move[:size] if self.goes_first else move[size:])
        self.target = self.target + relaxation * (projected - inputs)
        if largest(np.abs(pull := self.target - inputs)) > MAX_PULL:
            self.target = inputs + pull.clip(-MAX_PULL, MAX_PULL)

    def violation(self, inputs: Array, partner: Array) -> float:
        """The most by which the two vehicles' inputs break a gap, in m."""
        if self.bounds is None:
            return 0.0
        return float((self._missing(self.bounds, inputs, partner) * self.rows.norms).max())

    def _missing(self, bounds: Array, own: Array, partner: Array) -> Array:
        return bounds - self.rows.unit.dot(np.concatenate((own, partner) if self.goes_first else (partner, own)))
