"""Reads a list of vehicles from a CSV file, as a spreadsheet or a person wrote it."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise, zip_longest
from pathlib import Path
from typing import Any

from cav_core.config.schema import Node, root
from cav_core.config.text_file import read_text
from cav_core.config.values import LONGEST_QUOTE, Values, decimal_marks, nearest
from cav_core.errors import InputError
from cav_core.settings import MAX_VEHICLES

LONGEST_HEADER = 10_000  # characters
SEPARATORS = ",;\t|"
MAX_LINES = 100_000
MAX_TITLE_LINES = 100
NOTES = ("note", "notes", "comment", "comments", "remark", "remarks")  # columns for people alone
NO_UNIT = ("", "unit", "units", "none", "n/a", "text", "string", "str", "name")  # in a row of units, besides dashes
UNIT_SPELLINGS = {
    "m": ("metre", "metres", "meter", "meters"),
    "s": ("sec", "second", "seconds"),
    "m/s": ("mps", "m/sec", "ms-1", "ms^-1", "ms⁻¹"),
    "m/s²": ("m/s2", "m/s^2", "m/s**2", "m/s/s", "ms-2", "ms^-2", "ms⁻²"),
}
_NUMERAL = re.compile(r"[-+−]?[.,]?\d[-+\d.,eE]*")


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
    for line, cells in _rows(path, text, separator, start, columns):
        if cells == header or (cells[0].startswith("#") and len(cells) < len(vehicle["required"])):
            continue
        if (units := _units_in(cells, columns, vehicle)) is not None:
            for name, unit in units.items():
                _check_unit(f"{path}, line {line}", name, unit, vehicle)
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
                cell.strip()
                for cell in next(csv.reader([line[:LONGEST_HEADER]], delimiter=separator, skipinitialspace=True))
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
    return re.sub(r"[\s-]+", "_", name.strip()), _unit(unit)


def _unit(text: str) -> str:
    """A unit as the settings spell it, without its brackets. Empty for a dash or a word that stands for none."""
    unit = re.sub(r"^in |[\s·]", "", text.lower().strip("#()[] -–—"))
    usual = (name for name, spellings in UNIT_SPELLINGS.items() if unit in spellings)
    return "" if unit in NO_UNIT else next(usual, unit)


def _units_in(cells: list[str], columns: list[str], vehicle: Node) -> dict[str, str] | None:
    """The units that this row gives, if it has nothing else. One with an id, a route or a number is a vehicle's."""
    named = zip_longest(columns, cells, fillvalue="")
    units = [(name, _unit(cell)) for name, cell in named if name not in NOTES and _unit(cell)]
    if all("unit" in vehicle["properties"].get(name, ()) and not _NUMERAL.fullmatch(unit) for name, unit in units):
        return dict(units)
    return None


def _check_unit(place: str, name: str, unit: str, vehicle: Node) -> None:
    wanted = vehicle["properties"][name].get("unit")
    if unit and unit != wanted:
        raise InputError(f"{place}: the column {name} is in {unit[:LONGEST_QUOTE]}; allowed: {wanted or 'no unit'}")


def _columns(place: str, header: list[str], vehicle: Node) -> list[str]:
    known, columns = vehicle["properties"], list[str]()
    for name, unit in map(_split, header):
        if name and name not in (*known, *NOTES):
            raise InputError(
                f"{place}: the column {name!r} is unknown{nearest(name, known)}; allowed: {', '.join(known)}"
            )
        if name and name in columns:
            raise InputError(f"{place}: the column {name} is given twice; allowed: once")
        if name in known:
            _check_unit(place, name, unit, vehicle)
        columns.append(name)
    for name in vehicle["required"]:
        if name not in columns:
            raise InputError(f"{place}: the column {name} is missing; needed: {', '.join(vehicle['required'])}")
    return columns


def _rows(
    path: Path, text: io.StringIO, separator: str, start: int, columns: list[str]
) -> Iterator[tuple[int, list[str]]]:
    """Each row that is not empty, with the number of its first line. ``start`` lines have been read already."""
    lines, done = text.readlines(), 0
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if any("\n" in cell for cell in cells):
                _check_line_breaks(lines[done : reader.line_num], cells, columns, separator)
            if any(map(str.strip, cells)):
                yield start + done + 1, [cell.strip() for cell in cells]
            done = reader.line_num
    except csv.Error as error:
        raise InputError(f"{path}, line {start + done + 1}: {error}") from error


def _check_line_breaks(lines: list[str], cells: list[str], columns: list[str], separator: str) -> None:
    """Only a note may go on over several lines. A quotation mark that was left open must not swallow vehicles."""
    unclosed = csv.Error("a quotation mark is not closed on its line")
    if any("\n" in cell and name not in NOTES for cell, name in zip_longest(cells, columns, fillvalue="")):
        raise unclosed
    tidy = [re.sub('" +', '"', line) for line in lines]  # blanks after a closing mark do no harm
    try:
        list(csv.reader(tidy, delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        raise unclosed from None
    if sum(_is_like_a_vehicle(line, columns, separator) for line in lines) > 1:
        raise unclosed


def _is_like_a_vehicle(line: str, columns: list[str], separator: str) -> bool:
    """Whether a line by itself has numbers under s and speed, with its quotation marks heeded or not."""
    for cells in (next(csv.reader([line], delimiter=separator, skipinitialspace=True)), line.split(separator)):
        row = dict(zip(columns, cells, strict=False))
        if all(_NUMERAL.fullmatch(row.get(name, "").strip(' "\n')) for name in ("s", "speed")):
            return True
    return False


def _check_cells(place: str, cells: list[str], columns: list[str], separator: str, required: int) -> None:
    advice = "; between commas, a number with a decimal comma needs quotes" if separator == "," else ""
    for index, cell in enumerate(cells):
        if cell and not (index < len(columns) and columns[index]):
            raise InputError(f"{place}: the value {cell[:LONGEST_QUOTE]!r} stands under no column's name{advice}")
    split = any(re.fullmatch(r"-?\d+,\d+", f"{left},{right}") for left, right in pairwise(cells))
    if separator == "," and split and len(cells) > required and len(cells) != len(columns) and cells[-1]:
        raise InputError(f"{place}: {len(cells)} values under {len(columns)} columns are ambiguous{advice}")
