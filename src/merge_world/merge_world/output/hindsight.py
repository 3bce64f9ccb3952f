"""Holds a step of the trace back until the real cars' measurements of that time have come.

The world must guess where a real car is now. Written down, each wrong guess would end in a jump that the car never
made, and count as an emergency braking.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from cav_core.messages import Odometry
from cav_core.timing import STEP
from merge_world.output.trace import Frame, Row

MOST_HELD = 10  # steps, after which a guess stands

Measured = Callable[[float], Odometry | None]  # a car's state at a time of the run, once measurements enclose that time


@dataclass
class _Held:
    frame: Frame
    guessed: set[str]  # vehicles


class Hindsight:
    """With no cars, every frame passes at once and unchanged."""

    def __init__(self, cars: Mapping[str, Measured]) -> None:
        self._cars = cars
        self._held: list[_Held] = []
        self._speeds: dict[str, float] = {}  # of the cars, in the last frame that has passed

    def add(self, frame: Frame) -> list[Frame]:
        """Take the next frame, and give those that are settled, oldest first."""
        if not self._cars:
            return [frame]
        self._held.append(_Held(frame, {row.vehicle for row in frame.rows} & self._cars.keys()))
        return self._release(MOST_HELD)

    def rest(self) -> list[Frame]:
        """At the end of the run: all that are still held."""
        return self._release(0)

    def _release(self, most_held: int) -> list[Frame]:
        for held in self._held:
            self._correct(held)
        settled = []
        while self._held and (not self._held[0].guessed or len(self._held) > most_held):
            frame = self._held.pop(0).frame
            settled.append(frame._replace(rows=[self._with_accel(row) for row in frame.rows]))
        return settled

    def _correct(self, held: _Held) -> None:
        """``s`` stays, so that a car is through in the step in which the world took it off the road."""
        rows = []
        for row in held.frame.rows:
            if row.vehicle in held.guessed and (state := self._cars[row.vehicle](row.time)):
                held.guessed.remove(row.vehicle)
                row = row._replace(x=state.x, y=state.y, heading=state.heading, speed=state.speed)
            rows.append(row)
        held.frame = held.frame._replace(rows=rows)

    def _with_accel(self, row: Row) -> Row:
        if row.vehicle not in self._cars:
            return row
        before, self._speeds[row.vehicle] = self._speeds.get(row.vehicle, row.speed), row.speed
        return row._replace(accel=(row.speed - before) / STEP)
