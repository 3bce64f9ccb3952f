"""What is paved besides the lanes: the cracks between them, their tapers, and shoulders in tight bends."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import shapely

from cav_core.road import Road
from cav_core.road.graph import Side
from cav_core.road.lane import Lane
from cav_tools.maps.all_lanes.cross_section import CrossSection, stretches
from cav_tools.maps.all_lanes.frame import Frame
from cav_tools.maps.all_lanes.runs import STAGGER, Run, run_at
from cav_tools.maps.all_lanes.widening import SPARE, widening
from cav_tools.maps.areas import area_of, largest, under_recorded
from cav_tools.maps.chain import SPACING
from cav_tools.maps.network import Network

GORE = 0.5  # m of gap from which the ground between a ramp and the road is no crack
ISLAND = 2.0  # m of width from which a hole in the road is left unpaved
HAIRLINE = 0.02  # m of gap that the road closes by itself
COARSE = 0.4  # m by which the edge of an area may be off where it lies inside a lane
LEAST_TAPER = 20  # m of taper after a lane that ends
TAPER_TIP = 0.1  # m of width at which a taper ends
FEWEST_SAMPLES = 3  # of an area
RECORDED_OVERHANG = 1.5  # m by which a track may leave the road, as at its ends


def cracks(road: Road) -> Iterator[shapely.Geometry]:
    """From one lane's centre to its neighbour's, wherever the two do not quite touch."""
    lanes = road.graph.lanes
    for name, lane in lanes.items():
        for neighbour in road.graph.neighbours(name):
            if name < neighbour.name:
                yield from _between(lane, lanes[neighbour.name], neighbour.start, neighbour.end)


def _between(one: Lane, other: Lane, start: float, end: float) -> Iterator[shapely.Geometry]:
    """Their lane line runs from s = ``start`` to ``end``. Before it, the tip of a ramp's gore is paved too."""
    s = np.append(np.arange(max(one.start, other.start), end, 1.0), end)
    points = one.at(s)[0]
    beside, offsets, _ = other.locate_all(points)
    gaps = np.abs(offsets) - (one.widths_at(s) + other.widths_at(beside)) / 2
    first = int(np.flatnonzero((s < start) & (gaps > GORE)).max(initial=-1)) + 1
    cracked = first + np.flatnonzero(gaps[first:] > HAIRLINE)
    if len(cracked):
        part = slice(max(cracked[0] - 2, first), cracked[-1] + 3)
        if len(s[part]) > 1:
            yield largest(area_of(np.r_[points[part], other.at(beside[part])[0][::-1]])).simplify(COARSE)


def tapers(frame: Frame, section: CrossSection, runs: list[Run], ramps: set[Run]) -> Iterator[shapely.Geometry]:
    """The road where it narrows after a lane, and where the map widens it before one that is not of the ``ramps``."""
    for run in runs:
        yield from _taper(frame, section, runs, run, 1)
        if run not in ramps:
            yield from _taper(frame, section, runs, run, -1)


def _taper(frame: Frame, section: CrossSection, runs: list[Run], run: Run, step: int) -> Iterator[shapely.Geometry]:
    """After a lane for a ``step`` of 1, and before it for -1. A truck's tail would cut a lane's square end."""
    tip = run.last if step > 0 else run.first
    side = int(np.sign(run.slot - section.guide_slots[np.clip(tip + step * LEAST_TAPER, 0, frame.count - 1)]))
    inner = run_at(runs, run.slot - side, tip + step)
    if inner is None or not side:
        return
    samples = np.arange(tip, np.clip(tip + step * STAGGER, inner.first - 1, inner.last + 1), step)
    outer = inner.edge(side)
    full = side * (run.edge(side) - outer)[tip]
    mapped = np.nan_to_num(side * (section.edges[Side(side)] - outer)[samples[1:]])
    widths = np.minimum.accumulate(np.r_[full, mapped]).clip(0)
    if step > 0:
        widths = np.maximum(widths, full * (1 - np.arange(len(samples)) / LEAST_TAPER))
    count = int((widths > TAPER_TIP).sum()) + 1
    if count > FEWEST_SAMPLES:
        samples = samples[:count]
        outer[samples] += side * widths[:count]
        yield largest(area_of(np.r_[frame.place(outer)[samples], frame.place(inner.offsets)[samples[::-1]]]))


def shoulders(road: Road) -> Iterator[shapely.Geometry]:
    """Beside the bends in which a truck does not fit on the road."""
    for lane in road.graph.lanes.values():
        s = np.arange(lane.start, lane.end, SPACING)
        points, widths = np.interp(s, lane.s, lane.points), np.interp(s, lane.s, lane.widths)
        extra = widening(points, widths, for_overhang=True)
        for first, last in stretches(extra > HAIRLINE):
            part = slice(first, last + 1)
            if last - first > FEWEST_SAMPLES:
                area = largest(area_of(Lane(s[part], points[part], (widths + extra)[part]).outline()))
                if not road.drivable.buffer(SPARE / 2).covers(area):
                    yield area


def slivers(road: Road) -> Iterator[shapely.Geometry]:
    """The holes in the road that are too narrow to be islands."""
    for part in shapely.get_parts(road.drivable):
        holes = map(shapely.Polygon, part.interiors)
        yield from (hole.buffer(COARSE, join_style="bevel") for hole in holes if hole.buffer(-ISLAND / 2).is_empty)


def beside_the_lanes(network: Network, road: Road) -> Iterator[shapely.Geometry]:
    """The map's lanes under recorded vehicles, if any of them drives where the scenario has no lane."""
    tracks = shapely.multipoints(
        [row[1:3] for vehicle in network.recorded for row in vehicle.track] or np.empty((0, 2))
    )
    if network.recorded and not road.drivable.buffer(RECORDED_OVERHANG).covers(tracks):
        yield from under_recorded(network)
