"""Which vehicles a brake event holds. The world asks this, and so does whatever measures its trace."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from cav_core.settings import Event
from cav_core.timing import ROUNDING, STEP

AT_REST = 1e-3  # m/s


class BrakeEvents:
    """An event acts from its time, or from its vehicle's entry. Its ``duration`` counts from the standstill."""

    def __init__(self, events: Iterable[Event]) -> None:
        self.events = sorted((event for event in events if event.do == "brake"), key=lambda event: event.time)
        self.acting: dict[str, Event] = {}  # in the coming step, by vehicle. Of two, the later one counts.
        self.held: set[str] = set()  # those of them that stand, and will drive on
        self._ends: dict[Event, float] = {}  # s

    def update(self, time: float, speeds: Mapping[str, float]) -> None:
        """Once for each time, with the speed of each vehicle on the road."""
        self.acting, self.held = {}, set()
        for event in self.events:
            if event.time > time + ROUNDING:
                break
            if event.vehicle not in speeds:
                continue
            if event.duration is not None and abs(speeds[event.vehicle]) < AT_REST:
                self._ends.setdefault(event, time + max(event.duration, STEP))
            if (end := self._ends.get(event)) is None or time < end - ROUNDING:
                self.acting[event.vehicle] = event
                if end is not None:
                    self.held.add(event.vehicle)
