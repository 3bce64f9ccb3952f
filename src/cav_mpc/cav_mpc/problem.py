"""One iteration's problem (eq. 49), and the QP that it becomes around the nominal trajectory (eq. 61)."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.timing import STEP
from cav_mpc.clearance import Circles, circle_offsets, clearance_rows
from cav_mpc.linearisation import Linearisation

EDGE_STRIDE = 2  # the edges are checked at every second step


class Corridor(NamedTuple):
    """Where the body's rear and nose may be: each (2, checks), as offsets to the left of points on a lane."""

    points: Array
    tangents: Array
    right: Array
    left: Array


class Qp(NamedTuple):
    """min ½ UᵀHU + gᵀU with lower ≤ [U; rows·U] ≤ upper. The shapes are the same in every iteration."""

    hessian: Array
    gradient: Array
    rows: Array
    lower: Array
    upper: Array


@dataclass(slots=True)
class Problem:
    model: Linearisation
    start: Sequence[float]  # x, y, heading, speed
    steer: float  # the angle that was commanded last
    inputs: Array  # (2N,) nominal
    states: Array  # (N + 2, 4) their rollout
    targets: Array  # (4N,) x, y, along_x, along_y for each step
    corridor: Corridor | None
    circles: Circles | None

    def qp(self) -> Qp:
        model, limits = self.model, _limits(self.model)
        hessian, gradient, poses = model.cost(self.start, self.inputs, self.targets)
        close = self.circles and clearance_rows(self.states[1:-1], poses, limits.offsets, self.circles)
        if close:
            residuals, rows = close
            weighted = model.settings.clearance_weight * rows.T
            hessian += weighted @ rows
            gradient = gradient + weighted @ residuals
        return Qp(hessian, gradient - hessian @ self.inputs, *self.constraints(poses))

    def constraints(self, poses: Array) -> tuple[Array, Array, Array]:
        """``rows``, ``lower`` and ``upper`` of the QP, from ∂(x, y, heading)/∂U."""
        limits, steps = _limits(self.model), self.model.steps
        rows, lower, upper = limits.rows, limits.lower, limits.upper
        if not len(rows):
            return rows, lower, upper
        lower, upper = lower.copy(), upper.copy()
        lower[steps] = max(lower[steps], self.steer - limits.steer_step)
        upper[steps] = min(upper[steps], self.steer + limits.steer_step)
        lower[limits.speed_rows] = -max(self.start[3], 0.0) / STEP
        if self.corridor:
            rows = rows.copy()
            points, tangents, right, left = self.corridor
            states, poses = self.states[EDGE_STRIDE:-1:EDGE_STRIDE], poses[:, EDGE_STRIDE - 1 :: EDGE_STRIDE]
            back = tangents.conj()
            ends = limits.ends * np.exp(1j * states[:, 2]) * back
            aside = ((states.view(complex)[:, 0] - points) * back).imag + ends.imag
            edges = np.einsum("cek,cku->eku", np.array([back.imag, back.real, ends.real]), poses).reshape(
                aside.size, -1
            )
            nominal = edges @ self.inputs
            rows[-aside.size :] = edges
            # A nominal trajectory that is outside already may stay there, so there is always a solution.
            lower[-aside.size :] = nominal + np.minimum(right - aside, -limits.slack).ravel()
            upper[-aside.size :] = nominal + np.maximum(left - aside, limits.slack).ravel()
        return rows, lower, upper


class _Limits:
    """The parts of the constraints that never change."""

    def __init__(self, model: Linearisation) -> None:
        body, settings, steps = model.body, model.settings, model.steps
        self.offsets = np.array(circle_offsets(body.length, body.width))
        self.ends = np.array([[-body.length / 2], [body.length / 2]])
        self.slack = 1e-3 * body.width
        self.steer_step = body.steer_rate * STEP if settings.limit_steer_rate and body.steer_rate else np.inf
        identity = np.eye(2 * steps)
        speeds = np.cumsum(identity[:steps], axis=0)[: steps if settings.forward_only else 0]
        turns = np.diff(identity[steps:], axis=0)[: steps if np.isfinite(self.steer_step) else 0]
        edges = np.zeros((2 * (steps // EDGE_STRIDE) if settings.road_edges else 0, 2 * steps))
        self.rows = np.vstack([speeds, turns, edges])
        self.speed_rows = slice(2 * steps, 2 * steps + len(speeds))
        sizes = [steps, steps, len(speeds), len(turns), len(edges)]
        self.upper = np.repeat([body.max_accel, body.max_steer, 1e30, self.steer_step, 1e30], sizes)
        self.lower = -self.upper


_limits = lru_cache(maxsize=16)(_Limits)
