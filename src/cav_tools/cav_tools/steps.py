"""Reads a trace of any length step by step. Only the cells that somebody asks for become numbers."""

from __future__ import annotations

import csv
import math
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import partial
from itertools import count, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, get_type_hints

import numpy as np

from cav_core.arrays import Array
from cav_core.errors import InputError
from cav_core.timing import STEP
from merge_world.output.trace import Row

KINDS: dict[str, type] = get_type_hints(Row)
NEEDED = Row._fields[: Row._fields.index("guard") + 1]  # a stored trace may lack the others
TYPE_CODES = {float: "d", int: "q", str: "i"}  # of a whole column; a text is stored as an index
BLOCK = 1 << 20  # bytes


class Step:
    """The rows of one time. ``number`` counts the steps from time zero."""

    def __init__(self, path: Path, places: Mapping[str, int], line: int, cells: list[list[str]]) -> None:
        """``places`` has each column's index, and ``line`` is that of the first row."""
        self._path, self._places, self._line, self._cells = path, places, line, cells
        if min(map(len, cells)) <= max(places.values()):
            raise self._damaged([len(row) <= max(places.values()) for row in cells].index(True), "it is too short")
        self.time = self._number(0, cells[0][places["time"]], float)
        self.number = round(self.time / STEP)

    def __len__(self) -> int:
        return len(self._cells)

    def texts(self, column: str) -> list[str]:
        return list(map(itemgetter(self._places[column]), self._cells))

    def values(self, column: str) -> list[Any]:
        """A column in the type that ``Row`` gives it. One that the trace lacks has its default."""
        if column not in self._places:
            return [Row._field_defaults[column]] * len(self)
        texts, kind = self.texts(column), KINDS[column]
        if kind is str:
            return texts
        try:
            if math.isfinite(sum(numbers := list(map(kind, texts)))):
                return numbers
        except (ValueError, OverflowError):
            pass
        return [self._number(index, text, kind) for index, text in enumerate(texts)]  # which names the line

    def rows(self) -> list[Row]:
        return list(map(Row, *map(self.values, Row._fields)))

    def _number(self, index: int, text: str, kind: type) -> float:
        try:
            if math.isfinite((number := kind(text)) / STEP):
                return number
        except (ValueError, OverflowError) as error:
            raise self._damaged(index, str(error)) from error
        raise self._damaged(index, "a number is not finite")

    def _damaged(self, index: int, why: str) -> InputError:
        return InputError(f"{self._path}, line {self._line + index}: the row is damaged ({why})")


def read_steps(path: Path) -> Iterator[Step]:
    """Columns are found by name, so further ones do no harm. A time with nobody on the road has no step."""
    with path.open(newline="", encoding="utf-8-sig", errors="replace") as file:
        reader = csv.reader(file)
        try:
            header, line = next(reader, []), 2
            if missing := [name for name in NEEDED if name not in header]:
                raise InputError(f"{path} is no trace: it lacks the columns {', '.join(missing)}")
            places = {name: header.index(name) for name in Row._fields if name in header}
            for _, group in groupby(filter(None, reader), itemgetter(places["time"])):
                yield (step := Step(path, places, line, list(group)))
                line += len(step)
        except (IndexError, csv.Error) as error:
            raise InputError(f"{path}, line {reader.line_num}: the row is damaged ({error})") from error


def read_columns(path: Path) -> tuple[dict[str, Array], dict[str, list[str]]]:
    """An array for each column, and the different texts of each column of text, whose array has indices into those."""
    columns: dict[str, array[Any]] = {name: array(TYPE_CODES[KINDS[name]]) for name in Row._fields}
    texts = {name: defaultdict[str, int](count().__next__) for name in Row._fields if KINDS[name] is str}
    for step in read_steps(path):
        for name, column in columns.items():
            column.fromlist([*map(texts[name].__getitem__, step.values(name))] if name in texts else step.values(name))
    arrays = {name: np.frombuffer(column, column.typecode) for name, column in columns.items()}
    return arrays, {name: list(each) for name, each in texts.items()}


def count_lines(path: Path) -> int:
    """Of any file. One that is missing has none."""
    if not path.exists():
        return 0
    with path.open("rb") as file:
        return sum(block.count(b"\n") for block in iter(partial(file.read, BLOCK), b""))
