"""Which pieces of road lie side by side, and which lead to which across a junction."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from typing import NamedTuple

from cav_tools.maps.network import Network, Strip

SHORTEST_ROAD = 3.0  # m; a shorter strip is only a joint between two others
MOST_JOINTS = 6  # in a row
ABREAST = 15.0  # m along the road within which the lanes of one bundle begin, and end


class Link(NamedTuple):
    """A way from one strip of road to the next, in driving order."""

    source: Strip
    via: tuple[Strip, ...]
    target: Strip

    def far(self, forward: bool) -> Strip:
        """The strip that a walk in this direction arrives at."""
        return self.target if forward else self.source


def is_joint(strip: Strip) -> bool:
    return bool(strip.junction) or strip.length < SHORTEST_ROAD


def links(strip: Strip, forward: bool) -> Iterator[Link]:
    """The ways that lead from a strip, or else to it."""
    paths: list[tuple[Strip, ...]] = [(strip,)]
    seen = {strip}
    for path in paths:
        for other in path[-1].after if forward else path[-1].before:
            if not is_joint(other):
                yield Link(strip, path[1:], other) if forward else Link(other, path[:0:-1], strip)
            elif other not in seen and len(path) <= MOST_JOINTS:
                seen.add(other)
                paths.append((*path, other))


def bundle(network: Network, strip: Strip) -> list[Strip]:
    """A strip, and the lanes that lie side by side with it from its start to its end."""
    found = [strip]
    for member in found:
        found += [
            other for other in network.neighbours.get(member, ()) if other not in found and _abreast(member, other)
        ]
    return found


def seen_from(strip: Strip, along: float, point: complex) -> complex:
    """How far a point lies ahead of a place on a strip (real part), and to its left (imaginary part), in m."""
    return (point - strip.point(along)) * cmath.rect(1, -cmath.phase(strip.direction(along)))


def _abreast(one: Strip, other: Strip) -> bool:
    apart = seen_from(one, 0, other.point(0)), seen_from(one, one.length, other.point(other.length))
    return all(abs(each.real) < ABREAST for each in apart)
