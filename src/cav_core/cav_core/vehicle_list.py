"""Reads a list of vehicles from a CSV file, as a spreadsheet or a person wrote it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from pathlib import Path
from typing import Any

from cav_core.errors import InputError
from cav_core.schema import Node, root
from cav_core.settings import MAX_VEHICLES
from cav_core.text_file import read_text
from cav_core.values import Values, decimal_marks, nearest

SEPARATORS = ",;\t|"
MAX_LINES = 100_000
MAX_TITLE_LINES = 100
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")  # columns for people alone


def read_vehicles(path: Path) -> list[dict[str, Any]]:
    """The typed and checked value of the setting ``vehicles``."""
    vehicle = root()["properties"]["vehicles"]["items"]
    text = io.StringIO(read_text(path))
    if text.getvalue().count("\n") > MAX_LINES:
        raise InputError(f"{path} has too many lines; allowed: {MAX_LINES:,}")
    start, separator, header = _header(path, text, vehicle)
    columns = _columns(f"{path}, line {start}", header, vehicle)
    entries: list[dict[str, str]] = []
    lines: list[int] = []
    for line, cells in _rows(path, text, separator, start):
        if cells == header or (cells[0].startswith("#") and len(cells) < len(vehicle["required"])):
            continue
        if len(entries) == MAX_VEHICLES:
            raise InputError(f"{path}, line {line}: there are too many vehicles; allowed: {MAX_VEHICLES}")
        _check_cells(f"{path}, line {line}", cells, columns, separator, len(vehicle["required"]))
        entries.append({name: cell for name, cell in zip(columns, cells, strict=False) if cell and name not in NOTES})
        lines.append(line)
    numeric = [name for name, node in vehicle["properties"].items() if node.get("type") == "number"]
    numbers = [entry[name] for entry in entries for name in numeric if name in entry]
    marks = decimal_marks(numbers)
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    comma = marks == {","} or (separator == ";" and not marks and any("," in number for number in numbers))
    values = Values(lambda key: f"{path}, line {lines[int(key[1])]}", comma)
    vehicles: list[dict[str, Any]] = values.settings({"vehicles": entries})["vehicles"]
    return vehicles


def _header(path: Path, text: io.StringIO, vehicle: Node) -> tuple[int, str, list[str]]:
    """Read up to the first line that names columns: its number, its separator and its cells."""
    for number, line in enumerate(islice(text, MAX_TITLE_LINES), 1):
        for separator in SEPARATORS:
            cells = [
                cell.strip() for cell in next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True))
            ]
            if sum(_split(cell)[0] in vehicle["properties"] for cell in cells) >= len(vehicle["required"]) - 1:
                return number, separator, cells
    raise InputError(
        f"{path} has no header; one of its first lines must name the columns {', '.join(vehicle['required'])}, "
        "with commas, semicolons or tabs between them"
    )


def _split(cell: str) -> tuple[str, str]:
    """A header's name and unit: ``Max accel (m/s^2)`` gives ``max_accel`` and ``m/s²``."""
    name, _, unit = cell.lower().lstrip("# ").replace("[", "(").partition("(")
    return re.sub(r"[\s-]+", "_", name.strip()), re.sub(r"(\^|\*\*)?2$", "²", unit.strip(" )]"))


def _columns(place: str, header: list[str], vehicle: Node) -> list[str]:
    known, columns = vehicle["properties"], list[str]()
    for name, unit in map(_split, header):
        if name and name not in (*known, *NOTES):
            raise InputError(
                f"{place}: the column {name!r} is unknown{nearest(name, known)}; allowed: {', '.join(known)}"
            )
        if name and name in columns:
            raise InputError(f"{place}: the column {name} is given twice; allowed: once")
        if name in known and unit and unit != known[name].get("unit"):
            raise InputError(f"{place}: the column {name} is in {unit}; allowed: {known[name].get('unit', 'no unit')}")
        columns.append(name)
    for name in vehicle["required"]:
        if name not in columns:
            raise InputError(f"{place}: the column {name} is missing; needed: {', '.join(vehicle['required'])}")
    return columns


def _rows(path: Path, text: io.StringIO, separator: str, start: int) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(text, delimiter=separator, skipinitialspace=True)
    try:
        for cells in filter(any, reader):
            if any("\n" in cell for cell in cells):
                raise csv.Error("a quotation mark is not closed on its line")
            if any(map(str.strip, cells)):
                yield start + reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {start + reader.line_num}: {error}") from error


def _check_cells(place: str, cells: list[str], columns: list[str], separator: str, required: int) -> None:
    advice = "; between commas, a number with a decimal comma needs quotes" if separator == "," else ""
    for index, cell in enumerate(cells):
        if cell and not (index < len(columns) and columns[index]):
            raise InputError(f"{place}: the value {cell[:40]!r} stands under no column's name{advice}")
    split = any(re.fullmatch(r"-?\d+,\d+", f"{left},{right}") for left, right in pairwise(cells))
    if separator == "," and split and len(cells) > required and len(cells) != len(columns) and cells[-1]:
        raise InputError(f"{place}: {len(cells)} values under {len(columns)} columns are ambiguous{advice}")
