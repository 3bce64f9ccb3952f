"""The whole fleet's planning problem in one piece, as a central controller would solve it.

No vehicle uses this. It is the yardstick for the distributed methods, and is stacked from their own local problems.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import osqp
from scipy import sparse

from cav_core.arrays import Array
from cav_planner.consensus.rounds import Consensus
from cav_planner.pairwise.pair import PairRows
from cav_planner.pairwise.rounds import Pairwise

LOOSEST = 1e5  # a bound beyond this stands for none
OSQP_SETTINGS = {"verbose": False, "eps_abs": 1e-5, "eps_rel": 1e-6, "max_iter": 40_000, "adaptive_rho_interval": 100}


class Block(NamedTuple):
    """One vehicle: the cost ½ UᵀHU + gᵀU + constant, with lower ≤ [U; rows·U] ≤ upper."""

    hessian: Array
    gradient: Array
    constant: float
    rows: Array
    lower: Array
    upper: Array


class Centralised(NamedTuple):
    """The blocks, coupled by gap_rows·U ≥ gaps in metres. Inputs are (vehicles, n), in the order of the blocks."""

    blocks: Sequence[Block]
    gap_rows: Array
    gaps: Array

    def cost(self, inputs: Array) -> float:
        """The sum of the vehicles' costs."""
        pairs = zip(self.blocks, inputs, strict=True)
        return float(sum(u @ (block.hessian @ u / 2 + block.gradient) + block.constant for block, u in pairs))

    def violation(self, inputs: Array) -> float:
        """The most by which a gap is broken, in m."""
        return float((self.gaps - self.gap_rows @ inputs.ravel()).max(initial=0.0))

    def solve(self) -> Array | None:
        """The best inputs, or None if OSQP finds none, as when the gaps cannot all be kept."""
        own = sparse.block_diag([sparse.vstack([sparse.identity(len(b.gradient)), b.rows]) for b in self.blocks])
        rows = sparse.vstack([own, sparse.csr_matrix(self.gap_rows)], format="csr")
        lower = np.concatenate([*(block.lower for block in self.blocks), self.gaps])
        upper = np.concatenate([*(block.upper for block in self.blocks), np.full(len(self.gaps), np.inf)])
        # OSQP judges all rows by the largest, so they get one length, and bounds that mean "none" are dropped.
        scale = 1 / np.sqrt(np.asarray(rows.multiply(rows).sum(axis=1)).ravel())
        solver = osqp.OSQP()
        solver.setup(
            sparse.csc_matrix(sparse.block_diag([sparse.triu(block.hessian) for block in self.blocks])),
            np.concatenate([block.gradient for block in self.blocks]),
            sparse.csc_matrix(sparse.diags(scale) @ rows),
            np.where(lower < -LOOSEST, -np.inf, scale * lower),
            np.where(upper > LOOSEST, np.inf, scale * upper),
            **OSQP_SETTINGS,
        )
        result = solver.solve(raise_error=False)
        solved = result.info.status_val == osqp.SolverStatus.OSQP_SOLVED
        return np.array(result.x).reshape(len(self.blocks), -1) if solved else None


def problem_eight(fleet: Sequence[Consensus]) -> Centralised:
    """Problem 8 in the form of eq. 29, from every vehicle's method once its rounds have begun."""
    blocks, columns, bounds = [], [], []
    for method in fleet:
        local = method.problem
        assert local
        size = local.model.inputs
        blocks.append(Block(2 * np.eye(size), np.zeros(size), 0.0, local.rows, local.lower, local.upper))
        columns.append((local.signs[:, :, None] * local.model.positions).reshape(-1, size))  # Aⁱ, eq. 28a
        bounds.append(local.b.ravel())
    rows = np.hstack(columns)
    has_leader = rows.any(axis=1)
    return Centralised(blocks, rows[has_leader], np.sum(bounds, axis=0)[has_leader])


def pairwise_problem(fleet: Mapping[str, Pairwise], costs: Mapping[str, float]) -> Centralised:
    """The pairwise method's problem as it stands. ``costs`` are those of each vehicle's last round."""
    names, blocks = list(fleet), []
    size = len(fleet[names[0]].inputs)
    rows, gaps = [np.empty((0, len(names) * size))], [np.empty(0)]
    for follower, (name, method) in enumerate(fleet.items()):
        own = method.problem
        constant = costs[name] - own.inputs @ (own.hessian @ own.inputs / 2 + own.gradient)
        blocks.append(Block(own.hessian, own.gradient, constant, own.rows, own.lower, own.upper))
        for partner, pair in method.pairs.items():
            if not pair.goes_first and pair.bounds is not None:
                joint = np.zeros((len(pair.bounds), len(names), size))
                joint[:, names.index(partner)] = method.rule.leader_rows
                joint[:, follower] = -method.rule.follower_rows
                rows.append(joint.reshape(len(joint), -1))
                gaps.append(pair.bounds * PairRows(method.rule).norms)
    return Centralised(blocks, np.vstack(rows), np.concatenate(gaps))
