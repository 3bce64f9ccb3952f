"""What a planning method is given, and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from cav_core.arrays import Array
from cav_core.messages import Objects, Plan
from cav_planner.humans.placement import Placement


@dataclass(slots=True)
class Situation:
    """All that a vehicle knows when it plans. Leave it as it is."""

    me: Plan
    heard: Mapping[str, Plan]  # the latest from each neighbour
    leaders: tuple[Plan, ...]  # on each route that it meets, its own too: the rearmost vehicle that goes first
    objects: Objects | None
    humans: Placement | None = None  # only for the pairwise method, and once the vehicle has met a human


class Round(NamedTuple):
    """The outcome of a round. ``anchor``, ``number``, ``partners`` and ``values`` go out in the next ``Plan``."""

    anchor: float  # s, the time at which the plan begins
    number: int  # of the round, from 1 in each plan
    partners: tuple[str, ...]  # those for whom ``values`` holds something
    values: Array  # float32, in the method's own layout
    first: bool  # whether this is the vehicle's first plan
    cost: float  # this vehicle's share
    violation: float  # m by which a gap is broken
    solver_ok: bool


class Method(Protocol):
    """Made once for each vehicle: a plug-in as ``Method(scenario, start)``, and a built-in one from a briefing."""

    def advance(self, slot: int, situation: Situation) -> Round | None:
        """Do this slot's round, if it has one."""

    def best(self) -> tuple[float, Array] | None:
        """The best plan so far: the time at which it begins, and (s, v, a) at each step from then."""
