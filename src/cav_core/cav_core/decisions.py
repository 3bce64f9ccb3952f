"""What a vehicle has decided, as its cores report it. A core reports only the changes."""

from __future__ import annotations

from collections.abc import Collection, Hashable
from enum import Enum
from typing import NamedTuple

BEGINS = {"order": "behind", "promise": "made"}  # the states of the kinds that hold for several others at once
ENDED = "ended"
POOR = "poor"  # the state of the kind radio


class Kind(str, Enum):
    """The value is the name in decisions.csv."""

    MODE = "mode"  # what it drives by, or why it stops
    RADIO = "radio"  # it does without the others' plans
    ORDER = "order"  # whom it goes behind
    PROMISE = "promise"  # to whom it yields
    LANE_CHANGE = "lane_change"
    SAFETY = "safety"  # the rule that changes its command
    BRAKING = "braking"  # why it brakes hard


class Cause(str, Enum):
    """Why a vehicle does not drive as fast as it might, besides a safety rule and a ``Stop``."""

    PLAN = "plan"
    POLICY = "policy"
    FOLLOWING = "following"
    YIELDING = "yielding"
    NO_GAP = "no_gap"
    LANE_CHANGE = "lane_change"
    SPEED_LIMIT = "speed_limit"
    CLEARANCE = "clearance"
    TRACKING = "tracking"
    SOLVER_FAILED = "solver_failed"
    EVENT = "event"  # these two are found by the world
    NOT_COMMANDED = "not_commanded"


class Other(NamedTuple):
    """Another vehicle, as far as a vehicle knows it."""

    key: Hashable = ""  # the same from step to step
    name: str = ""  # empty unless it has been heard
    point: complex | None = None  # where it is seen


NOBODY = Other()
_NOTHING: tuple[str, Hashable] = "", ""


class Decision(NamedTuple):
    """One change. ``seen_at`` is the position of another vehicle whose name is not known."""

    time: float
    kind: str
    state: str
    other: str = ""
    seen_at: complex | None = None


class DecisionLog:
    """Is told how things stand in each step, and keeps the changes until they are taken."""

    def __init__(self) -> None:
        self._states: dict[Kind, tuple[str, Hashable]] = {}
        self._others: dict[Kind, Collection[str]] = {}
        self._changes: list[Decision] = []

    def note(self, time: float, kind: Kind, state: str, other: Other = NOBODY) -> None:
        """For a kind with one state at a time. An empty state means that none holds."""
        before = self._states.get(kind, _NOTHING)
        if state != before[0] or other.key != before[1]:
            self._states[kind] = state, other.key
            seen_at = None if other.name else other.point
            self._changes.append(Decision(time, kind.value, state or ENDED, other.name, seen_at))

    def note_others(self, time: float, kind: Kind, names: Collection[str]) -> None:
        """For a kind that holds towards each of some other vehicles."""
        before = self._others.get(kind, ())
        if names != before:
            self._others[kind] = names
            self._changes += [Decision(time, kind.value, ENDED, name) for name in before if name not in names]
            self._changes += [Decision(time, kind.value, BEGINS[kind], name) for name in names if name not in before]

    def take(self) -> tuple[Decision, ...]:
        """The changes since the last call."""
        if not self._changes:
            return ()
        changes, self._changes = self._changes, []
        return tuple(changes)
