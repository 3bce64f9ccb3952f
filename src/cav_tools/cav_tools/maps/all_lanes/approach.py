"""Draws the lanes of an on-ramp: as the map has them up to P, and from there on beside the road."""

from __future__ import annotations

import math
import sys

import numpy as np
from scipy import ndimage
from scipy.spatial import cKDTree

from cav_core.arrays import Array
from cav_core.road.lane import Lane
from cav_tools.maps.all_lanes.added_lanes import AddedLanes
from cav_tools.maps.all_lanes.branches import Branch, gaps_to
from cav_tools.maps.all_lanes.frame import Frame
from cav_tools.maps.all_lanes.lines import Line, line_of
from cav_tools.maps.all_lanes.runs import Run, road_edge
from cav_tools.maps.all_lanes.widening import widening
from cav_tools.maps.centre_line import smoothed
from cav_tools.maps.chain import SPACING
from cav_tools.maps.network import arc_length, pairs
from cav_tools.maps.ramps import APPROACH, NARROWEST, Stretch
from cav_tools.maps.shifts import FADING_TIME, spreading

TURNED_BACK = math.radians(100)  # from the road's direction
PARTED = 1.0  # m from the road, after which a ramp that touches it again is cut off
CLEAR = 3.0  # m from the road at which a ramp is cut off that has been twice as far from it
SHORTEST_APPROACH = 12  # m before P that are never cut off
PAST_CORNER = 6  # m
SETTLING = 40  # m after P over which the smoothed ramp becomes the lane beside the road
WIDENED_AFTER_P = 20  # m over which a ramp that is widened for a bend gets its own width back
PUSH_REACH = 8  # m over which a push away from the road is spread
FADING_LENGTH = 60.0  # m before the road in which the lanes of a ramp are taken to lie side by side
BESIDE = 1.0  # m of gap or overlap within which a ramp's lanes lie side by side


def ramp_lines(frame: Frame, runs: list[Run], added: AddedLanes, others: list[Line]) -> list[Line]:
    """A line for each lane, the nearest to the road first. They keep clear of the ``others``, of other ramps."""
    branch = added.branches[0]
    edge = road_edge([run for run in runs if run not in added.runs], branch.side)
    beside = line_of(frame, added.runs[0])
    approach = _approach(frame, added, _first_sample(frame, added, edge), beside)
    p = len(approach.points)
    line = approach.then(beside)
    extra = np.zeros(len(line.points))
    head = slice(p + SETTLING)
    extra[head] = widening(smoothed(line.points[head]), line.widths[head])
    extra *= np.clip((p + WIDENED_AFTER_P - np.arange(len(extra))) / WIDENED_AFTER_P, 0, 1)
    added.widened = float(extra.max())
    line = line._replace(widths=line.widths + extra)
    lines = [line._replace(points=_settled(_pushed_out(frame, line, p, edge, branch.side), p))]
    for outer, inner_run, run in zip(added.branches[1:], added.runs, added.runs[1:], strict=False):
        inner = lines[-1]
        own_p = len(inner.points) - (inner_run.last + 1 - added.p)
        lines.append(_outer_line(inner, own_p, outer, inner_run, run, extra[p - own_p :]))
    before_p = [len(line.points) - (run.last + 1 - added.p) for line, run in zip(lines, added.runs, strict=True)]
    room = min(_clear_of(others, line, own) for line, own in zip(lines, before_p, strict=True))
    return [line.part(max(own - room, 0)) for line, own in zip(lines, before_p, strict=True)]


def _clear_of(others: list[Line], line: Line, p: int) -> int:
    """For how many samples before the sample ``p`` a line overlaps none of the others. Very many if it never does."""
    room = sys.maxsize
    for other in others:
        distances, nearest = cKDTree(pairs(other.points)).query(pairs(line.points[:p]))
        overlapping = np.flatnonzero(distances < (line.widths[:p] + other.widths[nearest]) / 2 - BESIDE / 2)
        room = min(room, p - int(overlapping[-1]) - 1) if len(overlapping) else room
    return max(room, PAST_CORNER)


def _first_sample(frame: Frame, added: AddedLanes, edge: Array) -> int:
    """Where the ramp begins. The world is flat, so that is after any place where it passes over or under a road."""
    branch, kept = added.branches[0], added.kept
    chain = branch.chain
    s, _, tangents = frame.measure(chain.points)
    gaps = np.where((s > 0) & (s < frame.count), gaps_to(frame, edge, branch.side, chain), np.inf)[: kept + 1]
    furthest = np.maximum.accumulate(np.minimum(gaps, 2 * CLEAR)[::-1])[::-1]
    comes_back = (furthest > PARTED) & (gaps < np.where(furthest < 2 * CLEAR, 0, CLEAR))
    is_unfit = (np.abs(np.angle(np.exp(1j * chain.headings) / tangents)) > TURNED_BACK) | (chain.widths < NARROWEST)
    is_unfit |= np.isin(chain.s, chain.corners())[(np.arange(len(s)) - PAST_CORNER).clip(0)]
    is_unfit = is_unfit[: kept + 1] | comes_back
    latest = max((added.corner or kept) - SHORTEST_APPROACH, 0)
    cuts = np.flatnonzero(is_unfit[:latest])
    return min(max(int(cuts.max(initial=-1)) + 1, (added.corner or kept) - round(APPROACH)), latest)


