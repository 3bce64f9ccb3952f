"""Tells which of the vehicles in sight are humans, and lines up each lane before a merge.

A bridge hears only its nearest senders, so a silent vehicle further off may well be automated. A vehicle counts as a
human's once it has stayed silent within earshot, unless it has ever been heard while in sight.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import IntEnum, auto

from cav_core.briefing import Briefing
from cav_core.columns import X, Y
from cav_core.messages import Objects, Plan
from cav_core.road.occupancy import occupants
from cav_planner.order.timetable import point_of, position
from cav_planner.unheard import far_from

SILENCE = 1.0  # s without a plan, within earshot, after which a vehicle is taken for a human's
EARSHOT = 0.8  # share of the distance up to which the bridge listens
SURELY_SEEN = 0.9  # share of the sensors' range within which a reported human must be seen, or is not there
UNSEEN = -1  # in place of a track


class Driver(IntEnum):
    """What a vehicle is known to be."""

    AUTOMATED = auto()  # it is heard
    HUMAN = auto()
    REPORTED = auto()  # a neighbour says that it is a human's
    UNKNOWN = auto()


@dataclass(slots=True)
class Member:
    """A vehicle in a lane's line, now. ``s`` is on the route that begins with that lane."""

    driver: Driver
    route: str
    s: float
    speed: float
    accel: float
    length: float
    track: int = UNSEEN
    plan: Plan | None = None
    arrival: float = -math.inf  # when it is expected at the merge
    reported_arrival: float = -math.inf  # when that is, if the neighbours' reports are true

    @property
    def may_be_human(self) -> bool:
        """Whether it is known or said to be."""
        return self.driver is Driver.HUMAN or self.driver is Driver.REPORTED

    @property
    def is_hearsay(self) -> bool:
        """Whether only a report says that it is there at all."""
        return self.driver is Driver.REPORTED and self.track == UNSEEN


def last_of(members: list[Member]) -> list[Member]:
    """The last of some members, and before it the last that is known first-hand, since a report hides nobody."""
    if not members or members[-1].driver is not Driver.REPORTED:
        return members[-1:]
    return [*[member for member in members if member.driver is not Driver.REPORTED][-1:], members[-1]]


class Census:
    """It remembers which tracks it has heard, and since when each of the others has been silent."""

    def __init__(self, briefing: Briefing, routes: Iterable[str]) -> None:
        """``routes`` are those to line up."""
        self._lanes = {name: briefing.road.routes[name].lane for name in routes}
        self._links, self._radio_range = briefing.v2x.neighbours, briefing.v2x.range
        self._sight = SURELY_SEEN * briefing.sensors.range
        self._silent_since: dict[int, float] = {}
        self._automated: list[int] = []

    def lines(
        self, me: Plan, heard: Collection[Plan], objects: Objects | None, reporters: Iterable[Plan]
    ) -> dict[str, list[Member]]:
        """For each route: the other vehicles from front to back. There are no lines unless a human is known of."""
        rows = self._silent_rows(me, heard, objects) if objects else []
        humans = {track for track, since in self._silent_since.items() if me.time - since >= SILENCE}
        reports = [plan for plan in reporters if plan.humans]
        if not (humans or reports):
            return {}
        lines: dict[str, list[Member]] = {name: [] for name in self._lanes}
        for plan in heard:
            if plan.route in lines:
                s = position(plan, me.time)
                member = Member(Driver.AUTOMATED, plan.route, s, plan.speed, plan.accel, plan.length, plan=plan)
                lines[plan.route].append(member)
        if objects:
            table, tracks, age = objects.table.take(rows, axis=0), objects.tracks.take(rows), me.time - objects.time
            for route, lane in self._lanes.items():
                for each in occupants(lane, table):
                    track, s = int(tracks.item(each.row)), each.s + age * each.speed
                    driver = Driver.HUMAN if track in humans else Driver.UNKNOWN
                    lines[route].append(Member(driver, route, s, each.speed, each.accel, each.length, track))
        for plan in reports:
            self._take_reports(me, plan, lines, self._sight if objects else 0.0)
        return {route: sorted(line, key=lambda member: -member.s) for route, line in lines.items()}

    def _silent_rows(self, me: Plan, heard: Collection[Plan], objects: Objects) -> list[int]:
        """Those that no plan accounts for."""
        table, places = objects.table, [point_of(plan, objects.time) for plan in heard]
        rows = far_from(table, places) if places and len(table) else list(range(len(table)))
        before, self._silent_since = self._silent_since, {}
        tracks: list[int] = objects.tracks.tolist()
        if not rows:
            self._automated = tracks
            return rows
        never_heard = [row for row in rows if tracks[row] not in self._automated]
        self._automated = [track for row, track in enumerate(tracks) if row not in never_heard]
        here, reach = complex(me.x, me.y), self._radio_range
        if len(places) >= self._links:
            reach = sorted([abs(place - here) for place in places])[self._links - 1]
        seen: list[list[float]] = table.tolist()
        for row in never_heard:
            since = before.get(tracks[row], me.time)
            if me.time - since >= SILENCE or math.hypot(seen[row][X] - me.x, seen[row][Y] - me.y) < EARSHOT * reach:
                self._silent_since[tracks[row]] = since
        return rows

    def _take_reports(self, me: Plan, plan: Plan, lines: dict[str, list[Member]], sight: float) -> None:
        """A report adds a human where the own sensors cannot tell. It never removes or moves a vehicle."""
        for report in plan.humans:
            line = lines.get(report.route)
            if line is None:
                continue
            s = report.s + report.speed * (me.time - plan.time)
            same = next((each for each in line if abs(each.s - s) < (each.length + report.length) / 2), None)
            if same is None and abs(self._lanes[report.route].pose(s)[0] - complex(me.x, me.y)) > sight:
                same = Member(Driver.REPORTED, report.route, s, report.speed, 0.0, report.length)
                line.append(same)
            if same and same.driver is not Driver.AUTOMATED:
                same.driver = Driver.REPORTED if same.driver is Driver.UNKNOWN else same.driver
                same.reported_arrival = max(same.reported_arrival, report.arrival)
