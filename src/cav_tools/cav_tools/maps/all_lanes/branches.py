"""Finds the lanes that come to the road from apart, and those that leave it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_core.road.graph import Side
from cav_tools.maps.all_lanes.cross_section import NOBODY, CrossSection
from cav_tools.maps.all_lanes.frame import Frame
from cav_tools.maps.all_lanes.links import bundle, is_joint, links, seen_from
from cav_tools.maps.all_lanes.runs import Run, road_edge
from cav_tools.maps.all_lanes.spine import along_of
from cav_tools.maps.chain import Chain
from cav_tools.maps.network import Network, Strip, walk
from cav_tools.maps.ramps import APPROACH, TOUCHING

FOLLOWED = 2 * APPROACH  # m of a branch
ON_ROAD = 30.0  # m of its chain that lie on the road
APART = 2 * TOUCHING  # m between its edge and the road's
LEAST_APART = 5  # m for which it must be so far apart
AT_TIP = 10  # m from the end of a strip or a lane that count as that end


class Branch(NamedTuple):
    """One lane of an on-ramp or an exit."""

    chain: Chain  # in driving order
    joint: int  # the chain's sample at which it is a lane of the road,
    parted: int  # and the nearest at which it is apart
    sample: int  # of the frame, at the joint
    side: Side
    run: Run | None  # the lane that begins or ends with it; None if it runs into or out of a lane that goes on

    @property
    def strip(self) -> Strip:
        """The piece of road that it is where it is apart."""
        s = float(self.chain.s[self.parted])
        away = self.chain.between(s, np.inf) if self.parted > self.joint else self.chain.between(-np.inf, s)[::-1]
        return next((strip for strip in away if not is_joint(strip)), away[0])


class _Tip(NamedTuple):
    """Where a strip begins or ends to be a lane of the road."""

    strip: Strip
    run: Run
    sample: int
    is_strips_end: bool


def find_branches(
    network: Network, frame: Frame, section: CrossSection, runs: list[Run], leaving: bool
) -> list[list[Branch]]:
    """The exits or else the on-ramps, in driving order. Each is a list of its lanes, the nearest to the road first."""
    inside = {tip.strip for tip in _tips(section, runs, not leaving) if tip.is_strips_end}
    edges = {side: road_edge(runs, side) for side in Side}
    found: list[Branch] = []
    for tip in _tips(section, runs, leaving):
        is_runs_end = abs(tip.sample - (tip.run.last if leaving else tip.run.first)) <= AT_TIP
        if not AT_TIP < tip.sample < frame.count - 1 - AT_TIP:
            continue
        ways = [
            [*(link.via if leaving else link.via[::-1]), far, *walk(far, FOLLOWED, leaving, inside)]
            for link in links(tip.strip, leaving)
            if (far := link.far(leaving)) not in inside
        ]
        for way in ways or [[]] * is_runs_end:
            found += _branch(frame, edges, tip, way, leaving, tip.run if is_runs_end else None)
    by_strip: dict[Strip, Branch] = {}
    for branch in sorted(found, key=lambda branch: (branch.run is None, abs(branch.parted - branch.joint))):
        by_strip.setdefault(branch.strip, branch)
    return sorted(_grouped(network, by_strip), key=lambda lanes: lanes[0].sample)


def gaps_to(frame: Frame, edge: Array, side: int, chain: Chain) -> Array:
    """How far each sample of a chain lies outside the road's ``edge``, from its own edge, in m."""
    s, offsets, _ = frame.measure(chain.points)
    return np.asarray(side * (offsets - edge[frame.index(s)]) - chain.widths / 2)


def _tips(section: CrossSection, runs: list[Run], at_end: bool) -> Iterator[_Tip]:
    for run in runs:
        owners = section.slots[run.slot].owners[run.first : run.last + 1]
        for row in np.unique(owners[owners != NOBODY]).tolist():
            index = run.first + int(np.flatnonzero(owners == row)[-1 if at_end else 0])
            yield _Tip(section.strips[row], run, index, abs(section.extent(row)[at_end] - index) <= AT_TIP)


def _branch(
    frame: Frame, edges: dict[Side, Array], tip: _Tip, way: list[Strip], leaving: bool, run: Run | None
) -> Iterator[Branch]:
    """One, or none if this ``way`` from a tip never parts from the road."""
    along = along_of(tip.strip, complex(frame.place(tip.run.offsets)[tip.sample]))
    if leaving:
        chain = Chain([], [tip.strip, *way], ON_ROAD - along, along + FOLLOWED)
    else:
        chain = Chain(way, [tip.strip], FOLLOWED - along, along + ON_ROAD)
    joint = int(np.abs(chain.s - along).argmin())
    away = np.arange(joint, len(chain.s)) if leaving else np.arange(joint, -1, -1)
    apart = {side: away[gaps_to(frame, edges[side], side, chain)[away] > APART] for side in Side}
    sides = [side for side in Side if len(apart[side]) >= LEAST_APART]
    if sides:
        side = min(sides, key=lambda side: abs(apart[side][0] - joint))
        yield Branch(chain, joint, int(apart[side][LEAST_APART - 1]), tip.sample, side, run)


def _grouped(network: Network, by_strip: dict[Strip, Branch]) -> Iterator[list[Branch]]:
    """Lanes that lie side by side off the road are one ramp."""
    left = list(by_strip.values())
    while left:
        first = left[0]
        beside = set(bundle(network, first.strip))
        lanes = [
            each
            for each in left
            if each.side is first.side
            and abs(each.sample - first.sample) < APPROACH / 2
            and (each is first or beside.intersection(each.chain.strips).difference(first.chain.strips))
        ]
        left = [each for each in left if not any(each is lane for lane in lanes)]
        yield sorted(lanes, key=lambda lane: first.side * _aside(first, lane, beside))


def _aside(first: Branch, other: Branch, beside: set[Strip]) -> float:
    """How far one lane of a ramp lies to the left of the ``first``, in m."""
    strip = next(strip for strip in (other.strip, *other.chain.strips) if strip in beside)
    return seen_from(first.strip, first.strip.length / 2, strip.point(strip.length / 2)).imag
