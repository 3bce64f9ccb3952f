"""Follows the main road through a map, and picks one lane of it as the guide from which the others are measured."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from cav_tools.maps.all_lanes.links import Link, bundle, is_joint, links, seen_from
from cav_tools.maps.chain import Chain
from cav_tools.maps.network import LOOK_AHEAD, Network, Strip, angle, normals, pairs
from cav_tools.maps.ramps import NARROWEST

REACH = 2500.0  # m for which the road is followed in each direction
MOST_CANDIDATES = 12  # places from which the road is followed on a map with no ramp
TURNING_OFF = 0.15  # rad from which a way that takes few of the lanes is another road
# What counts for a way at a fork, in lanes that lead into it:
PER_SLIP_ROAD, PER_RADIAN, PER_SPEED = -1.5, -4.0, 0.05
# What counts against a guide, in metres of sideways shift:
FOR_NARROWING, FOR_CHANGING_LANE, FOR_SLIP_ROAD, FOR_SHARED_TARGET, PER_METRE_OFF_CENTRE = 50.0, 20.0, 3.0, 2.0, 0.05


class Guide(NamedTuple):
    """The map's strip that a piece of the spine follows."""

    strip: Strip
    slot: int  # lanes to the left of the spine; it is 0 until the guiding lane ends and another takes over


class Spine(NamedTuple):
    """One unbroken line along the road. ``guides`` has an entry for each of the chain's strips."""

    chain: Chain
    guides: list[Guide]
    origin: float  # the chain's s of the place from which the road was followed


class _Step(NamedTuple):
    """From one bundle of lanes to the next."""

    links: list[Link]
    lanes: list[Strip]  # that the walk arrives at


def follow(network: Network, seed: Strip, place: complex, avoid: Collection[Strip] = ()) -> Spine:
    """The road through a ``place`` on the strip ``seed``. It takes none of the strips in ``avoid``."""
    lanes = [strip for strip in bundle(network, seed) if strip is seed or strip not in avoid]
    back, ahead = (_walk(network, lanes, forward, avoid) for forward in (False, True))
    bundles = [*(step.lanes for step in reversed(back)), lanes, *(step.lanes for step in ahead)]
    first, way = _steadiest(bundles, [step.links for step in (*reversed(back), *ahead)])
    guides, strips, seed_at, offset = [Guide(first, 0)], [first], 0, 0.0
    for count, link in enumerate(way, 1):
        last, slot = guides[-1]
        if link.source is not last:
            aside = seen_from(last, last.length, link.source.point(link.source.length)).imag
            offset, slot = offset - aside, slot + round(aside / float(last.widths[-1] + link.source.widths[-1]) * 2)
        for strip in (*link.via, link.target):
            if strip.length > 0:
                guides.append(Guide(strip, slot))
                strips.append(replace(strip, centre=strip.centre + offset * normals(strip.centre)) if offset else strip)
        seed_at = len(strips) - 1 if count == len(back) else seed_at
    origin = along_of(strips[seed_at], place)
    return Spine(Chain(strips[:seed_at][::-1], strips[seed_at:], REACH - origin, REACH + origin), guides, origin)


def along_of(strip: Strip, point: complex) -> float:
    """How far along a strip a point lies, in m."""
    return float(shapely.linestrings(pairs(strip.centre)).project(shapely.Point(point.real, point.imag)))


def _walk(network: Network, lanes: list[Strip], forward: bool, avoid: Collection[Strip]) -> list[_Step]:
    steps: list[_Step] = []
    seen, distance = {*lanes, *avoid}, 0.0
    while distance < REACH:
        onward = [link for strip in lanes for link in links(strip, forward) if link.far(forward) not in seen]
        options: list[_Step] = []
        for link in onward:
            if not any(link in option.links for option in options):
                reached = [strip for strip in bundle(network, link.far(forward)) if strip not in seen]
                options.append(_Step([each for each in onward if each.far(forward) in reached], reached))
        best = max(options, key=lambda option: _merit(option, forward), default=None)
        if best is None or _turns_off(lanes, best, forward):
            break
        steps.append(best)
        lanes = best.lanes
        seen.update(lanes)
        distance += min(strip.length for strip in lanes)
    return steps


