"""Matches what a vehicle sees with what it hears. Where the two disagree, it believes what it sees."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.columns import ACCEL, HEADING, LENGTH, OBJECT_COLUMNS, SPEED, WIDTH, X, Y
from cav_core.messages import Objects, Odometry, Trajectory
from cav_core.road import Route
from cav_core.road.lane import Lane
from cav_core.road.occupancy import Occupant, occupants
from cav_core.road.path import Path
from cav_core.settings import Scenario
from cav_core.timing import STEP
from cav_core.tracker import Tracker

STALE_OBJECTS = 0.35  # s beyond the sensors' own delay
BLIND_MEMORY = 3.0  # s for which a vehicle that is no longer heard, nor seen, is still assumed to be there
CROSSING = 0.5  # sine of the angle from which another vehicle counts as crossing
SAME_PLACE = 0.6  # body widths between where a vehicle is seen and where it says it is
HARDER = 1.5  # times planner.comfort_accel, by which it may brake harder than it says
_ROW = struct.Struct("7d")


class Surroundings:
    """The other vehicles at one time, as the rows of an ``Objects`` table. Those that were seen come first."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._tracker = scenario, Tracker(scenario.sensors.noise)
        self.heard: dict[str, Trajectory] = {}
        self.time = 0.0
        self.objects_age = math.inf  # s; infinite while none have ever come
        self.sees = False  # the latest objects are fresh
        self.has_lost_sight = False  # objects have come, and no longer do
        self.table = np.empty((0, OBJECT_COLUMNS))
        self.keys: list[int | str] = []  # one for each row, the same from step to step
        self.rows: dict[str, int] = {}  # by name, for as long as a vehicle that was once heard stays in sight
        self.names: dict[int, str] = {}  # by row, of those that are where they say
        self._objects: Objects | None = None  # the latest
        self._seen_rows = 0
        self._tracks: dict[int, str] = {}  # names by track
        self._once_named: dict[int, str] = {}  # ``rows``, the other way round
        self._as_announced: dict[int, Trajectory] = {}  # by row
        self._anticipate: Array | float = 0.0
        self._lanes: dict[Lane, list[Occupant]] = {}

    def hear(self, trajectories: Iterable[Trajectory]) -> None:
        """Take in what the bridge has delivered."""
        for trajectory in trajectories:
            self.heard[trajectory.sender] = trajectory

    def update(self, time: float, objects: Objects | None) -> None:
        """Bring everybody to this time. What was last seen is remembered for as long as nothing newer comes."""
        self.time, self._objects = time, self._tracker.smoothed(objects) or self._objects
        self.objects_age = time - self._objects.time if self._objects else math.inf
        self.sees = -STALE_OBJECTS <= self.objects_age <= self._scenario.sensors.delay + STALE_OBJECTS
        self.has_lost_sight = self._objects is not None and not self.sees
        memory = self._scenario.v2x.max_age if self.sees else BLIND_MEMORY
        names = [name for name, trajectory in self.heard.items() if time - trajectory.time <= memory]
        claims = np.frombuffer(b"".join([_claim(self.heard[name], time) for name in names])).reshape(-1, OBJECT_COLUMNS)
        seen, tracks = self._seen(names)
        self.names, self._as_announced = {}, {}
        if tracks and names and self.sees:
            self._match(names, claims, seen)
        self.rows = {self._tracks[track]: row for row, track in enumerate(tracks) if track in self._tracks}
        self.rows.update((name, row) for row, name in self.names.items())
        if self.sees:
            self._tracks = {tracks[row]: name for name, row in self.rows.items()}
        unseen = [index for index, name in enumerate(names) if name not in self.rows]
        self.table, self.keys, self._seen_rows = seen, list(tracks), len(tracks)
        if unseen:
            self.table = np.concatenate([seen, claims[unseen]])
            for row, name in enumerate((names[index] for index in unseen), len(tracks)):
                self.rows[name], self.names[row], self._as_announced[row] = row, name, self.heard[name]
                self.keys.append(name)
        if len(self.heard) > len(self.rows):
            self.heard = {name: t for name, t in self.heard.items() if name in self.rows}
        self._once_named = dict(zip(self.rows.values(), self.rows, strict=True))
        # Those that are heard say when they come over, so their sideways motion need not be guessed at.
        self._anticipate, self._lanes = 0.0, {}
        if len(self.names) < len(self.keys):
            self._anticipate = np.array([0.0 if row in self.names else 1.0 for row in range(len(self.keys))])

    def _seen(self, heard: list[str]) -> tuple[Array, list[int]]:
        """The rows and tracks of what was seen, brought forward. With sight lost, newer word replaces them."""
        if self._objects is None:
            return np.empty((0, OBJECT_COLUMNS)), []
        table, tracks = _brought_forward(self._objects.table, self.objects_age), self._objects.tracks.tolist()
        if self.sees:
            return table, tracks
        newer = {name for name in heard if self.time - self.heard[name].time < STALE_OBJECTS}
        kept = [row for row, track in enumerate(tracks) if self._tracks.get(track) not in newer]
        return table[kept], [tracks[row] for row in kept]

    def _match(self, names: list[str], claims: Array, seen: Array) -> None:
        """Name each seen vehicle that is where a heard one claims to be."""
        apart = np.abs(points_of(claims)[:, None] - points_of(seen))
        slack, harder = 3 * self._scenario.sensors.noise, HARDER * self._scenario.planner.comfort_accel
        for index, row in enumerate(apart.argmin(axis=1).tolist()):
            if apart.item(index, row) < SAME_PLACE * claims.item(index, WIDTH) + slack:
                name = self.names[row] = names[index]
                if seen.item(row, ACCEL) > claims.item(index, ACCEL) - harder:
                    self._as_announced[row] = self.heard[name]

    def age(self, row: int) -> float:
        """Seconds since a row was measured. One that is only heard is taken at its word."""
        return max(self.objects_age, 0.0) if row < self._seen_rows else 0.0

    def last_heard(self, row: int) -> Trajectory | None:
        """The last word of a row's vehicle, however old, or None if it has not been heard."""
        return self.heard.get(self._once_named.get(row, ""))

    def in_lane(self, lane: Lane) -> list[Occupant]:
        """Those that reach into a lane, from back to front."""
        if lane not in self._lanes:
            self._lanes[lane] = occupants(lane, self.table, self._anticipate)
        return self._lanes[lane]

    def on_route(self, row: int, route: Route, near: float) -> Occupant:
        """A vehicle with its s on its own route. ``near`` is a guess of that."""
        seen = self.table[row].tolist()
        s = route.locate(complex(seen[X], seen[Y]), near)
        return Occupant(s, max(seen[SPEED], 0.0), seen[ACCEL], seen[LENGTH], row)

    def announced(self, row: int) -> Trajectory | None:
        """A vehicle's own trajectory, unless it is elsewhere or brakes much harder than that says."""
        return self._as_announced.get(row)

    def motion(self, other: Occupant, steps: int, accel: float) -> tuple[Array, Array]:
        """Another's distance and speed now and after each step: as announced, or at a constant acceleration."""
        trajectory = self.announced(other.row)
        if trajectory is None:
            return _driven(other.speed + accel * STEP * _step_numbers(0, steps))
        first = round((self.time - trajectory.time) / STEP)
        speeds = trajectory.states[:, SPEED].take(_step_numbers(first, steps), mode="clip").astype(float)
        return _driven(speeds + (other.speed - speeds.item(0)))

    def neighbours(self, own: Odometry, s: float, path: Path) -> list[str | Trajectory]:
        """The nearest vehicles: by name where their own trajectory holds, and otherwise as a prediction."""
        distances = np.hypot(self.table[:, X] - own.x, self.table[:, Y] - own.y)
        nearest = distances.argsort(kind="stable")[: self._scenario.mpc.neighbours].tolist()
        found: list[str | Trajectory] = [self.names[row] for row in nearest if row in self._as_announced]
        silent = {row for row in nearest if row not in self._as_announced}
        for lane in [path.lane, path.target] if silent else []:
            # One cannot dodge a vehicle from behind, and trying would only push this one into its leader.
            ahead = [other for other in self.in_lane(lane) if other.s + other.length > s] if lane else []
            for other in ahead[:2]:
                if other.row in silent:
                    silent.remove(other.row)
                    found.append(self._predicted(other.row, lane, other.s))
        crossing = (row for row in sorted(silent) if abs(math.sin(self.table[row, HEADING] - own.heading)) > CROSSING)
        return [*found, *(self._predicted(row, None, 0.0) for row in crossing)]

    def _predicted(self, row: int, lane: Lane | None, s: float) -> Trajectory:
        """Along its lane if it follows one, and otherwise straight on."""
        x, y, heading, speed, accel, length, width = self.table[row].tolist()
        point, direction = complex(x, y), complex(math.cos(heading), math.sin(heading))
        travelled, speeds = _driven(speed + min(accel, 0.0) * STEP * np.arange(self._scenario.mpc.horizon + 12))
        states = np.empty((len(speeds), 4))
        if lane and (direction / lane.pose(s)[1]).real > 0.9:
            points, tangents = lane.at(s + travelled)
            offsets, states[:, HEADING] = (
                points + (point - points[0]) / tangents[0] * tangents - point,
                np.angle(tangents),
            )
        else:
            offsets, states[:, HEADING] = travelled * direction, heading
        states[:, X], states[:, Y], states[:, SPEED] = offsets.real, offsets.imag, speeds
        return Trajectory("", "", self.time, 0, s, x, y, length, width, states)


