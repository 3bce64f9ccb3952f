"""The imported scenario as YAML for a person to read: only what the map settles, with a comment on each part."""

from __future__ import annotations

import json
import textwrap
from collections.abc import Iterable, Iterator, Sequence

from cav_core.settings import Scenario
from cav_tools.maps.ramps import Ramp
from cav_tools.maps.speed_limits import dropped_limits


def scenario_text(scenario: Scenario, map_name: str, found: Ramp) -> str:
    return "\n".join(_lines(scenario, map_name, found)) + "\n"


def printable(text: str) -> str:
    """A name from a map must not end a comment, or steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def _lines(scenario: Scenario, map_name: str, found: Ramp) -> Iterator[str]:
    road, start = scenario.road, scenario.start
    yield f"# Imported from {printable(map_name)}, in that map's own coordinates."
    yield from textwrap.wrap(printable(f"{found}."), 118, initial_indent="# ", subsequent_indent="# ")
    yield f"version: {scenario.version}"
    yield "start:  # the random start; a list of `vehicles` replaces it"
    yield f"  stretch: {_row(start.stretch)}  # s"
    yield f"  spacing: {_row(start.spacing)}  # m"
    yield f"  speed: {_row(start.speed)}  # m/s"
    yield "road:"
    yield from (f"  # {printable(line)}" for line in dropped_limits(found, scenario))
    yield f"  speed_limit: {road.speed_limit:g}  # m/s"
    yield "  routes:"
    for route in road.routes:
        yield f"    - name: {route.name}"
        if route.joins:
            yield f"      joins: {route.joins}"
            yield f"      join_from: {route.join_from:g}  # P, as s on {route.joins}; the last point is Q"
        else:
            yield f"      start: {route.start:g}  # s at the first point"
        yield "      points: [  # x, y and width of the lane's centre"
        yield from _table(route.points, 8, 3)
        yield "      ]"
    if road.paved:
        yield "  paved:  # besides the routes' own lanes"
    for polygon in road.paved:
        yield "    - ["
        yield from _table(polygon, 8, 4)
        yield "      ]"
    if scenario.recorded:
        yield "recorded:  # they replay their tracks, and react to nothing"
    for vehicle in scenario.recorded:
        yield f"  - id: {json.dumps(vehicle.id)}"
        yield f"    length: {vehicle.length:g}"
        yield f"    width: {vehicle.width:g}"
        yield "    track: [  # time, x, y, heading, speed"
        yield from _table(vehicle.track, 6, 2)
        yield "    ]"


def _table(rows: Sequence[Sequence[float]], indent: int, per_line: int) -> Iterator[str]:
    for first in range(0, len(rows), per_line):
        yield " " * indent + " ".join(f"{_row(row)}," for row in rows[first : first + per_line])


def _row(numbers: Iterable[float]) -> str:
    return f"[{', '.join(f'{number + 0.0:.12g}' for number in numbers)}]"
