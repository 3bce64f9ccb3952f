"""Where vehicles are across a road with several lanes, for the charts that show lanes."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from cav_core.arrays import Array
from cav_core.road import Road
from merge_world.output.markings import lane_name

NO_LEVEL = -1000.0  # of a body that is in no lane
APART = 2  # levels between two carriageways


class Levels:
    """A level counts lanes to the left. It is whole on a lane's centre, and ramps on one side share theirs."""

    def __init__(self, road: Road) -> None:
        self._road, self._levels = road, dict[str, int]()
        for first in road.graph.lanes:
            if first not in self._levels:
                self._add(first)

    def data(self) -> list[dict[str, Any]]:
        """Each lane's name, level and extent in s."""
        return [
            {"name": lane_name(self._road, name), "level": self._levels[name], "start": lane.start, "end": lane.end}
            for name, lane in self._road.graph.lanes.items()
        ]

    def measure(self, centres: Array, lengths: Array, reach: float) -> tuple[Array, Array]:
        """For bodies at one time (n,): their levels, and their gaps to the next in the lane, or -1 beyond reach."""
        levels, nearest = np.full(len(centres), NO_LEVEL), np.ones(len(centres))  # the latter in lane widths
        along, lanes = np.zeros(len(centres)), np.full(len(centres), math.nan)
        for index, (name, lane) in enumerate(self._road.graph.lanes.items()):
            s, offsets, _ = lane.locate_all(centres)
            beyond = np.maximum(np.maximum(lane.start - s, s - lane.end), 0.0)
            distances = (np.abs(offsets) + beyond) / lane.widths_at(s)
            nearer = distances < nearest
            levels = np.where(nearer, self._levels[name] + offsets / lane.widths_at(s), levels)
            along[nearer], lanes[nearer], nearest[nearer] = s[nearer], index, distances[nearer]
        order, gaps = np.lexsort((along, lanes)), np.full(len(centres), -1.0)
        behind, ahead = order[:-1], order[1:]
        between = np.maximum(along[ahead] - along[behind] - (lengths[ahead] + lengths[behind]) / 2, 0.0)
        gaps[behind] = np.where((lanes[ahead] == lanes[behind]) & (between <= reach), between, -1.0)
        return levels, gaps

    def _add(self, first: str) -> None:
        """A lane, and all that can be reached from it."""
        found, waiting = {first: 0}, [first]
        while waiting:
            name = waiting.pop(0)
            for line in self._road.graph.neighbours(name):
                if line.name not in found:
                    found[line.name] = found[name] + line.side
                    waiting.append(line.name)
        shift = max(self._levels.values()) + APART - min(found.values()) if self._levels else 0
        self._levels |= {name: level + shift for name, level in found.items()}