@lru_cache(maxsize=512)  # in process, every neighbour asks the same
def _claim(trajectory: Trajectory, time: float) -> bytes:
    """Where a trajectory puts its vehicle at a time, as the bytes of a row of an ``Objects`` table."""
    states = trajectory.states
    index = min(max(round((time - trajectory.time) / STEP), 0), len(states) - 2)
    (x, y, heading, speed), following = states[index : index + 2].tolist()
    x, y, rest = x + trajectory.x, y + trajectory.y, time - trajectory.time - index * STEP
    accel = (following[SPEED] - speed) / STEP
    if rest < -1e-6:  # the trajectory begins only after its vehicle's delay
        distance, speed = rest * (speed + rest * accel / 2), speed + rest * accel
        x, y = x + distance * math.cos(heading), y + distance * math.sin(heading)
    elif rest > 1e-6:
        x, y = x + rest * speed * math.cos(heading), y + rest * speed * math.sin(heading)
    return _ROW.pack(x, y, heading, speed, accel, trajectory.length, trajectory.width)


@lru_cache(maxsize=256)
def _step_numbers(first: int, steps: int) -> Array:
    return np.arange(first, first + steps + 1)


def _driven(speeds: Array) -> tuple[Array, Array]:
    """Distances for the speeds at each step, and those speeds. Braking ends at a standstill."""
    speeds = np.maximum(speeds, 0.0)
    return STEP * (speeds.cumsum() - (speeds + speeds.item(0)) / 2), speeds


def _brought_forward(table: Array, age: float) -> Array:
    if age < 1e-6:
        return table
    table = table.copy()
    table[:, X] += age * table[:, SPEED] * np.cos(table[:, HEADING])
    table[:, Y] += age * table[:, SPEED] * np.sin(table[:, HEADING])
    return table