def _lanes_through(step: _Step) -> int:
    return min(len({link.source for link in step.links}), len({link.target for link in step.links}))


def _veer(step: _Step, forward: bool) -> float:
    """The angle by which the straightest lane turns away, in rad."""

    def veer(link: Link) -> float:
        far, near = link.far(forward), link.far(not forward)
        reach = min(far.length, LOOK_AHEAD)
        ahead = far.point(reach) - far.point(0) if forward else far.point(far.length) - far.point(far.length - reach)
        return angle(ahead, near.direction(near.length if forward else 0))

    return min(map(veer, step.links))


def _merit(step: _Step, forward: bool) -> float:
    """How much a way looks like the main road: wide, not called a ramp, straight and fast."""
    return (
        _lanes_through(step)
        + PER_SLIP_ROAD * all(strip.slip_road for strip in step.lanes)
        + PER_RADIAN * _veer(step, forward)
        + PER_SPEED * max(strip.speed_limit or 0 for strip in step.lanes)
    )


def _turns_off(lanes: list[Strip], step: _Step, forward: bool) -> bool:
    """Whether the map has no more of the main road, but only a ramp of it."""
    is_slip_road = all(strip.slip_road for strip in step.lanes) and not all(strip.slip_road for strip in lanes)
    return 2 * _lanes_through(step) < len(lanes) and (is_slip_road or _veer(step, forward) > TURNING_OFF)


def _steadiest(bundles: list[list[Strip]], joints: list[list[Link]]) -> tuple[Strip, list[Link]]:
    """The first strip and the links of the way that keeps its width and its lane, and shifts sideways least."""
    ways: dict[Strip, tuple[float, Strip, list[Link]]] = {
        strip: (_strip_cost(strip, bundles[0]), strip, []) for strip in bundles[0]
    }
    for before, lanes, joint in zip(bundles, bundles[1:], joints, strict=False):
        longer: dict[Strip, tuple[float, Strip, list[Link]]] = {}
        for link in joint:
            own = _strip_cost(link.target, lanes) + _link_cost(link, before)
            for last, (cost, first, way) in ways.items():
                apart = abs(last.point(last.length) - link.source.point(link.source.length))
                total = cost + own + (0 if last is link.source else FOR_CHANGING_LANE + apart)
                if total < longer.get(link.target, (math.inf,))[0]:
                    longer[link.target] = total, first, [*way, link]
        ways = longer
    return min(ways.values(), key=lambda way: way[0])[1:]


def _strip_cost(strip: Strip, lanes: list[Strip]) -> float:
    middle = np.mean([each.point(each.length / 2) for each in lanes])
    return float(
        FOR_NARROWING * (strip.widths.min() < NARROWEST)
        + np.ptp(strip.widths)
        + FOR_SLIP_ROAD * strip.slip_road
        + PER_METRE_OFF_CENTRE * abs(strip.point(strip.length / 2) - middle)
    )


def _link_cost(link: Link, before: list[Strip]) -> float:
    """A lane that another road leads into as well may be that road's own."""
    source, target = link.source, link.target
    aside = seen_from(source, source.length, target.point(0)).imag - seen_from(target, 0, source.centre[-1]).imag
    return abs(aside) / 2 + FOR_SHARED_TARGET * any(each.source not in before for each in links(target, False))


def wide_roads(network: Network) -> list[list[Strip]]:
    """The bundles with the most metres of lane side by side, as places to begin on a map with no ramp."""
    found: list[list[Strip]] = []
    wide = [strip for strip, others in network.neighbours.items() if others and not is_joint(strip)]
    for strip in sorted(wide, key=lambda strip: -strip.length * len(bundle(network, strip))):
        if len(found) < MOST_CANDIDATES and not any(strip in lanes for lanes in found):
            found.append(bundle(network, strip))
    return found