def _approach(frame: Frame, added: AddedLanes, first: int, beside: Line) -> Line:
    """From the chain's sample ``first`` to just before P."""
    chain, kept, corner = added.branches[0].chain, added.kept, added.corner
    low, high = float(chain.s[first]), float(chain.s[kept])
    points = chain.points + spreading(Stretch(chain, low, high, high, high), frame.speed)
    mapped = Line(points, chain.widths, chain.limits())
    if corner is None:
        # The road's lanes have moved where their shifts were spread, and the ramp gradually moves with them.
        share = np.clip(1 - (high - chain.s) / (FADING_TIME * frame.speed), 0, 1)
        points = points + (beside.points[0] - points[kept]) * (1 - np.cos(np.pi * share)) / 2
        return mapped._replace(points=points).part(first, kept)
    kept = max(kept, first + 1)
    run = added.runs[0]
    turning_point = frame.place(run.offsets)[frame.index(frame.measure(chain.points[[corner]])[0])[0]]
    bend = _bezier(points[kept], points[corner] - points[kept], turning_point, beside.points[0])
    widths = np.linspace(chain.widths[kept], beside.widths[0], len(bend))
    return mapped.part(first, kept).then(Line(bend, widths, np.full(len(bend), np.nan)))


def _bezier(start: complex, heading: complex, turning_point: complex, end: complex) -> Array:
    """A cubic from ``start`` along ``heading`` to just before ``end``, which it reaches from the turning point."""
    t = np.linspace(0, 1, 200)
    handles = start + 2 / 3 * heading, end + 2 / 3 * (turning_point - end)
    curve = (1 - t) ** 3 * start + 3 * t * (1 - t) ** 2 * handles[0] + 3 * t**2 * (1 - t) * handles[1] + t**3 * end
    along = arc_length(curve)
    return np.asarray(np.interp(np.linspace(0, along[-1], round(along[-1] / SPACING), endpoint=False), along, curve))


def _pushed_out(frame: Frame, line: Line, p: int, edge: Array, side: int) -> Array:
    """The line's points, moved aside wherever they would overlap the road on the way to the sample ``p``."""
    s, offsets, tangents = frame.locate(line.points)
    overlap = np.maximum(line.widths / 2 - side * (offsets - edge[frame.index(s)]), 0)
    overlap[p:] = overlap[s < 0] = 0
    push = ndimage.gaussian_filter1d(ndimage.maximum_filter1d(overlap, 2 * PUSH_REACH + 1), PUSH_REACH, mode="nearest")
    return np.asarray(line.points + 1j * tangents * side * push)


def _settled(points: Array, p: int) -> Array:
    """Smoothed up to the sample ``p``. The rest is smooth already, and must stay beside the road."""
    head = points[: p + 2 * SETTLING]
    share = (1 + np.cos(np.pi * np.clip((np.arange(len(head)) - p) / SETTLING, 0, 1))) / 2
    return np.asarray(np.r_[head + share * (smoothed(head) - head), points[len(head) :]])


def _outer_line(inner: Line, p: int, branch: Branch, inner_run: Run, run: Run, extra: Array) -> Line:
    """A further lane, for as far back from the sample ``p`` of the ``inner`` one as the map has it alongside.

    Both are widened by ``extra``, which has a value for each sample of the inner one.
    """
    chain, part = branch.chain, slice(run.first, run.last + 1)
    along, offsets, _ = Lane(chain.s, chain.points, chain.widths).locate_all(inner.points[:p])
    gaps = np.abs(offsets) - (inner.widths[:p] - extra[:p] + np.interp(along, chain.s, chain.widths)) / 2
    is_missing = (np.abs(gaps) > BESIDE) | (along < chain.s[0] - SPACING)
    # Near the road, the inner lane has been moved, and the map's lanes may run into each other.
    is_missing &= (along < chain.s[branch.parted] - FADING_LENGTH) | (along < chain.s[0] - SPACING)
    first = int(np.flatnonzero(is_missing).max(initial=-1)) + 1
    limits = chain.limits()[np.searchsorted(chain.s, along).clip(0, len(chain.s) - 1)]
    limits[along > chain.s[branch.joint]] = np.nan
    distances = np.pad((run.offsets - inner_run.offsets)[part], (p, 0), "edge")
    extra = extra[: len(distances)]
    points = inner.part(0, len(distances)).moved(distances + branch.side * extra).points
    return Line(points, np.pad(run.widths[part], (p, 0), "edge") + extra, np.r_[limits, run.limits[part]]).part(first)
