"""What a policy, or an agent of ``api.Simulation``, observes and does. This module is the interface for plug-ins.

A policy is a function ``policy(observation)`` that returns an action, or a class ``Policy(scenario, start)`` whose
instances are such functions. The observation is a float32 array, whose entries ``Observation`` names.
With ``policy.lanes``, those of ``LaneObservation`` follow them, and an action is a ``LaneAction``.
"""

from __future__ import annotations

import reprlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from cav_core import plugins
from cav_core.arrays import Array

FAR = 200.0  # m: the greatest distance that is observed, which also stands for "there is none"
FAST, HARD = 100.0, 15.0  # m/s and m/s²: the bounds of what is observed
SIDEWAYS = 1 / 3  # an action's side counts as left above this, and as right below its negative


class Observation(NamedTuple):
    """In m, m/s and m/s². Of four neighbours it has the same five numbers each.

    ``ahead`` and ``behind`` are in the own lane. The rivals are in the lanes that merge with it or cross it, and on
    a road with several lanes in the one that it would change into, or else in one that soon ends in its own. A gap is
    from bumper to bumper, and negative for a rival alongside. ``relative_speed`` is the other's less the own.
    ``heard`` is 1 if the other is heard by radio. ``yields`` is 1 if the other has promised to yield, and -1 if this
    vehicle has. Where there is no such neighbour, the gap is ``FAR`` and the rest is 0.
    """

    speed: float
    accel: float
    cruise: float  # the speed that it wants on a free road
    planned_accel: float  # what its own plan asks for; 0 while it has none
    to_zone: float  # to where its route first meets another, or among lanes to its lane's next merge; negative past it
    to_lane_end: float  # to the line at which it must wait if it has not changed lane by then
    changing_lane: float  # 1 from the permission to change lane until the change is done
    ahead_gap: float
    ahead_relative_speed: float
    ahead_accel: float
    ahead_heard: float
    ahead_yields: float
    behind_gap: float
    behind_relative_speed: float
    behind_accel: float
    behind_heard: float
    behind_yields: float
    rival_ahead_gap: float
    rival_ahead_relative_speed: float
    rival_ahead_accel: float
    rival_ahead_heard: float
    rival_ahead_yields: float
    rival_behind_gap: float
    rival_behind_relative_speed: float
    rival_behind_accel: float
    rival_behind_heard: float
    rival_behind_yields: float


class LaneObservation(NamedTuple):
    """What ``policy.lanes`` adds. Its four neighbours have the same five numbers as those of ``Observation``."""

    left_open: float  # 1 if there is a lane on the left that the vehicle may ask for
    right_open: float
    proposed_side: float  # that of the change which its planner proposes: 1 for the left, -1 for the right, 0 for none
    left_ahead_gap: float
    left_ahead_relative_speed: float
    left_ahead_accel: float
    left_ahead_heard: float
    left_ahead_yields: float
    left_behind_gap: float
    left_behind_relative_speed: float
    left_behind_accel: float
    left_behind_heard: float
    left_behind_yields: float
    right_ahead_gap: float
    right_ahead_relative_speed: float
    right_ahead_accel: float
    right_ahead_heard: float
    right_ahead_yields: float
    right_behind_gap: float
    right_behind_relative_speed: float
    right_behind_accel: float
    right_behind_heard: float
    right_behind_yields: float


_OF_ITSELF = [(0, FAST), (-HARD, HARD), (0, FAST), (-HARD, HARD), (-FAR, FAR), (-FAR, FAR), (0, 1)]
_OF_A_NEIGHBOUR = [(-FAR, FAR), (-FAST, FAST), (-HARD, HARD), (0, 1), (-1, 1)]
LOWEST, HIGHEST = np.array(_OF_ITSELF + 4 * _OF_A_NEIGHBOUR, np.float32).T.copy()  # of each entry of an observation
_WITH_LANES = _OF_ITSELF + 4 * _OF_A_NEIGHBOUR + [(0, 1), (0, 1), (-1, 1)] + 4 * _OF_A_NEIGHBOUR
LOWEST_WITH_LANES, HIGHEST_WITH_LANES = np.array(_WITH_LANES, np.float32).T.copy()


def bounds(with_lanes: bool) -> tuple[Array, Array]:
    """The lowest and the highest value of each entry of an observation. ``with_lanes`` is ``policy.lanes``."""
    return (LOWEST_WITH_LANES, HIGHEST_WITH_LANES) if with_lanes else (LOWEST, HIGHEST)


class Action(NamedTuple):
    """What a vehicle wishes. Any two numbers will do for it, of which the second means yes if it is above 0."""

    accel: float  # m/s²
    change_lane: bool


class LaneAction(NamedTuple):
    """The same with ``policy.lanes``. Any three numbers will do, and the third is rounded to a side at ``SIDEWAYS``."""

    accel: float  # m/s²
    change_lane: bool
    side: int  # 1 for the left, -1 for the right, and 0 for the side that the planner proposes


AnyAction = Action | LaneAction


class Overruling(NamedTuple):
    """Why a vehicle did something else than its action asked for."""

    by: str  # "safety" or "mpc"
    cause: str  # a safety rule, a ``Stop`` or a ``Cause``


def checked_action(answer: object, with_lanes: bool = False) -> AnyAction:
    """An action from any two numbers, or from three ``with_lanes``, or else ``UnfitAnswer``."""
    try:
        numbers = np.asarray(answer, float).squeeze()
    except (TypeError, ValueError, OverflowError):
        numbers = np.empty(0)
    kind = LaneAction if with_lanes else Action
    if numbers.shape != (len(kind._fields),) or not np.isfinite(numbers).all():
        needed = (
            "three finite numbers with policy.lanes, the acceleration in m/s², the wish to change lane and the side"
            if with_lanes
            else "two finite numbers, the acceleration in m/s² and the wish to change lane"
        )
        raise plugins.UnfitAnswer(f"{reprlib.repr(answer)}; needed: {needed}")
    if with_lanes:
        accel, change_lane, side = numbers.tolist()
        return LaneAction(accel, change_lane > 0, (side > SIDEWAYS) - (side < -SIDEWAYS))
    accel, change_lane = numbers.tolist()
    return Action(accel, change_lane > 0)


class PolicyMaker(NamedTuple):
    """A plug-in, ready to be made for one vehicle."""

    name: str
    make: Callable[[], Callable[[Array], object]]


class CheckedPolicy:
    """A policy that fails has no action in that step, so its vehicle follows its plan."""

    def __init__(self, maker: PolicyMaker, failures: plugins.Failures, with_lanes: bool = False) -> None:
        self._name, self._failures, self._with_lanes = maker.name, failures, with_lanes
        self._policy: Callable[[Array], object] | None = None
        try:
            self._policy = maker.make()
        except plugins.FAULTS as error:
            failures.note("policy.name", maker.name, error)

    def choose(self, observation: Array) -> AnyAction | None:
        """The policy's action."""
        try:
            return None if self._policy is None else checked_action(self._policy(observation), self._with_lanes)
        except plugins.FAULTS as error:
            self._failures.note("policy.name", self._name, error)
            return None
