"""What the report's script draws, made small enough for a long run."""

from __future__ import annotations

import math
from collections import defaultdict
from pathlib import Path
from typing import Any

from cav_core.errors import InputError
from cav_core.road import road_of
from cav_core.settings import Scenario
from cav_tools.report.lanes import Levels
from cav_tools.report.stage import Stage
from cav_tools.report.stories import Stories
from cav_tools.report.tracks import Tracks
from cav_tools.report.traffic import Traffic
from cav_tools.steps import count_lines, read_steps
from merge_world.output import radio
from merge_world.output.run_files import PLANS, RADIO, TRACE
from merge_world.output.trace import read_table

MAX_BUSY_SAMPLES = 5000
GAP_RANGE = 10  # body lengths, beyond which a gap is of no interest


def report_data(folder: Path, scenario: Scenario, run_time: float) -> dict[str, Any]:
    """For JSON, but with NumPy's arrays in place of long lists. It parses the trace once, as a stream."""
    road, reach = road_of(scenario), GAP_RANGE * scenario.vehicle.length
    stage, levels = Stage(road, folder), Levels(road) if road.has_lanes else None
    tracks = Tracks(count_lines(folder / TRACE), reach, levels)
    traffic, end = Traffic(folder, scenario, run_time) if scenario.traffic else None, 0.0
    for step in read_steps(folder / TRACE):
        end = step.time
        tracks.add(step)
        if traffic:
            traffic.add(step)
    vehicles = list(tracks.vehicles(stage))
    groups = dict.fromkeys((vehicle["driver"], vehicle["route"]) for vehicle in vehicles)
    stories = Stories(folder, tracks.stride / 10, {vehicle["vehicle"] for vehicle in vehicles})
    return {
        "series": tracks.series,
        "lanes": levels.data() if levels else [],
        "vehicles": [vehicle | stories.of(vehicle["vehicle"]) for vehicle in vehicles],
        "texts": stories.texts,
        "brakings": stories.brakings,
        "groups": [{"driver": driver, "route": route} for driver, route in groups],
        "duration": run_time if traffic else end,
        "interval": tracks.stride / 10,
        "tracksUntil": tracks.until,
        "gapRange": reach,
        "warmUp": scenario.flow.warm_up if scenario.traffic else None,
        **stage.data(),
        "rounds": _convergence(folder / PLANS),
        "busy": _busy_ratios(folder / RADIO),
        "traffic": traffic.data() if traffic else None,
    }


def _convergence(path: Path) -> list[list[float]]:
    """For each round of the first plans: its number, the worst broken gap, and the mean cost."""
    rounds: dict[int, list[tuple[float, float]]] = defaultdict(list)
    try:
        for row in read_table(path):
            violation, cost = float(row["violation"]), float(row["cost"])
            if math.isfinite(violation + cost):
                rounds[int(row["round"])].append((violation, cost))
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from error
    return [
        [number, max(violation for violation, _ in values), math.fsum(cost for _, cost in values) / len(values)]
        for number, values in sorted(rounds.items())
    ]


def _busy_ratios(path: Path) -> list[list[float]]:
    """The columns of radio.csv. A long one is thinned to the busiest row of each stretch. Older runs have none."""
    try:
        rows = [[float(row[name]) for name in radio.COLUMNS] for row in read_table(path)] if path.exists() else []
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error!r}") from error
    rows = [row for row in rows if math.isfinite(sum(row))]
    stride = 1 + len(rows) // MAX_BUSY_SAMPLES
    kept = [max(rows[first : first + stride], key=lambda row: row[-1]) for first in range(0, len(rows), stride)]
    return [list(column) for column in zip(*kept, strict=True)]
