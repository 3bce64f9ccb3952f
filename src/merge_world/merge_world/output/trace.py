"""The rows of trace.csv, written as the run goes."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.columns import OBJECT_COLUMNS
from cav_core.compiled import has_kernel
from cav_core.names import as_text

AUTOMATED = ("cav", "external")
_LINE = "%.1f,%s,%.5f,%.5f,%.6f,%.5f,%.4f,%.5f,%s,%s,%s,%.3f,%s,%s\n"


class Row(NamedTuple):
    """One vehicle at one time. ``accel`` and ``guard`` belong to the step that ends then."""

    time: float
    vehicle: str
    x: float
    y: float
    heading: float
    speed: float
    accel: float
    steer: float
    length: float
    width: float
    driver: str
    route: str = ""  # empty for a recorded vehicle, whose s means nothing
    s: float = 0.0
    guard: str = ""
    lane: int = 0  # the number of the lane that its centre is in

    def line(self) -> str:
        """As it stands in the file."""
        cells = (
            self.time, _cell(self.vehicle), self.x, self.y, self.heading, self.speed, self.accel, self.steer,
            _size_cells(self.length, self.width), self.driver, _cell(self.route), self.s, self.guard,
            str(self.lane),  # the kernel leaves a line to Python if a %s is not text
        )  # fmt: skip
        return formatted(_LINE, cells)


@has_kernel("merge_world.kernels.text")
def formatted(layout: str, cells: tuple[object, ...]) -> str:
    """layout % cells, for a layout in ASCII that has only %s, and %.1f to %.9f."""
    return layout % cells


def table_of(rows: Sequence[Row]) -> Array:
    """With the columns of ``Objects``."""
    numbers: list[float] = []
    for row in rows:
        numbers += (row.x, row.y, row.heading, row.speed, row.accel, row.length, row.width)
    return np.fromiter(numbers, float, len(numbers)).reshape(-1, OBJECT_COLUMNS)


@lru_cache(maxsize=4096)
def _cell(name: str) -> str:
    """A name that a user chose, quoted where CSV needs that."""
    return _csv_text([("", as_text(name))])[1:-1]


@lru_cache(maxsize=256)
def _size_cells(length: float, width: float) -> str:
    return f"{length:g},{width:g}"


def _csv_text(rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


class Frame(NamedTuple):
    """All that is measured of one step."""

    time: float
    rows: Sequence[Row]
    scheduled: Mapping[str, float]  # when each vehicle was due to enter
    queued: int  # vehicles that are due and have not entered


class CsvStream:
    """A CSV file that ends on a whole batch of rows, even after a kill or on a full disk. It replaces no file."""

    def __init__(self, path: Path, header: Sequence[str]) -> None:
        self._path, self._file, self._size = path, path.open("xb", buffering=0), 0
        self.write([header])

    def write(self, rows: Iterable[Sequence[object]]) -> None:
        """Append one batch."""
        self.write_lines(_csv_text(rows))

    def write_lines(self, text: str) -> None:
        """Append one batch that is CSV already."""
        data = memoryview(text.encode())
        try:
            done = 0
            while done < len(data):
                done += self._file.write(data[done:])
        except OSError as error:
            os.truncate(self._path, self._size)
            raise OSError(error.errno, error.strerror, str(self._path)) from error
        self._size += len(data)

    def close(self) -> None:
        """End the file."""
        self._file.close()


def read_table(path: Path) -> Iterator[dict[str, str]]:
    """The rows of any of a run's CSV files, by column. There are none if the file is missing."""
    if path.exists():
        with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
            try:
                yield from csv.DictReader(file, restval="")
            except csv.Error as error:
                raise ValueError(str(error)) from error
