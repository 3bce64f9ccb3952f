"""One vehicle's part of the paper's planning problem (eq. 29). Vehicles are numbered from the last in the order."""

from __future__ import annotations

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.messages import Plan
from cav_core.road import Merge
from cav_core.timing import STEP
from cav_planner.model import S, longitudinal_model
from cav_planner.order.timetable import position

NOBODY = -1  # in place of a leader's number


class LocalProblem:
    """The set Cⁱ, as  lower ≤ [U; rows · U] ≤ upper,  and Aⁱ and bⁱ of the coupling  Σ (AⁱUⁱ - bⁱ) ≥ 0.

    The coupling has a row for each vehicle and step, which is that vehicle's gap to its leader. Aⁱ = GⁱΛ is never
    formed. Gⁱ only picks and signs positions, so ``signs`` (vehicles, steps) says it all. ``b`` has the same shape,
    and ``gram`` (steps, steps) is AⁱᵀAⁱ.
    """

    def __init__(self, briefing: Briefing, fleet: list[Plan], index: int, merge: Merge) -> None:
        """``fleet[index]`` is this vehicle, and the plan begins at its time."""
        settings, me = briefing.planner, fleet[index]
        self.model = model = longitudinal_model(settings.horizon, settings.lag, 1)
        self.start = np.array([position(me, me.time), me.speed, 0.0])
        s, speed = model.coasting(self.start)

        numbers = np.arange(len(fleet))
        merge_steps = np.round(model.steps - (settings.merge_interval * numbers + settings.last_merge) / STEP)  # eq. 6
        before_merge = np.arange(1, model.steps + 1) <= merge_steps[:, None]
        leaders = _leaders(fleet, before_merge)
        has_leader = leaders[index] != NOBODY
        self.signs = (leaders == index).astype(float)  # eq. 22
        self.signs[index] = -1.0 * has_leader
        self.b = -self.signs * s  # eq. 28b
        self.b[index] += settings.safe_distance * has_leader
        self.gram = model.positions.T @ (np.abs(self.signs).sum(axis=0)[:, None] * model.positions)

        # It ends in its own section of road past Q (eq. 4), and is between P and Q at its time to merge (eq. 5).
        until = before_merge[index]
        self.rows = np.array([model.positions[-1], STEP * model.speeds[until].sum(axis=0)])
        coasting = np.array([s[-1], self.start[S] + STEP * speed[until].sum()])
        section = merge.end + settings.slot_length * index
        limit = np.full(model.steps, briefing.body.max_accel)
        self.lower = np.concatenate([-limit, [section, merge.start] - coasting])
        self.upper = np.concatenate([limit, [section + settings.slot_length, merge.end] - coasting])


def _leaders(fleet: list[Plan], before_merge: Array) -> Array:
    """Each vehicle's leader at each step (eq. 7): the next in its lane until it merges, and then the next of all."""
    in_lane = [
        next((ahead for ahead in range(own + 1, len(fleet)) if fleet[ahead].route == plan.route), NOBODY)
        for own, plan in enumerate(fleet)
    ]
    in_order = [*range(1, len(fleet)), NOBODY]
    return np.where(before_merge, np.array(in_lane)[:, None], np.array(in_order)[:, None])
