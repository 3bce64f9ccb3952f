"""What a planning method is given, and what it returns."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from cav_core.arrays import Array
from cav_core.messages import Objects, Plan


@dataclass(frozen=True)
class Situation:
    """All that a vehicle knows when it plans."""

    me: Plan
    heard: Mapping[str, Plan]  # the latest from each neighbour
    leaders: tuple[Plan, ...]  # the last vehicle before this one on each route that it meets
    objects: Objects | None


class Round(NamedTuple):
    """The outcome of a round. ``anchor``, ``number``, ``partners`` and ``values`` go out in the next ``Plan``."""

    anchor: float
    number: int
    partners: tuple[str, ...]
    values: Array
    first: bool
    cost: float
    violation: float
    solver_ok: bool


class Method(Protocol):
    """Made as ``Method(scenario, start)``, once for each vehicle."""

    def advance(self, slot: int, situation: Situation) -> Round | None:
        """Do this slot's round, if it has one."""

    def best(self) -> tuple[float, Array] | None:
        """The best plan so far: the time at which it begins, and (s, v, a) at each step from then."""
