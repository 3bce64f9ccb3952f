"""What a vehicle knows of the traffic in each lane, and what driving there would cost."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.columns import OBJECT_COLUMNS
from cav_core.messages import Objects, Plan
from cav_core.road.lane import Lane
from cav_core.road.occupancy import occupants
from cav_core.vehicle.abilities import gap_times, unheard_brake
from cav_planner.humans.census import EARSHOT
from cav_planner.order.timetable import point_of, position
from cav_planner.unheard import far_from

ANTICIPATION = 10.0  # s over which a slower vehicle ahead is taken into account


class Member(NamedTuple):
    """A vehicle that is in a lane, or asks for it."""

    s: float
    speed: float
    length: float
    time_gap: float  # s that it is expected to keep
    is_heard: bool
    is_leaving: bool = False  # it asks for another lane


class Survey:
    """The vehicles that one sees or hears in one exchange. One that is silent within earshot counts as a human's."""

    def __init__(self, briefing: Briefing, me: Plan, heard: Collection[Plan], objects: Objects | None) -> None:
        settings, self._me, self._lanes = briefing.planner, me, briefing.road.graph.lanes
        self._heard = [plan for plan in heard if me.time - plan.time <= settings.promise]
        self._silent: Array = np.empty((0, OBJECT_COLUMNS))
        if objects:
            self._silent = objects.table.take(silent_rows(self._heard, objects), axis=0)
        self._standstill_gap, self._human_time_gap = settings.standstill_gap, settings.human_time_gap
        self._time_gap = gap_times(briefing.abilities, settings.time_gap, briefing.guard.brake).time_gap
        self._earshot = earshot(briefing, me, self._heard)
        self._silent_in: dict[Lane, list[Member]] = {}

    def members(self, name: str, with_askers: bool = True) -> list[Member]:
        """From front to back. ``with_askers``, they include those who ask for the lane."""
        found = list(self.silent_in(self._lanes[name]))
        for plan in self._heard:
            if plan.lanes and (plan.lanes.lane == name or (with_askers and plan.lanes.target == name)):
                s, is_leaving = position(plan, self._me.time), plan.lanes.lane == name and bool(plan.lanes.target)
                found.append(Member(s, plan.speed, plan.length, self._time_gap, True, is_leaving))
        return sorted(found, reverse=True)

    def silent_in(self, lane: Lane) -> list[Member]:
        """Those in a lane that are seen and not heard."""
        if lane in self._silent_in:
            return self._silent_in[lane]
        found = self._silent_in[lane] = []
        for each in occupants(lane, self._silent):
            time_gap = self._human_time_gap if abs(each.s - self._me.s) < self._earshot else self._time_gap
            found.append(Member(each.s, each.speed, each.length, time_gap, False))
        return found

    def heard_in(self, lane: Lane) -> int:
        """How many of those in a lane are heard."""
        return len([plan for plan in self._heard if plan.lanes and self._lanes.get(plan.lanes.lane) is lane])

    def load(self, members: list[Member]) -> float:
        """The room that they take at this vehicle's speed, in units of its own."""
        me = self._me
        rooms = [member.length + self._standstill_gap + member.time_gap * me.speed for member in members]
        return sum(rooms) / (me.length + self._standstill_gap + self._time_gap * me.speed)

    def expected_speed(self, members: list[Member], top: float) -> float:
        """The mean speed that those ahead allow over the next ``ANTICIPATION`` seconds, up to ``top``, in m/s."""
        me, speed, between = self._me, top, 0.0
        for member in reversed(members):
            if member.s > me.s:
                between += member.length + self._standstill_gap + self._time_gap * member.speed
                speed = min(speed, member.speed + max(member.s - me.s - between, 0.0) / ANTICIPATION)
        return speed

    def crowding(self, members: list[Member], back: float = 0.0) -> float:
        """The metres that all would have to fall back, if this vehicle were among them and ``back`` of where it is."""
        me = self._me
        joined = sorted([*members, Member(me.s - back, me.speed, me.length, self._time_gap, True)], reverse=True)
        return max(self._falling_back(joined) - self._falling_back(members), 0.0)

    def joining(self, members: list[Member], own: list[Member]) -> float:
        """The same for a change among them. While it falls back itself, so must those behind it in its ``own`` lane."""
        me, gap = self._me, self._standstill_gap + self._time_gap * self._me.speed
        lacking = [me.s + gap + (me.length + each.length) / 2 - each.s for each in members if each.s > me.s]
        back = max(lacking, default=0.0)
        held_up = self.crowding([each for each in own if each.s < me.s - back], back) if back > 0 else 0.0
        return self.crowding(members) + held_up

    def _falling_back(self, members: list[Member]) -> float:
        total, rear = 0.0, math.inf
        for member in members:
            s = min(member.s, rear - member.length / 2 - self._standstill_gap - member.time_gap * member.speed)
            total, rear = total + member.s - s, s - member.length / 2
        return total


def earshot(briefing: Briefing, me: Plan, heard: Collection[Plan]) -> float:
    """The distance along the road, in m, within which a vehicle with a radio would surely be heard."""
    if len(heard) < briefing.v2x.neighbours:
        return EARSHOT * briefing.v2x.range if briefing.v2x.range else math.inf
    return EARSHOT * sorted([abs(position(plan, me.time) - me.s) for plan in heard])[briefing.v2x.neighbours - 1]


def stranger_gap(briefing: Briefing, speed: float, other_speed: float, other_leads: bool) -> float:
    """About the gap, in m, that the safety layer wants for a change behind or ahead of a vehicle that is not heard."""
    guard, own = briefing.guard, briefing.abilities
    if other_leads:
        stops = own.stopping_distance(speed) - other_speed**2 / (2 * unheard_brake(guard))
    else:
        brake, reaction = min(own.brake, guard.follower_brake), own.reaction + guard.follower_reaction
        stops = own._replace(brake=brake, reaction=reaction).stopping_distance(other_speed) - speed**2 / (
            2 * guard.brake
        )
    return guard.margin + max(stops, 0.0)


def silent_rows(heard: Collection[Plan], objects: Objects) -> list[int]:
    """The rows of the objects that no neighbour's plan accounts for."""
    if not (heard and len(objects.table)):
        return list(range(len(objects.table)))
    return far_from(objects.table, [point_of(plan, objects.time) for plan in heard])
