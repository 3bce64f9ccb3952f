"""Says whether recomputed commands are the recorded ones, and if not, where and by how much they differ."""

from __future__ import annotations

import csv
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import TextIO

from cav_core.names import as_text
from cav_tools.bags.recompute import Missing, Pair

TOLERANCE = 1e-4  # in each field's unit: another processor or BLAS rounds differently
UNITS = {"speed": "m/s", "accel": "m/s²", "steer": "rad"}  # by the fields of a command
COLUMNS = ("time", "vehicle", *(f"{source}_{name}" for source in ("recorded", "recomputed") for name in UNITS))


@dataclass
class _Vehicle:
    first: Pair  # that differs
    count: int = 0
    largest: dict[str, float] = field(default_factory=lambda: dict.fromkeys(UNITS, 0.0))


class Comparison:
    def __init__(self, results: Iterable[Pair | Missing]) -> None:
        self.commands = 0
        self.gaps: dict[str, Missing] = {}  # each vehicle's first
        self.differing: dict[str, _Vehicle] = {}
        self._vehicles: set[str] = set()
        for result in results:
            if isinstance(result, Missing):
                self.gaps.setdefault(result.vehicle, result)
            else:
                self._add(result)

    def lines(self) -> Iterator[str]:
        if not self.differing:
            yield f"The same: all {self.commands} commands of {len(self._vehicles)} vehicles are as recorded."
            return
        vehicles = sorted(self.differing.items(), key=lambda item: (item[1].first.recorded.time, item[0]))
        name, recorded, recomputed = vehicles[0][1].first
        yield f"Different: {sum(each.count for _, each in vehicles)} of {self.commands} commands are not as recorded."
        yield f"The first is that of {name} at {recorded.time:.1f} s:"
        yield f"  recorded    {_in_words(recorded[1:])}"
        yield f"  recomputed  {_in_words(recomputed[1:])}"
        for name, each in vehicles:
            since = each.first.recorded.time
            yield f"{name}: {each.count} from {since:.1f} s on, by up to {_in_words(each.largest.values())}"

    def _add(self, pair: Pair) -> None:
        self.commands += 1
        self._vehicles.add(pair.vehicle)
        apart = {name: abs(getattr(pair.recorded, name) - getattr(pair.recomputed, name)) for name in UNITS}
        if not all(difference <= TOLERANCE for difference in apart.values()):
            vehicle = self.differing.setdefault(pair.vehicle, _Vehicle(pair))
            vehicle.count += 1
            vehicle.largest = {name: max(vehicle.largest[name], apart[name]) for name in UNITS}


def tabulated(results: Iterable[Pair | Missing], file: TextIO) -> Iterator[Pair | Missing]:
    """Passes the results on, and writes each pair as a row of CSV."""
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(COLUMNS)
    for each in results:
        if isinstance(each, Pair):
            numbers = (f"{number:.9g}" for number in (*each.recorded[1:], *each.recomputed[1:]))
            writer.writerow((f"{each.recorded.time:.1f}", as_text(each.vehicle), *numbers))
        yield each


def _in_words(values: Iterable[float]) -> str:
    return ", ".join(f"{name} {value:.4f} {unit}" for (name, unit), value in zip(UNITS.items(), values, strict=True))
