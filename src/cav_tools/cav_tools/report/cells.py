"""Flow, density and speed of each lane, in cells of space and time.

By Edie's definitions, a cell of area A = length × duration, in which vehicles spend the time T and cover the distance
D in all, has the flow D / A, the density T / A and the speed D / T.
"""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterator

import numpy as np

from cav_core.arrays import Array
from cav_core.road import Lane, Road
from cav_core.timing import STEP
from cav_tools.steps import Step
from merge_world.output.measures.detectors import SAME_WAY

STRIDE = 5  # steps from one sample of the vehicles to the next
SAMPLED = STRIDE * STEP  # s for which a sample stands
STATE = ("x", "y", "heading", "speed", "length")
PARTS = (
    -0.4,
    0.0,
    0.4,
)  # of its length: where a third of a body each counts, so that a truck leaves no hole in a queue
BATCH = 20_000  # samples that are put into their cells together
CELL_LENGTHS, CELL_SAMPLES = 4, 8  # a cell's usual size, in a car's lengths and in samples
FEWEST_ROWS, FEWEST_COLUMNS = 20, 40  # a short lane or run gets smaller cells, as far as the samples allow
MOST_ROWS, MOST_COLUMNS, MOST_CELLS = 300, 2000, 1_500_000  # the last is for all lanes together
BOX_LENGTHS, BOX_TIME = 40, 30.0  # the size of the boxes of cells for flow and density, in a car's lengths and in s
FEWEST_BOXES = 4  # in time, and along a lane


class LaneCells:
    """``spent`` (s) and ``covered`` (m) have a row for each ``length`` from s = ``start``, and columns in time."""

    def __init__(self, lane: Lane, end: float, rows: int, columns: int) -> None:
        self._lane, self.start, self.end = lane, lane.start, end
        self.length = (end - lane.start) / rows
        self.spent, self.covered = np.zeros((rows, columns)), np.zeros((rows, columns))
        corners, margin = np.c_[lane.points.real, lane.points.imag], lane.widths.max()
        self._bounds = corners.min(axis=0) - margin, corners.max(axis=0) + margin

    def add(self, samples: Array) -> None:
        """Each row has a cell's column and the ``STATE``. One counts if its centre is in the lane."""
        low, high = self._bounds
        samples = samples[((samples[:, 1:3] >= low) & (samples[:, 1:3] <= high)).all(axis=1)]
        if not len(samples):
            return
        columns, x, y, headings, speeds, lengths = samples.T
        s, offsets, tangents = self._lane.locate_all(x + 1j * y)
        half, follows = self._lane.widths_at(s) / 2, (np.exp(1j * headings) * tangents.conj()).real > SAME_WAY
        in_lane, time = follows & (offsets >= -half) & (offsets < half), SAMPLED / len(PARTS)
        for part in PARTS:
            rows = np.floor((s + part * lengths - self.start) / self.length)
            inside = in_lane & (rows >= 0) & (rows < len(self.spent))
            cells = rows[inside].astype(int), columns[inside].astype(int)
            np.add.at(self.spent, cells, time)
            np.add.at(self.covered, cells, time * speeds[inside])

    def speeds(self) -> Array:
        """In m/s, and NaN where nobody was."""
        return self.covered / np.where(self.spent > 0, self.spent, np.nan)


class Cells:
    """Those of all lanes. Each lasts for ``duration`` seconds, and the first begins at time zero."""

    def __init__(self, road: Road, car: float, run_time: float) -> None:
        """``car`` is a car's length in m, which gives the scale."""
        ends = {name: min(lane.end, road.from_lane[name].through) for name, lane in road.graph.lanes.items()}
        lengths = {name: end - start for name, end in ends.items() if end > (start := road.graph.lanes[name].start)}
        least = road.speed_limit * SAMPLED  # so that nobody jumps over a cell
        sizes = {name: max(min(CELL_LENGTHS * car, length / FEWEST_ROWS), least) for name, length in lengths.items()}
        rows = {name: min(max(int(lengths[name] / size), 1), MOST_ROWS) for name, size in sizes.items()}
        samples, most = max(round(run_time / SAMPLED), 1), min(MOST_COLUMNS, 1 + MOST_CELLS // (1 + sum(rows.values())))
        self._per_cell = max(min(CELL_SAMPLES, samples // FEWEST_COLUMNS), math.ceil(samples / most))
        self._samples, self._car, self.duration = samples, car, self._per_cell * SAMPLED
        columns = math.ceil(samples / self._per_cell)
        self._lanes = {name: LaneCells(road.graph.lanes[name], ends[name], rows[name], columns) for name in rows}
        self._batch = [array("d") for _ in range(1 + len(STATE))]

    def add(self, step: Step) -> None:
        if step.number % STRIDE or not 0 <= step.number // STRIDE < self._samples:
            return
        columns = [step.number // STRIDE // self._per_cell] * len(step)
        for batch, values in zip(self._batch, [columns, *map(step.values, STATE)], strict=True):
            batch.fromlist(values)
        if len(self._batch[0]) >= BATCH:
            self._flush()

    def lanes(self) -> dict[str, LaneCells]:
        """Those in which anybody has driven, by name."""
        self._flush()
        return {name: cells for name, cells in self._lanes.items() if cells.spent.any()}

    @property
    def box_time(self) -> float:
        """In s: a whole number of cells."""
        wanted = min(BOX_TIME, self._samples * SAMPLED / FEWEST_BOXES)
        return max(round(wanted / self.duration), 1) * self.duration

    def boxes(self, cells: LaneCells, since: float) -> Iterator[tuple[float, float]]:
        """Density (1/m) and flow (1/s) of each box that anybody was in, from the time ``since``.

        The first and the last row that anybody was in count in no box, as vehicles enter or leave within them.
        """
        used = np.flatnonzero(cells.spent.any(axis=1))
        rows, wide = np.arange(used[0] + 1, used[-1]), round(self.box_time / self.duration)
        first = math.ceil(since / self.duration)
        count = max((self._samples // self._per_cell - first) // wide, 0)
        for part in np.array_split(
            rows, max(round(len(rows) * cells.length / (BOX_LENGTHS * self._car)), FEWEST_BOXES)
        ):
            area = len(part) * cells.length * self.box_time
            spent, covered = (
                table[part, first : first + count * wide].sum(axis=0).reshape(count, wide).sum(axis=1)
                for table in (cells.spent, cells.covered)
            )
            yield from ((time / area, way / area) for time, way in zip(spent, covered, strict=True) if time)

    def _flush(self) -> None:
        samples, self._batch = np.array(self._batch).T, [array("d") for _ in self._batch]
        for cells in self._lanes.values():
            cells.add(samples)
