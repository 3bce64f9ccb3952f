"""A lane as it goes into the scenario: smooth, with samples about a metre apart."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_tools.maps.all_lanes.frame import Frame
from cav_tools.maps.all_lanes.runs import Run
from cav_tools.maps.network import normals


class Line(NamedTuple):
    points: Array
    widths: Array
    limits: Array  # as a strip has them

    def part(self, first: int, stop: int | None = None) -> Line:
        return Line(self.points[first:stop], self.widths[first:stop], self.limits[first:stop])

    def then(self, other: Line) -> Line:
        return Line(*(np.concatenate(pair) for pair in zip(self, other, strict=True)))

    def moved(self, offsets: Array | float) -> Line:
        """The line that lies this many metres to the left."""
        return self._replace(points=self.points + offsets * normals(self.points))


def line_of(frame: Frame, run: Run) -> Line:
    return Line(frame.place(run.offsets), run.widths, run.limits).part(run.first, run.last + 1)
