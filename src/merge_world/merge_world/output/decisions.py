"""decisions.csv: the changes that the vehicles report, in order of time and with the other vehicles named."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from cav_core.decisions import ENDED, Cause, Decision, Kind
from cav_core.names import as_text
from cav_core.settings import Scenario
from cav_core.timing import STEP
from merge_world.output.decision_words import in_words
from merge_world.output.trace import AUTOMATED, CsvStream, Frame
from merge_world.traffic.brake_events import BrakeEvents

COLUMNS = ("time", "vehicle", "decision", "other", "state", "reason")
BATCH = 1.0  # s between two writes, which is also how long a row waits for those of other vehicles
KEPT_FRAMES = 50  # in which a vehicle that was only seen can be looked up
HARD_BRAKING = 4.0  # m/s², which must have a cause
SAME_VEHICLE = 2  # body lengths between where a vehicle was seen and where it was
RANKS = {kind.value: rank for rank, kind in enumerate(Kind)}
BRAKING, EVENT, NOT_COMMANDED = Kind.BRAKING.value, Cause.EVENT.value, Cause.NOT_COMMANDED.value
RELEASED = "released"  # the end of an event, which alone ends its braking. It is written as ENDED.


class _Entry(NamedTuple):
    """The first four fields give the order in the file."""

    time: float
    vehicle: str
    rank: int
    by_world: bool
    decision: Decision


class DecisionWriter:
    """A vehicle knows no name for one that it only sees, so that is found in the trace.

    The world adds the braking that no controller has asked for.
    """

    def __init__(self, path: Path, scenario: Scenario) -> None:
        self._file = CsvStream(path, COLUMNS)
        self._brakes = BrakeEvents(scenario.events)
        self._frames: deque[Frame] = deque(maxlen=KEPT_FRAMES)
        self._waiting: list[_Entry] = []
        self._braking_hard: set[str] = set()  # in the latest frame
        self._causes: dict[str, str] = {}  # of the braking that is in force, as far as the file goes
        self._has_reports = False  # which the bags of the first release lack
        self._written = 0.0

    def add(self, vehicle: str, decisions: Iterable[Decision]) -> None:
        """What one of a vehicle's cores has reported."""
        for decision in decisions:
            if decision.kind in RANKS and math.isfinite(decision.time):
                self._has_reports = True
                self._waiting.append(_Entry(round(decision.time, 1), vehicle, RANKS[decision.kind], False, decision))

    def frame(self, frame: Frame) -> None:
        """The next step of the trace."""
        self._frames.append(frame)
        began = frame.time - STEP  # a row's acceleration is that of the step before it
        hard = {row.vehicle for row in frame.rows if row.accel < -HARD_BRAKING and row.driver in AUTOMATED}
        if self._has_reports and (hard or self._braking_hard):
            for vehicle in hard | self._braking_hard:
                self._observe(began, vehicle, NOT_COMMANDED if vehicle in hard else ENDED)
        self._braking_hard = hard
        if self._brakes.events:
            before, speeds = self._brakes.acting, {row.vehicle: row.speed for row in frame.rows}
            self._brakes.update(frame.time, speeds)
            for vehicle in before.keys() ^ self._brakes.acting.keys():
                if vehicle in speeds:
                    self._observe(frame.time, vehicle, RELEASED if vehicle in before else EVENT)
        if frame.time >= self._written + 2 * BATCH:
            self._write(until=frame.time - BATCH)

    def close(self) -> None:
        """Write the rest."""
        try:
            self._write(until=math.inf)
        finally:
            self._file.close()

    def _observe(self, time: float, vehicle: str, state: str) -> None:
        self._waiting.append(_Entry(round(time, 1), vehicle, RANKS[BRAKING], True, Decision(time, BRAKING, state)))

    def _write(self, until: float) -> None:
        due = sorted((entry for entry in self._waiting if entry.time < until), key=lambda entry: entry[:-1])
        self._waiting, self._written = [entry for entry in self._waiting if entry.time >= until], until
        self._file.write([self._cells(entry) for entry in due if self._is_news(entry)])
        if self._causes:
            recent = {row.vehicle for frame in self._frames for row in frame.rows}
            self._causes = {vehicle: cause for vehicle, cause in self._causes.items() if vehicle in recent}

    def _is_news(self, entry: _Entry) -> bool:
        """An event's braking hides any other, and the world explains only what a controller leaves unexplained."""
        _, kind, state, _, _ = entry.decision
        if kind != BRAKING:
            return True
        in_force = self._causes.get(entry.vehicle, ENDED)
        has_a_cause = entry.by_world and state == NOT_COMMANDED and in_force != ENDED
        ends_anothers = entry.by_world and state == ENDED and in_force != NOT_COMMANDED
        if (in_force == EVENT and state != RELEASED) or has_a_cause or ends_anothers:
            return False
        self._causes[entry.vehicle] = state
        if state in (ENDED, RELEASED):
            del self._causes[entry.vehicle]
        return True

    def _cells(self, entry: _Entry) -> tuple[str, ...]:
        _, kind, state, other, seen_at = entry.decision
        state = ENDED if state == RELEASED else state
        if seen_at is not None:
            other = self._vehicle_at(seen_at, entry.time, entry.vehicle)
        texts = entry.vehicle, kind, other, state, in_words(Kind(kind), state, other)
        return f"{entry.time:.1f}", *map(as_text, texts)

    def _vehicle_at(self, point: complex, time: float, seen_by: str) -> str:
        frame = min(self._frames, key=lambda frame: abs(frame.time - time), default=None)
        others = (row for row in (frame.rows if frame else ()) if row.vehicle != seen_by)
        distances = [(abs(complex(row.x, row.y) - point), row.length, row.vehicle) for row in others]
        distance, length, name = min(distances, default=(math.inf, 0.0, ""))
        return name if distance < SAME_VEHICLE * length else ""
