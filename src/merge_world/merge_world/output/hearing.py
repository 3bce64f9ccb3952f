"""heard.csv: the spans of time in which each vehicle received another's trajectories."""

from __future__ import annotations

import math
from pathlib import Path

from cav_core.names import as_text
from merge_world.output.trace import CsvStream

COLUMNS = ("vehicle", "other", "since", "until")
LONGEST_PAUSE = 0.35  # s between two trajectories of one span, which lets two steps in a row go without one
BATCH = 2.0  # s between two writes, which is also how late a vehicle's report may come


class _Listener:
    """One vehicle's spans that are still open."""

    def __init__(self) -> None:
        self.spans: dict[str, list[float]] = {}  # the first and the last time, by sender
        # Mostly it hears the same ones step after step, so their spans are brought up to this time only when needed.
        self.senders: tuple[str, ...] = ()
        self.time = -math.inf

    def catch_up(self) -> None:
        for sender in self.senders:
            self.spans[sender][1] = self.time
        self.senders = ()


class HearingWriter:
    """A span is written once it has ended."""

    def __init__(self, path: Path) -> None:
        self._file = CsvStream(path, COLUMNS)
        self._listeners: dict[str, _Listener] = {}
        self._ended: list[tuple[float, str, str, float]] = []
        self._written = 0.0

    def add(self, vehicle: str, time: float, senders: tuple[str, ...]) -> None:
        """Those whom a vehicle has heard in one step."""
        listener = self._listeners.get(vehicle) or self._listeners.setdefault(vehicle, _Listener())
        if senders != listener.senders or time - listener.time >= LONGEST_PAUSE:
            listener.catch_up()
            for sender in senders:
                span = listener.spans.get(sender)
                if span and time - span[1] >= LONGEST_PAUSE:
                    self._ended.append((span[0], vehicle, sender, span[1]))
                if not span or time - span[1] >= LONGEST_PAUSE:
                    listener.spans[sender] = [time, time]
        listener.senders, listener.time = senders, time

    def write(self, now: float) -> None:
        """Call it in each step."""
        if now < self._written + BATCH:
            return
        for vehicle, listener in self._listeners.items():
            listener.catch_up()
            for sender, (since, until) in list(listener.spans.items()):
                if until < now - BATCH:
                    self._ended.append((since, vehicle, sender, until))
                    del listener.spans[sender]
        self._listeners = {vehicle: listener for vehicle, listener in self._listeners.items() if listener.spans}
        ended, self._ended, self._written = sorted(self._ended), [], now
        self._file.write(
            (as_text(vehicle), as_text(sender), f"{since:.1f}", f"{until:.1f}")
            for since, vehicle, sender, until in ended
        )

    def close(self) -> None:
        """End every span."""
        try:
            self.write(math.inf)
        finally:
            self._file.close()
