"""What every human driver can see in one step: the bodies in each lane, turn signals and hazard lights."""

from __future__ import annotations

import cmath
from collections import deque
from dataclasses import dataclass

import numpy as np

from cav_core.arrays import Array
from cav_core.columns import ACCEL, OBJECT_COLUMNS, SPEED
from cav_core.road.lane import Lane
from cav_core.road.occupancy import Occupant, occupants, occupants_soon
from cav_core.road.passing import STANDING
from cav_core.timing import STEP

BLOCKS_AFTER = 10.0  # s for which a vehicle without hazard lights must have stood, with an open road ahead
OPEN_ROAD = 3.0  # lengths of the longer of two vehicles, from which the gap between them is more than a queue has


@dataclass(slots=True)
class Span:
    """Where a body is across a lane: its centre's ``offset`` to the left, and half its ``extent``, both in m."""

    offset: float
    extent: float
    angle: complex  # of its heading to the lane, as a unit vector


@dataclass(slots=True)
class Blockage:
    """A vehicle that will not move on, and the queue behind it."""

    head: Occupant
    tail: float  # m, the s at which the queue begins


class Scene:
    """All lists run from back to front. Each is made once in a step, when a driver first looks at it."""

    def __init__(self, speed_limit: float, reaction: float) -> None:
        """Drivers notice a change of speed ``reaction`` seconds late."""
        self.table: Array = np.empty((0, OBJECT_COLUMNS))
        self.tracks: list[int] = []
        self.standing = STANDING * speed_limit  # m/s
        self._hazards: set[int] = set()  # tracks, as are the keys of the next four
        self._changing: dict[int, Lane] = {}
        self._asking: dict[int, tuple[Lane, float]] = {}
        self._stood: dict[int, float] = {}  # s
        self._motions: deque[dict[int, tuple[float, float]]] = deque(maxlen=round(reaction / STEP) + 1)
        self._is_late = round(reaction / STEP) > 0
        self._in_lane: dict[Lane, list[Occupant]] = {}
        self._bound_for: dict[Lane, list[Occupant]] = {}
        self._blockages: dict[Lane, list[Blockage]] = {}

    def survey(self, tracks: list[int], table: Array) -> None:
        """Take all bodies as they are now. ``table`` has the columns of ``Objects``, and a row for each track."""
        self.tracks, self.table = tracks, table
        self._in_lane, self._bound_for, self._blockages = {}, {}, {}

    def begin_step(self, hazards: set[int]) -> None:
        """Once in each step, before the drivers look. An event holds the vehicles whose tracks are ``hazards``."""
        speeds: list[float] = self.table[:, SPEED].tolist()
        self._hazards, self._blockages = hazards, {}
        self._stood = {
            track: self._stood.get(track, 0.0) + STEP
            for track, speed in zip(self.tracks, speeds, strict=True)
            if speed < self.standing
        }
        self._changing = {track: lane for track, lane in self._changing.items() if track in self.tracks}
        self._asking = {track: asked for track, asked in self._asking.items() if track in self.tracks}
        if self._is_late:
            motions = zip(speeds, self.table[:, ACCEL].tolist(), strict=True)
            self._motions.append(dict(zip(self.tracks, motions, strict=True)))

    def signal(self, track: int, lane: Lane | None) -> None:
        """Show the lane that a driver is changing into. From this moment the others count it as in that lane."""
        if self._changing.get(track) is not lane:
            for each in (self._changing.pop(track, None), lane):
                if each:
                    self._in_lane.pop(each, None)
                    self._bound_for.pop(each, None)
            if lane:
                self._changing[track] = lane

    def ask(self, track: int, lane: Lane | None, desire: float = 0.0) -> None:
        """Show that a driver wants to be let into a lane, and how badly. None: it does not."""
        if lane:
            self._asking[track] = lane, desire
        else:
            self._asking.pop(track, None)

    def asked(self, row: int, lane: Lane) -> float:
        """The desire that a body shows for a lane, or 0."""
        asked = self._asking.get(self.tracks[row])
        return asked[1] if asked and asked[0] is lane else 0.0

    def is_signalling(self, other: Occupant, lane: Lane) -> bool:
        """Whether a body is changing into this lane, by its signal."""
        return self._changing.get(self.tracks[other.row]) is lane

    def has_hazard(self, row: int) -> bool:
        """Whether a body shows its hazard lights."""
        return self.tracks[row] in self._hazards

    def in_lane(self, lane: Lane) -> list[Occupant]:
        """The bodies that reach into a lane, are about to, or signal that they will."""
        found = self._in_lane.get(lane)
        if found is None:
            # One who signals drifts only as far as the lane that it names.
            rows = {self.tracks.index(track) for track in self._changing if track in self.tracks}
            found = self._in_lane[lane] = self._with_signals(lane, occupants(lane, self.table, rows))
        return found

    def bound_for(self, lane: Lane) -> list[Occupant]:
        """The same with those that have only begun to drift towards it."""
        found = self._bound_for.get(lane)
        if found is None:
            found = self._bound_for[lane] = self._with_signals(lane, occupants_soon(lane, self.table))
        return found

    def blockages(self, lane: Lane) -> list[Blockage]:
        """Those of a lane, from front to back."""
        found = self._blockages.get(lane)
        if found is None:
            found = self._blockages[lane] = self._find_blockages(self.in_lane(lane)) if self._stood else []
        return found

    def noticed(self, other: Occupant) -> Occupant:
        """A body as a driver expects it to be now, from its speed and acceleration of one reaction time ago."""
        motion = self._motions[0].get(self.tracks[other.row]) if self._is_late else None
        if motion is None:
            return other
        (speed, accel), age = motion, STEP * (len(self._motions) - 1)
        error = max(speed + accel * age, 0.0) - self._motions[-1][self.tracks[other.row]][0]
        return Occupant(other.s + error * age / 2, max(other.speed + error, 0.0), accel, other.length, other.row)

    def span(self, lane: Lane, row: int, s: float) -> Span:
        """Of the body in one row of the table, which is at s."""
        x, y, heading, _, _, length, width = self.table[row].tolist()
        centre, tangent = lane.pose(s)
        angle = cmath.rect(1.0, heading) / tangent
        extent = (width * abs(angle.real) + length * abs(angle.imag)) / 2
        return Span(((complex(x, y) - centre) / tangent).imag, extent, angle)

    def _with_signals(self, lane: Lane, found: list[Occupant]) -> list[Occupant]:
        for track, target in self._changing.items():
            if target is lane and track in self.tracks:
                row = self.tracks.index(track)
                if not any(other.row == row for other in found):
                    x, y, _, speed, accel, length, _ = self.table[row].tolist()
                    s, _ = lane.locate(complex(x, y))
                    found.insert(first_ahead(found, s), Occupant(s, speed, accel, length, row))
        return found

    def _find_blockages(self, others: list[Occupant]) -> list[Blockage]:
        found: list[Blockage] = []
        ahead: Occupant | None = None
        is_queue = False
        for other in reversed(others):
            track, rear = self.tracks[other.row], other.s - other.length / 2
            if track not in self._stood:
                is_queue = False
            elif track in self._hazards or (has_open_road(other, ahead) and self._stood[track] >= BLOCKS_AFTER):
                found.append(Blockage(other, rear))
                is_queue = True
            elif is_queue := is_queue and not has_open_road(other, ahead):
                found[-1].tail = rear
            ahead = other
        return found


def first_ahead(others: list[Occupant], s: float) -> int:
    """The index of the first body whose centre is beyond s, or the list's length."""
    low, high = 0, len(others)
    while low < high:
        middle = (low + high) // 2
        if others[middle].s > s:
            high = middle
        else:
            low = middle + 1
    return low


def gap_between(follower: Occupant, leader: Occupant) -> float:
    """From bumper to bumper, in m. It is negative while the two are abreast."""
    return leader.s - follower.s - (leader.length + follower.length) / 2


def has_open_road(vehicle: Occupant, ahead: Occupant | None) -> bool:
    """Whether a slow vehicle has more room ahead than one in a queue."""
    return ahead is None or gap_between(vehicle, ahead) > OPEN_ROAD * max(vehicle.length, ahead.length)
