"""Matches what a vehicle sees with what it hears. Where the two disagree, it believes what it sees."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from cav_core.arrays import Array
from cav_core.briefing import Briefing
from cav_core.columns import ACCEL, HEADING, LENGTH, OBJECT_COLUMNS, SPEED, X, Y
from cav_core.decisions import NOBODY, Other
from cav_core.messages import Objects, Odometry, Trajectory
from cav_core.road import Lane, Route
from cav_core.road.occupancy import Occupant, occupants, occupants_soon
from cav_core.road.path import Path
from cav_core.road.tight_bends import Rival, rivals, with_rivals
from cav_core.tracker import Tracker
from cav_mpc.behaviour import prediction
from cav_mpc.behaviour.matching import matches, nearest_rows

STALE_OBJECTS = 0.35  # s beyond the sensors' own delay
BLIND_MEMORY = 3.0  # s for which a vehicle that is no longer heard, nor seen, is still assumed to be there
CROSSING = 0.5  # sine of the angle from which another vehicle counts as crossing
SAME_PLACE = 0.6  # body widths between where a vehicle is seen and where it says it is,
NOISE_ALLOWANCE = 3  # and times sensors.noise on top
HARDER = 1.5  # times planner.comfort_accel, by which it may brake harder than it says
GUESSED_AHEAD = 2  # of so many vehicles ahead in a lane, those with no usable trajectory get a guessed one
GUESS_EXTRA_STEPS = 11  # by which a guessed trajectory outlasts the horizon, for the actuators' delay and the next step


class Surroundings:
    """The other vehicles at one time, as the rows of an ``Objects`` table. Those that were seen come first."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._tracker = briefing, Tracker(briefing.sensors.noise)
        self._max_age, self._sensors_delay = briefing.v2x.max_age, briefing.sensors.delay
        self._noise, self._harder = NOISE_ALLOWANCE * briefing.sensors.noise, HARDER * briefing.planner.comfort_accel
        self._most_neighbours = briefing.mpc.neighbours
        self.heard: dict[str, Trajectory] = {}  # the latest from each neighbour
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
        self._names_by_track: dict[int, str] = {}
        self._breaking_word: list[int] = []  # those of ``names`` that brake harder than they say
        self._occupants: dict[Lane, list[Occupant]] = {}
        self._rivals: dict[Lane, list[Rival]] = {}

    def hear(self, trajectories: Iterable[Trajectory]) -> None:
        """Take in what the bridge has delivered."""
        for trajectory in trajectories:
            self.heard[trajectory.sender] = trajectory

    def update(self, time: float, objects: Objects | None) -> None:
        """Bring everybody to this time. What was last seen is remembered for as long as nothing newer comes."""
        self._look(time, objects)
        speakers, claims = self._claims()
        self.table, tracks = self._seen(speakers)
        self.keys, self._seen_rows = list(tracks), len(tracks)
        self._name_seen(tracks, speakers, claims)
        self._add_unseen(speakers, claims)
        if len(self.heard) > len(self.rows):
            self.heard = {name: trajectory for name, trajectory in self.heard.items() if name in self.rows}
        self._occupants, self._rivals = {}, {}

    def age(self, row: int) -> float:
        """Seconds since a row was measured. One that is only heard is taken at its word."""
        return max(self.objects_age, 0.0) if row < self._seen_rows else 0.0

    def last_heard(self, row: int) -> Trajectory | None:
        """The last word of a row's vehicle, however old, or None if it has not been heard."""
        return self.heard.get(self._once_named(row))

    def other(self, row: int | None) -> Other:
        """A row's vehicle, for the record of decisions."""
        if row is None:
            return NOBODY
        name = self._once_named(row)
        return Other(name or self.keys[row], name, complex(self.table.item(row, X), self.table.item(row, Y)))

    def in_lane(self, lane: Lane) -> list[Occupant]:
        """Those that reach into a lane, from back to front."""
        if lane not in self._occupants:
            # Among several lanes anybody may come over anywhere, so nobody is taken at its word.
            self._occupants[lane] = occupants(lane, self.table, () if self._briefing.road.has_lanes else self.names)
        return self._occupants[lane]

    def bound_for(self, lane: Lane, s: float) -> list[Occupant]:
        """The same for a vehicle at s that changes into the lane. Among several, others may have begun to do so too."""
        road = self._briefing.road
        if not road.has_lanes:
            return self.in_lane(lane)
        others = occupants_soon(lane, self.table)
        return others if lane.is_straight else with_rivals(road, others, self._rivals_in(lane, s), s)

    def rivals_ahead(self, lane: Lane, s: float) -> list[Rival]:
        """Those that this vehicle, in a lane at s, must get behind before a tight bend. The nearest comes first."""
        return [rival for rival in self._rivals_in(lane, s) if rival.other.s > s]

    def on_route(self, row: int, route: Route, near: float) -> Occupant:
        """A vehicle with its s on its own route. ``near`` is a guess of that."""
        other = self.table[row].tolist()
        s = route.locate(complex(other[X], other[Y]), near)
        return Occupant(s, max(other[SPEED], 0.0), other[ACCEL], other[LENGTH], row)

    def motion(self, other: Occupant, s: float, steps: int, accel: float) -> prediction.Motion:
        """Another's motion, with its s counted from this one: as announced, or else at ``accel``."""
        if not self._keeps_its_word(other.row):
            return prediction.steady_motion(s, other.speed, accel, steps)
        return prediction.announced_motion(self.heard[self.names[other.row]], self.time, s, other.speed, steps)

    def neighbours(self, own: Odometry, s: float, path: Path) -> list[str | Trajectory]:
        """The nearest vehicles: by name where their own trajectory holds, and otherwise as a guessed one."""
        nearest = nearest_rows(self.table, own.x, own.y, self._most_neighbours)
        found: list[str | Trajectory] = [self.names[row] for row in nearest if self._keeps_its_word(row)]
        if len(found) == len(nearest):
            return found
        to_guess = {row for row in nearest if not self._keeps_its_word(row)}
        for lane in filter(None, (path.lane, path.target)):
            # One cannot dodge a vehicle from behind, and trying would only push this one into its leader.
            ahead = [other for other in self.in_lane(lane) if other.s + other.length > s]
            for other in ahead[:GUESSED_AHEAD]:
                if other.row in to_guess:
                    to_guess.remove(other.row)
                    found.append(self._guess(other.row, lane, other.s))
        crossing = (row for row in sorted(to_guess) if abs(math.sin(self.table[row, HEADING] - own.heading)) > CROSSING)
        return [*found, *(self._guess(row, None, 0.0) for row in crossing)]

    def _rivals_in(self, lane: Lane, s: float) -> list[Rival]:
        if lane not in self._rivals:
            self._rivals[lane] = rivals(self._briefing.road, lane, s, self._briefing.body, self.table)
        return self._rivals[lane]

    def _keeps_its_word(self, row: int) -> bool:
        return row in self.names and row not in self._breaking_word

    def _once_named(self, row: int) -> str:
        """A row's name in ``rows``, or ""."""
        return self.names.get(row) or next((name for name, own in self.rows.items() if own == row), "")

    def _guess(self, row: int, lane: Lane | None, s: float) -> Trajectory:
        steps = self._briefing.mpc.horizon + GUESS_EXTRA_STEPS
        return prediction.guessed_trajectory(self.table[row], self.time, steps, lane, s)

    def _look(self, time: float, objects: Objects | None) -> None:
        self.time, self._objects = time, self._tracker.smoothed(objects) or self._objects
        self.objects_age = time - self._objects.time if self._objects else math.inf
        self.sees = -STALE_OBJECTS <= self.objects_age <= self._sensors_delay + STALE_OBJECTS
        self.has_lost_sight = self._objects is not None and not self.sees

    def _claims(self) -> tuple[list[str], Array]:
        """Who has spoken lately, and for each a row that says where it claims to be."""
        time, memory = self.time, self._max_age if self.sees else BLIND_MEMORY
        speakers = [name for name, trajectory in self.heard.items() if time - trajectory.time <= memory]
        return speakers, prediction.claims_of([self.heard[name] for name in speakers], time)

    def _seen(self, speakers: list[str]) -> tuple[Array, list[int]]:
        """The rows and the tracks of what was seen. With sight lost, a vehicle's newer word replaces its row."""
        if self._objects is None:
            return np.empty((0, OBJECT_COLUMNS)), []
        table, tracks = prediction.brought_forward(self._objects.table, self.objects_age), self._objects.tracks.tolist()
        if self.sees:
            return table, tracks
        newer = {name for name in speakers if self.time - self.heard[name].time < STALE_OBJECTS}
        kept = [row for row, track in enumerate(tracks) if self._names_by_track.get(track) not in newer]
        return table[kept], [tracks[row] for row in kept]

    def _name_seen(self, tracks: list[int], speakers: list[str], claims: Array) -> None:
        """Name each seen vehicle that is where a speaker claims to be. One that was named before keeps its name."""
        self.names, self._breaking_word = {}, []
        if self.sees and speakers and tracks:
            self._match(speakers, claims)
        known = self._names_by_track
        self.rows = {known[track]: row for row, track in enumerate(tracks) if track in known}
        for row, name in self.names.items():
            self.rows[name] = row
        if self.sees:
            self._names_by_track = {tracks[row]: name for name, row in self.rows.items()}

    def _match(self, speakers: list[str], claims: Array) -> None:
        """Give each speaker the seen row nearest to its claim, if near enough. Of two for one row, the last has it."""
        for speaker, row, keeps_its_word in matches(claims, self.table, SAME_PLACE, self._noise, self._harder):
            self.names[row] = speakers[speaker]
            if not keeps_its_word:
                self._breaking_word.append(row)

    def _add_unseen(self, speakers: list[str], claims: Array) -> None:
        """Give each speaker that is not in sight a row of its own."""
        unseen = [speaker for speaker, name in enumerate(speakers) if name not in self.rows]
        if unseen:
            self.table = prediction.with_rows(self.table, claims, unseen)
        for speaker in unseen:
            name, row = speakers[speaker], len(self.keys)
            self.rows[name], self.names[row] = row, name
            self.keys.append(name)
