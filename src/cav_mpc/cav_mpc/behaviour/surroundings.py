"""Matches what a vehicle sees with what it hears. Where the two disagree, it believes what it sees."""

from __future__ import annotations

import math
import struct
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.lane import Lane
from cav_core.messages import Objects, Odometry, Trajectory
from cav_core.occupancy import Occupant, occupants
from cav_core.path import Path
from cav_core.settings import Scenario
from cav_core.timing import STEP

STALE_OBJECTS = 0.35  # s beyond the sensors' own delay
BLIND_MEMORY = 3.0  # s for which a vehicle that is no longer heard, nor seen, is still assumed to be there
CROSSING = 0.5  # sine of the angle from which another vehicle counts as crossing
_ROW = struct.Struct("7d")


class Surroundings:
    """The other vehicles at one time, as the rows of an ``Objects`` table."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        self.heard: dict[str, Trajectory] = {}
        self.time = 0.0
        self.table = np.empty((0, 7))
        self.keys: list[int | str] = []  # one for each row, the same from step to step
        self.rows: dict[str, int] = {}  # by name, for as long as a vehicle that was once heard stays in sight
        self.names: dict[int, str] = {}  # by row, of those that are where they say
        self._tracks: dict[int, str] = {}
        self._as_announced: dict[int, Trajectory] = {}  # by row
        self._anticipate: Array = np.empty(0)
        self._lanes: dict[Lane, list[Occupant]] = {}

    def hear(self, trajectories: Iterable[Trajectory]) -> None:
        for trajectory in trajectories:
            self.heard[trajectory.sender] = trajectory

    def update(self, time: float, objects: Objects | None) -> None:
        scenario, self.time = self._scenario, time
        sees = objects is not None and time - objects.time <= scenario.sensors.delay + STALE_OBJECTS
        memory = scenario.v2x.max_age if sees else BLIND_MEMORY
        names = [name for name, trajectory in self.heard.items() if time - trajectory.time <= memory]
        claims = np.frombuffer(b"".join([_claim(self.heard[name], time) for name in names])).reshape(-1, 7)
        seen, tracks = np.empty((0, 7)), []
        if objects and sees:
            seen, tracks = _brought_forward(objects.table, time - objects.time), objects.tracks.tolist()
        self.names, self._as_announced = {}, {}
        if tracks and names:
            apart = np.abs(points_of(claims)[:, None] - points_of(seen))
            slack, harder = 3 * scenario.sensors.noise, 1.5 * scenario.planner.comfort_accel
            for index, (row, claim) in enumerate(zip(apart.argmin(axis=1).tolist(), claims.tolist(), strict=True)):
                if apart.item(index, row) < 0.6 * claim[6] + slack:
                    name = self.names[row] = names[index]
                    if seen.item(row, 4) > claim[4] - harder:
                        self._as_announced[row] = self.heard[name]
        self.rows = {self._tracks[track]: row for row, track in enumerate(tracks) if track in self._tracks}
        self.rows.update((name, row) for row, name in self.names.items())
        self._tracks = {tracks[row]: name for name, row in self.rows.items()}
        unseen = [index for index, name in enumerate(names) if name not in self.rows]
        self.table, self.keys = seen, list(tracks)
        if unseen:
            self.table = np.concatenate([seen, claims[unseen]])
            for index in unseen:
                self.rows[names[index]], self.names[len(self.keys)] = len(self.keys), names[index]
                self._as_announced[len(self.keys)] = self.heard[names[index]]
                self.keys.append(names[index])
        if len(self.heard) > len(self.rows):
            self.heard = {name: t for name, t in self.heard.items() if name in self.rows}
        # Those that are heard say when they come over, so their sideways motion need not be guessed at.
        self._anticipate, self._lanes = np.array([row not in self.names for row in range(len(self.keys))], float), {}

    def in_lane(self, lane: Lane) -> list[Occupant]:
        if lane not in self._lanes:
            self._lanes[lane] = occupants(lane, self.table, self._anticipate)
        return self._lanes[lane]

    def announced(self, row: int) -> Trajectory | None:
        """A vehicle's own trajectory, unless it is elsewhere or brakes much harder than that says."""
        return self._as_announced.get(row)

    def motion(self, other: Occupant, steps: int, accel: float) -> tuple[Array, Array]:
        """Another's distance and speed now and after each step: as announced, or at a constant acceleration."""
        trajectory = self.announced(other.row)
        if trajectory is None:
            return _driven(other.speed + accel * STEP * np.arange(steps + 1))
        first = round((self.time - trajectory.time) / STEP)
        speeds = trajectory.states[:, 3].take(np.arange(first, first + steps + 1), mode="clip").astype(float)
        return _driven(speeds + (other.speed - speeds.item(0)))

    def neighbours(self, own: Odometry, s: float, path: Path) -> list[str | Trajectory]:
        """The nearest vehicles: by name where their own trajectory holds, and otherwise as a prediction."""
        distances = np.hypot(self.table[:, 0] - own.x, self.table[:, 1] - own.y)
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
        crossing = (row for row in sorted(silent) if abs(math.sin(self.table[row, 2] - own.heading)) > CROSSING)
        return [*found, *(self._predicted(row, None, 0.0) for row in crossing)]

    def _predicted(self, row: int, lane: Lane | None, s: float) -> Trajectory:
        """Along its lane if it follows one, and otherwise straight on."""
        x, y, heading, speed, accel, length, width = self.table[row].tolist()
        point, direction = complex(x, y), complex(math.cos(heading), math.sin(heading))
        travelled, speeds = _driven(speed + min(accel, 0.0) * STEP * np.arange(self._scenario.mpc.horizon + 12))
        states = np.empty((len(speeds), 4))
        if lane and (direction / lane.pose(s)[1]).real > 0.9:
            points, tangents = lane.at(s + travelled)
            offsets, states[:, 2] = points + (point - points[0]) / tangents[0] * tangents - point, np.angle(tangents)
        else:
            offsets, states[:, 2] = travelled * direction, heading
        states[:, 0], states[:, 1], states[:, 3] = offsets.real, offsets.imag, speeds
        return Trajectory("", "", self.time, 0, s, x, y, length, width, states)


@lru_cache(maxsize=512)  # in process, every neighbour asks the same
def _claim(trajectory: Trajectory, time: float) -> bytes:
    """Where a trajectory puts its vehicle at a time, as the bytes of a row of an ``Objects`` table."""
    states = trajectory.states
    index = min(max(round((time - trajectory.time) / STEP), 0), len(states) - 2)
    (x, y, heading, speed), following = states[index : index + 2].tolist()
    x, y, rest = x + trajectory.x, y + trajectory.y, time - trajectory.time - index * STEP
    if abs(rest) > 1e-6:
        x, y = x + rest * speed * math.cos(heading), y + rest * speed * math.sin(heading)
    return _ROW.pack(x, y, heading, speed, (following[3] - speed) / STEP, trajectory.length, trajectory.width)


def _driven(speeds: Array) -> tuple[Array, Array]:
    """Distances for the speeds at each step, and those speeds. Braking ends at a standstill."""
    speeds = np.maximum(speeds, 0.0)
    return STEP * (speeds.cumsum() - (speeds + speeds.item(0)) / 2), speeds


def _brought_forward(table: Array, age: float) -> Array:
    if age < 1e-6:
        return table
    table = table.copy()
    table[:, 0] += age * table[:, 3] * np.cos(table[:, 2])
    table[:, 1] += age * table[:, 3] * np.sin(table[:, 2])
    return table
