"""What the vehicles put on the air, and radio.csv: how busy they found the channel in each step."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from cav_core.messages import RadioStatus
from cav_core.timing import SLOTS_PER_STEP, STEP, step_time
from merge_world.output.trace import CsvStream

COLUMNS = ("time", "mean_busy_ratio", "max_busy_ratio")
LATEST_REPORT = 2.0  # s after its step, up to which a bridge's report still counts for that step
_NOTHING_SENT = RadioStatus(0, 0, 0, 0.0, 0, 0.0)


class RadioWriter:
    """What is sent counts after ``warm_up``, in s. The busy ratio counts from the start."""

    def __init__(self, path: Path, warm_up: float) -> None:
        self._file, self._warm_up = CsvStream(path, COLUMNS), warm_up
        self._last: dict[str, RadioStatus] = {}  # of each automated vehicle on the road
        self._on_road: dict[int, list[str]] = {}  # by the step, until it is written
        self._busy: defaultdict[int, dict[str, float]] = defaultdict(dict)  # the same, by the vehicle
        self._written = -1  # the last such step
        self._is_counting = False
        self._packets = self._bytes = self._vehicle_steps = self._max_packet = 0
        self._airtime, self._max_busy = 0.0, -math.inf

    def present(self, time: float, names: Iterable[str]) -> None:
        """The automated vehicles of this step. Only their reports count for it."""
        self._last = {name: self._last.get(name, _NOTHING_SENT) for name in names}
        self._on_road[round(time / STEP)] = list(self._last)
        self._is_counting = time >= self._warm_up
        self._vehicle_steps += len(self._last) * self._is_counting
        self._write(time - LATEST_REPORT)

    def add(self, name: str, status: RadioStatus) -> None:
        """A vehicle's totals so far."""
        self._max_packet = max(self._max_packet, status.max_packet_bytes)
        # Topics keep no order among them, so a report may come before its vehicle is present, or after it has left.
        step, phase = divmod(status.slot, SLOTS_PER_STEP)
        if phase == 0 and step > self._written and math.isfinite(status.busy_ratio):
            self._busy[step][name] = status.busy_ratio
        if name not in self._last:
            return
        last, self._last[name] = self._last[name], status
        if status.bytes < last.bytes:  # its bridge has started again
            last = _NOTHING_SENT
        if self._is_counting:
            self._packets += status.packets - last.packets
            self._bytes += status.bytes - last.bytes
            self._airtime += status.airtime - last.airtime

    def summary(self) -> dict[str, Any]:
        """The entries of summary.json, after ``close``."""
        seconds = self._vehicle_steps * STEP
        is_measured = self._max_busy >= 0
        return {
            "max_packet_bytes": self._max_packet,
            "bytes_per_vehicle_s": self._bytes / seconds if seconds else None,
            "radio": {
                "packets_per_vehicle_s": self._packets / seconds if seconds and is_measured else None,
                "airtime": self._airtime / seconds if seconds and is_measured else None,
                "max_busy_ratio": self._max_busy if is_measured else None,
            },
        }

    def close(self) -> None:
        """Write the last steps."""
        try:
            self._write(math.inf)
        finally:
            self._file.close()

    def _write(self, until: float) -> None:
        rows = []
        for step in sorted(step for step in {*self._on_road, *self._busy} if step_time(step) <= until):
            reports, self._written = self._busy.pop(step, {}), step
            ratios = [reports[name] for name in self._on_road.pop(step, []) if name in reports]
            if not ratios:
                continue
            self._max_busy = max(self._max_busy, max(ratios))
            rows.append((f"{step_time(step):.1f}", f"{math.fsum(ratios) / len(ratios):.4f}", f"{max(ratios):.4f}"))
        self._file.write(rows)
