"""Spreads out the sideways shifts of lanes in junctions.

Where the number of lanes changes, a map may move them all sideways within a few metres. No road is built like that,
and a vehicle would have to crawl through it. A bend only ever heads between its first and its last direction, so a
shift is known by the way that a lane makes outside of those two. Bends stay as they are.
"""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from cav_core.arrays import Array
from cav_tools.maps.chain import Chain
from cav_tools.maps.network import Strip, arc_length
from cav_tools.maps.ramps import Kind, Ramp, Stretch

SHIFTS = (0.2, 8.0)  # m; a smaller one is smoothed away with the kinks, and a larger one is the road's own course
LONGEST_JUNCTION = 60.0  # m
LONGEST_UNMARKED = 25.0  # m of a junction that the map does not mark as one
SHORTEST_ROAD = 5.0  # m of a lane between two junctions that still has a direction of its own
BASE = 3  # samples over which the directions before and after a junction are taken
SHARPEST_TURN = 0.6  # rad between those two; in a sharper turn a vehicle is slow anyway
LATERAL_ACCEL = 0.5  # m/s² that a spread shift takes at the speed limit
FADING_TIME = 5.0  # s before P in which the ramp takes on the main lane's move
PEAK_BEND = 1 / math.sqrt(2 * math.pi * math.e)  # the highest second derivative of the normal distribution function


class _Shift(NamedTuple):
    """A junction from s = ``low`` to ``high``."""

    low: float
    high: float
    made: Array  # how much of its shift the lane has made at each of the chain's samples, as vectors


def spread_shifts(found: Ramp, speed: float) -> Ramp:
    """The same ramp with each shift spread evenly before and after its junction, to suit ``speed`` in m/s.

    A lane leaves the map's by half the shift at most. From P on the ramp moves with the main lane, to stay beside it.
    """
    main, ramp = found.main, found.ramp
    main_move = spreading(main, speed)
    # The way onto the main lane is the merge itself, and must not begin any sooner.
    onto_main = ramp.p if found.kind is Kind.DIRECT else ramp.q
    own = [shift for shift in _shifts(ramp) if shift.high < onto_main or shift.low > ramp.q]
    ramp_move = _move(ramp.chain, own, speed)
    if not main_move.any() and not ramp_move.any():
        return found
    ramp_move = _beside(found, main_move, ramp_move, speed)
    return replace(found, main=_moved(main, main_move), ramp=_moved(ramp, ramp_move))


def spreading(stretch: Stretch, speed: float) -> Array:
    """For each sample of one lane's chain, the vector that spreads its shifts to suit ``speed`` in m/s."""
    return _move(stretch.chain, list(_shifts(stretch)), speed)


def _junctions(chain: Chain) -> Iterator[tuple[int, int]]:
    """The samples just before and after each place where one road leads to the next."""
    roads = [index for index, strip in enumerate(chain.strips) if _is_road(strip)]
    for before, after in itertools.pairwise(roads):
        low = chain.joints[before]
        high = max(chain.joints[after] - chain.strips[after].length, low)
        marked = after == before + 1 or any(strip.junction for strip in chain.strips[before:after])
        first, last = int(np.searchsorted(chain.s, low)) - 1, int(np.searchsorted(chain.s, high, "right"))
        if (
            high - low <= (LONGEST_JUNCTION if marked else LONGEST_UNMARKED)
            and BASE <= first < last < len(chain.s) - BASE
        ):
            yield first, last


def _is_road(strip: Strip) -> bool:
    return not strip.junction and strip.length >= (LONGEST_UNMARKED if strip.junction is None else SHORTEST_ROAD)


def _shifts(stretch: Stretch) -> Iterator[_Shift]:
    chain, points = stretch.chain, stretch.chain.points
    for first, last in _junctions(chain):
        if chain.s[last] < stretch.first or chain.s[first] > stretch.last:
            continue
        entering = np.exp(1j * np.angle(points[first] - points[first - BASE]))
        turn = float(np.angle((points[last + BASE] - points[last]) / entering))
        steps = np.diff(points[first : last + 1])
        directions = entering * np.exp(1j * np.clip(np.angle(steps / entering), min(turn, 0), max(turn, 0)))
        bend = points[first] + np.r_[0, np.cumsum(directions * (steps / directions).real)]
        if abs(turn) < SHARPEST_TURN and SHIFTS[0] < abs(points[last] - bend[-1]) < SHIFTS[1]:
            along = arc_length(bend)
            made = points[first : last + 1] - np.interp(np.linspace(0, along[-1], len(bend)), along, bend)
            yield _Shift(chain.s[first], chain.s[last], np.pad(made, (first, len(points) - last - 1), "edge"))


def _move(chain: Chain, shifts: list[_Shift], speed: float) -> Array:
    """For each sample, the vector that replaces these shifts by gradual ones."""
    move = np.zeros(len(chain.s), complex)
    for low, high, made in shifts:
        deviation = speed * math.sqrt(PEAK_BEND * abs(made[-1]) / LATERAL_ACCEL)
        if 4 * deviation > high - low:  # or else it is as gradual already
            move += made[-1] * ndtr((chain.s - (low + high) / 2) / deviation) - made
    return move


def _beside(found: Ramp, main_move: Array, ramp_move: Array, speed: float) -> Array:
    """The ramp's move, mended so that it is the main lane's from P on."""
    main, ramp = found.main, found.ramp
    s = ramp.chain.s
    on_main = main.chain.lane().locate_all(ramp.chain.points)[0]
    shared = (s >= (ramp.q if found.kind is Kind.DIRECT else ramp.p)) & (s <= ramp.last)
    # Within a junction each lane has a shape of its own, so the two are compared only outside.
    for first, last in _junctions(ramp.chain):
        shared[first:last] = False
    for first, last in _junctions(main.chain):
        shared &= (on_main < main.chain.s[first]) | (on_main > main.chain.s[last])
    if not shared.any():
        return ramp_move
    lacking = np.interp(on_main[shared], main.chain.s, main_move) - ramp_move[shared]
    share = np.clip(1 - (s[shared][0] - s) / (FADING_TIME * speed), 0, 1)
    return ramp_move + np.interp(s, s[shared], lacking) * (1 - np.cos(np.pi * share)) / 2


def _moved(stretch: Stretch, move: Array) -> Stretch:
    chain = copy.copy(stretch.chain)
    chain.points = chain.points + move
    return replace(stretch, chain=chain)
