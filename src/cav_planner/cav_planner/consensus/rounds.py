"""Algorithm 2 as published: problem 8, solved by consensus ADMM on its dual.

Vehicles are numbered by their place in the order, the rearmost first. A round's values are y.
"""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Plan
from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleSettings, VehicleStart
from cav_core.timing import STEP
from cav_planner.method import Round, Situation
from cav_planner.model import longitudinal_model
from cav_planner.order import position
from cav_planner.qp import RepeatedQp


def table_two(round_number: int) -> float:
    """ρ and σ of each round."""
    return 0.1 if round_number <= 1 else 1.0 if round_number <= 13 else 10.0 if round_number <= 23 else 100.0


class LocalProblem:
    """One vehicle's part of problem 29: the set Cⁱ, and Aⁱ and bⁱ of the coupling Σ (AⁱUⁱ - bⁱ) ≥ 0.

    Aⁱ = GⁱΛ is never formed. Gⁱ only picks and signs positions, so ``signs`` (vehicles, steps) says it all.
    """

    def __init__(
        self,
        scenario: Scenario,
        body: VehicleSettings,
        fleet: list[Plan],
        index: int,
        anchor: float,
        zone: tuple[float, float],
    ) -> None:
        settings, me = scenario.planner, fleet[index]
        self.model = model = longitudinal_model(settings.horizon, settings.lag, 1)
        self.start = np.array([position(me, anchor), me.speed, 0.0])
        s, speed = model.coasting(self.start)
        places = np.arange(len(fleet))
        merge_steps = np.round(model.steps - (settings.merge_interval * places + settings.last_merge) / STEP)  # eq. 6
        before_merge = np.arange(1, model.steps + 1) <= merge_steps[:, None]
        in_lane = [next((j for j in places[i + 1 :] if fleet[j].route == fleet[i].route), -1) for i in places]
        in_order = np.append(places[1:], -1)
        leaders = np.where(before_merge, np.array(in_lane)[:, None], in_order[:, None])  # eq. 7
        self.signs = (leaders == index).astype(float)  # eq. 22
        self.signs[index] = -1.0 * (leaders[index] >= 0)
        self.b = -self.signs * s  # eq. 28b
        self.b[index] += settings.safe_distance * (leaders[index] >= 0)
        self.follows = self.signs[index] < 0
        until = before_merge[index]
        self.rows = np.array([model.positions[-1], STEP * model.speeds[until].sum(axis=0)])
        reached = np.array([s[-1], self.start[0] + STEP * speed[until].sum()])
        slot = zone[1] + settings.slot_length * index
        limit = np.full(model.steps, body.max_accel)
        self.lower = np.concatenate([-limit, [slot, zone[0]] - reached])  # eq. 4 and 5
        self.upper = np.concatenate([limit, [slot + settings.slot_length, zone[1]] - reached])
        self.gram = model.positions.T @ (np.abs(self.signs).sum(axis=0)[:, None] * model.positions)  # AᵀA


class Consensus:
    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        self._scenario, self._body = scenario, scenario.body(start)
        merges = [route.merge for route in road_of(scenario).routes.values() if route.merge]
        self._zone = (merges[0].start, merges[0].end) if merges else None
        self.problem: LocalProblem | None = None
        self.inputs: Array | None = None
        self._round, self._penalty = 0, 0.0
        self._best: tuple[float, Array] | None = None

    def best(self) -> tuple[float, Array] | None:
        if self.problem and self.inputs is not None:
            return self._anchor, self.problem.model.states(self.problem.start, self.inputs)
        return self._best

    def advance(self, slot: int, situation: Situation) -> Round | None:
        settings, me = self._scenario.planner, situation.me
        if (slot < 0 and not settings.before_start) or self._round >= settings.rounds:
            return None
        if self._zone is None:  # at a junction the paper has no planner: each keeps its speed
            self._best = self._best or (me.time, np.array([[me.s, me.speed, 0], [me.s + STEP * me.speed, me.speed, 0]]))
            return None
        if self.problem is None:
            self._begin(situation, self._zone)
        assert self.problem
        self._round += 1
        solver_ok = self._iterate(self.problem, self._sum_of_others(situation))
        inputs = self.inputs if self.inputs is not None else np.zeros(0)
        values = self.y.ravel().astype(np.float32)
        # Nobody knows a gap here, since y is all that is exchanged.
        return Round(self._anchor, self._round, (), values, True, float(inputs @ inputs), np.nan, solver_ok)

    def _begin(self, situation: Situation, zone: tuple[float, float]) -> None:
        me = situation.me
        fleet = sorted([me, *situation.heard.values()], key=lambda plan: (plan.ticket, plan.sender), reverse=True)
        self._anchor = me.time
        self.problem = LocalProblem(self._scenario, self._body, fleet, fleet.index(me), me.time, zone)
        self.y, self._p, self._s, self._z = np.zeros((4, *self.problem.b.shape))
        self._others = {plan.sender: self.y.ravel() for plan in fleet if plan is not me}

    def _sum_of_others(self, situation: Situation) -> Array:
        """Σ yʲ, with the last one heard where none has come."""
        for name in self._others:
            plan = situation.heard.get(name)
            if plan and plan.values.size == self.y.size:
                self._others[name] = plan.values
        return sum(self._others.values(), np.zeros(self.y.size)).reshape(self.y.shape)

    def _iterate(self, problem: LocalProblem, others: Array) -> bool:
        rho = sigma = self._scenario.planner.rho or table_two(self._round)
        degree, positions = len(self._others), problem.model.positions
        scale = sigma + 2 * rho * degree
        if rho != self._penalty:
            self._penalty, self._qp = rho, RepeatedQp(2 * np.eye(len(positions)) + problem.gram / scale, problem.rows)
        own = degree * self.y
        self._p += rho * (own - others)
        self._s += sigma * (self.y - self._z)
        r = sigma * self._z + rho * (own + others) - (problem.b + self._p + self._s)  # eq. 37b
        self.inputs = self._qp.solve((problem.signs * r).sum(axis=0) @ positions / scale, problem.lower, problem.upper)
        if self.inputs is None:
            return False
        y = (problem.signs * (positions @ self.inputs) + r) / scale  # eq. 38a
        self.y = y.astype(np.float32).astype(float)  # as the others hear it, or the p would not sum to zero
        self._z = np.minimum(self.y + self._s / sigma, 0.0)  # eq. 42
        return True
