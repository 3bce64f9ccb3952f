"""Algorithm 2 as published: problem 8, solved by consensus ADMM on its dual. A round's values are y."""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.road import Merge
from cav_core.timing import STEP
from cav_planner.consensus.local_problem import LocalProblem
from cav_planner.method import Round, Situation
from cav_planner.qp import Matrices, RepeatedQp

TABLE_TWO = ((1, 0.1), (13, 1.0), (23, 10.0))  # the last round for which each penalty holds
FINAL_PENALTY = 100.0


def table_two(round_number: int) -> float:
    """ρ and σ of a round, by the paper's Table II."""
    return next((penalty for last, penalty in TABLE_TWO if round_number <= last), FINAL_PENALTY)


class Consensus:
    """A ``Method``. It plans once, for the vehicles that it has heard by then, and for the road's first merge.

    y, p, s and z are the paper's, each (vehicles, steps). y is this vehicle's copy of the multipliers of all gaps,
    and p sums its disagreement with the others' copies. z is y kept at or below zero, and s sums y - z.
    """

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._settings = briefing, briefing.planner
        self.problem: LocalProblem | None = None
        self.inputs: Array | None = None  # the latest solution U (steps,), in m/s²
        self._round, self._penalty = 0, 0.0
        self._steady: tuple[float, Array] | None = None

    def best(self) -> tuple[float, Array] | None:
        """As ``Method.best``."""
        if self.problem and self.inputs is not None:
            return self._anchor, self.problem.model.states(self.problem.start, self.inputs)
        return self._steady

    def advance(self, slot: int, situation: Situation) -> Round | None:
        """As ``Method.advance``."""
        me, merges = situation.me, self._briefing.road.merges
        if (slot < 0 and not self._settings.before_start) or self._round >= self._settings.rounds:
            return None
        if not merges:  # at a junction the paper has no planner: each keeps its speed
            states = np.array([[me.s, me.speed, 0], [me.s + STEP * me.speed, me.speed, 0]])
            self._steady = self._steady or (me.time, states)
            return None
        problem = self.problem = self.problem or self._begin(situation, merges[0])
        self._round += 1
        solved = self._iterate(problem, self._sum_of_others(situation))
        return Round(
            anchor=self._anchor,
            number=self._round,
            partners=(),
            values=self._y.ravel().astype(np.float32),
            first=True,
            cost=0.0 if self.inputs is None else float(self.inputs @ self.inputs),
            violation=np.nan,  # nobody knows a gap, since y is all that is exchanged
            solver_ok=solved,
        )

    def _begin(self, situation: Situation, merge: Merge) -> LocalProblem:
        me, self._anchor = situation.me, situation.me.time
        fleet = sorted([me, *situation.heard.values()], key=lambda plan: (plan.ticket, plan.sender), reverse=True)
        problem = LocalProblem(self._briefing, fleet, fleet.index(me), merge)
        self._y, self._p, self._s, self._z = (np.zeros(problem.b.shape) for _ in "ypsz")
        self._others = {plan.sender: self._y.ravel() for plan in fleet if plan is not me}
        return problem

    def _sum_of_others(self, situation: Situation) -> Array:
        """Σ yʲ, with the last one heard where none has come."""
        for name in self._others:
            plan = situation.heard.get(name)
            if plan and plan.values.size == self._y.size:
                self._others[name] = plan.values
        return sum(self._others.values(), np.zeros(self._y.size)).reshape(self._y.shape)

    def _iterate(self, problem: LocalProblem, others: Array) -> bool:
        """One round of Algorithm 2. Returns whether the vehicle's own QP had a solution."""
        rho = sigma = self._settings.rho or table_two(self._round)
        degree, positions = len(self._others), problem.model.positions
        scale = sigma + 2 * rho * degree
        if rho != self._penalty:
            hessian = 2 * np.eye(len(positions)) + problem.gram / scale
            self._penalty, self._qp = rho, RepeatedQp(Matrices(hessian, problem.rows))
        own = degree * self._y
        self._p += rho * (own - others)
        self._s += sigma * (self._y - self._z)
        r = sigma * self._z + rho * (own + others) - (problem.b + self._p + self._s)  # eq. 37b
        self.inputs = self._qp.solve((problem.signs * r).sum(axis=0) @ positions / scale, problem.lower, problem.upper)
        if self.inputs is None:
            return False
        y = (problem.signs * (positions @ self.inputs) + r) / scale  # eq. 38a
        self._y = y.astype(np.float32).astype(float)  # as the others hear it, or the p would not sum to zero
        self._z = np.minimum(self._y + self._s / sigma, 0.0)  # eq. 42
        return True
