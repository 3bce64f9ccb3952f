"""Finds a map's on-ramps from the shape of its lanes: two that come from apart, and then run as one road."""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum

import numpy as np

from cav_core.arrays import Array
from cav_tools.maps.chain import Chain
from cav_tools.maps.network import Network, Strip, angle, walk

APPROACH = 250.0  # m before P that are kept
RUN_OUT = 150.0  # m after Q that are kept
LONGEST = 3000.0  # m for which an added lane is followed
LANE_GAIN = 250.0  # m from P to Q where the added lane just goes on
SHORTEST = 20.0  # m from P to Q, of the approach, and after Q
NARROWEST = 2.5  # m, for a car
TOUCHING = 0.25  # m between two lanes' edges
STEEPEST = math.radians(60)  # of a ramp that has no lane of its own to straighten out in


class Kind(Enum):
    ENDS = "the added lane ends"
    EXITS = "the added lane leads on to an exit"
    GOES_ON = "the added lane goes on"
    DIRECT = "no added lane: the two run into one"
    DROP = "no ramp: a lane that ends beside another"


@dataclass(frozen=True, eq=False)
class Stretch:
    """The part of a chain that a scenario takes, by the chain's own s."""

    chain: Chain
    first: float
    p: float
    q: float
    last: float

    @property
    def name(self) -> str:
        names = self.chain.names(self.p - SHORTEST, self.q - 1)
        return " → ".join(names if len(names) <= 3 else [*names[:2], "…", names[-1]])


@dataclass(frozen=True, eq=False)
class Ramp:
    kind: Kind
    ramp: Stretch
    main: Stretch
    on_left: bool
    likelihood: float

    @property
    def place(self) -> complex:
        return self.main.chain.point(self.main.p)

    def __str__(self) -> str:
        side, place = "left" if self.on_left else "right", f"({self.place.real:.0f}, {self.place.imag:.0f})"
        length = "" if self.kind is Kind.DIRECT else f", {self.main.q - self.main.p:.0f} m from P to Q"
        return f"{self.ramp.name} joins {self.main.name} from the {side} at {place}{length}; {self.kind.value}"


def find_ramps(network: Network) -> list[Ramp]:
    """The likeliest first, and lane drops after all true ramps."""
    found = filter(None, (_examine(network, *seed) for seed in _seeds(network)))
    ramps: list[Ramp] = []
    for ramp in sorted(found, key=lambda ramp: (ramp.kind is Kind.DROP, -round(ramp.likelihood, 6))):
        if not any(_same(ramp, other) for other in ramps):
            ramps.append(ramp)
    return ramps


def _seeds(network: Network) -> Iterator[tuple[Strip | None, Strip, Strip]]:
    """Where a ramp may be, as the strip that it comes from, the one that it enters, and the main lane's."""
    for strip, neighbours in network.neighbours.items():
        if len(strip.before) > 1 and not at_crossing(network, strip.point(0), strip.direction(0)):
            yield from ((source, strip, main) for source in strip.before for main in (strip, *neighbours))
            continue
        sources = _sources(strip)
        for main in neighbours:
            beside = {main, *_sources(main)}
            if not strip.after or not any(beside.intersection(network.neighbours.get(s, ())) for s in sources):
                yield next(iter(strip.before), None), strip, main


def _sources(strip: Strip) -> list[Strip]:
    return [source for before in strip.before for source in (before.before if before.junction else [before])]


def _examine(network: Network, source: Strip | None, entered: Strip, beside: Strip) -> Ramp | None:
    back = APPROACH + LONGEST / 3
    main_after = [beside, *walk(beside, LONGEST, True)]
    main_before = walk(beside, back, False, avoid=[source] if source else [])
    if source and not main_before and source in beside.before:
        return None  # one lane that forks
    ramp_after = main_after if entered is beside else [entered, *walk(entered, LONGEST, True)]
    ramp_before = [source, *walk(source, back, False)] if source else []
    main, ramp = Chain(main_before, main_after, back, LONGEST), Chain(ramp_before, ramp_after, back, LONGEST - RUN_OUT)
    if min(np.ptp(main.s), np.ptp(ramp.s)) < 2 * SHORTEST:
        return None
    with np.errstate(invalid="ignore", divide="ignore"):
        along, offset, tangents = main.lane().locate_all(ramp.points)
    gap = np.abs(offset) - (ramp.widths + np.interp(along, main.s, main.widths)) / 2
    skew = np.abs(np.angle(np.exp(1j * ramp.headings) * tangents.conj()))
    abreast = (along > main.s[0] - 1) & (along < main.s[-1] + 1)
    run = _side_by_side(ramp, np.where(abreast, gap, np.inf), skew, 0.0 if entered is beside else entered.length / 2)
    if run:
        p, q = run
        kind = _kind(main, ramp, along[q], q, gap)
        p, q = _as_mapped(ramp, p, q, kind)
    elif entered is beside:
        apart = np.flatnonzero((gap > 0) & (ramp.s <= 0))
        if not len(apart):
            return None
        p, q, kind = int(apart[-1]), int(np.searchsorted(ramp.s, 0).clip(0, len(gap) - 1)), Kind.DIRECT
    else:
        return None
    if not _has_gore(network, ramp, p, gap, offset, tangents):
        if kind is not Kind.ENDS or ramp.s[q] - ramp.s[p] < 5 * SHORTEST:
            return None
        kind, p = Kind.DROP, int(np.searchsorted(ramp.s, ramp.s[q] - min(100, (ramp.s[q] - ramp.s[p]) / 3)))
    stretches = _stretches(kind, main, ramp, along, gap, skew, p, q)
    if not stretches or _is_street(network, kind, *stretches):
        return None
    on_left = bool(offset[p] > 0)
    contrast = _contrast(network, *stretches, on_left)
    if contrast < (-3 if kind in (Kind.ENDS, Kind.DROP) else -1):
        return None
    return Ramp(kind, *stretches, on_left, contrast + _points(kind, *stretches) - 0.2 * on_left)


def _has_gore(network: Network, ramp: Chain, p: int, gap: Array, offset: Array, tangents: Array) -> bool:
    """Whether the two lanes come from apart, with no lane between them, and without having crossed."""
    back = np.arange(p, max(p - int(APPROACH), -1), -1)
    back = back[np.logical_and.accumulate(gap[back] > -1.2)]
    apart = back[gap[back] > 2 * TOUCHING]
    if len(apart) < SHORTEST / 2:
        return False
    wide = apart[np.minimum(gap[apart], 2.5).argmax()]
    middle = ramp.points[wide] - 1j * tangents[wide] * math.copysign(ramp.widths[wide] + gap[wide], offset[wide]) / 2
    return not set(network.alongside(complex(middle), complex(tangents[wide]))).difference(ramp.strips)


def _side_by_side(ramp: Chain, gap: Array, skew: Array, near: float) -> tuple[int, int] | None:
    """The samples from and to which a car can cross over, on the stretch that is nearest to s = ``near``."""
    loose = np.flatnonzero((np.abs(gap) < 1.0) & (ramp.widths >= NARROWEST) & (skew < 0.5))
    runs = []
    for run in np.split(loose, np.flatnonzero(np.diff(loose) > 6) + 1) if len(loose) else ():
        full = ramp.widths[run] >= min(0.85 * float(np.median(ramp.widths[run])), 3.2)
        run = run[(gap[run] < TOUCHING) & (gap[run] > -2 * TOUCHING) & (skew[run] < 0.12) & full]
        if len(run) and ramp.s[run[-1]] - ramp.s[run[0]] >= SHORTEST:
            runs.append((max(ramp.s[run[0]] - near, near - ramp.s[run[-1]]), int(run[0]), int(run[-1])))
    return min(runs)[1:] if runs and min(runs)[0] < 3 * SHORTEST else None


def _kind(main: Chain, ramp: Chain, main_q: float, q: int, gap: Array) -> Kind:
    if main.s[-1] - main_q < SHORTEST or (not ramp.ends and q >= len(gap) - 2):
        return Kind.GOES_ON
    return Kind.EXITS if gap[q : q + 60].max() > 1 else Kind.ENDS


def _as_mapped(ramp: Chain, p: int, q: int, kind: Kind) -> tuple[int, int]:
    """Lanes touch a little before the map joins them, and after it parts them. Given room, the map's word counts."""
    if ramp.s[q] - ramp.s[p] < 5 * SHORTEST:
        return p, q
    joints = np.searchsorted(ramp.s, ramp.joints)
    p = int(min(joints[(joints >= p - 2) & (joints < p + SHORTEST)], default=p))
    if kind is Kind.EXITS:
        q = int(min(joints[(joints <= q) & (joints > q - 1.5 * SHORTEST)], default=q + 1)) - 1
    return p, q


def _is_street(network: Network, kind: Kind, ramp: Stretch, main: Stretch) -> bool:
    """A junction's turning lanes and a roundabout's entries run beside and into other lanes too."""
    road = main.chain
    # Onto a road with several lanes, a slip road may still be turning hard when it gets there.
    several = network.neighbours.get(road.strip(main.p - SHORTEST))
    before = 5 if kind is Kind.DIRECT and several else 18
    skew = abs(math.remainder(ramp.chain.heading(ramp.p - before) - road.heading(main.p), math.tau))
    if kind is not Kind.ENDS and skew > STEEPEST:
        return True
    if kind is Kind.DIRECT and road.turn(main.p - SHORTEST, main.p + SHORTEST) > 0.8:
        return True
    ends = zip(road.joints, road.strips, strict=True)
    places = [main.p, *(s for s, strip in ends if strip.junction and main.p < s < main.q)]
    return any(at_crossing(network, road.point(s), cmath.rect(1, road.heading(s))) for s in places)


def at_crossing(network: Network, point: complex, direction: complex) -> bool:
    """Whether lanes lead across the road just before or at this point. A bridge lies in no junction, or is long."""
    back = cmath.rect(1, cmath.phase(-direction))
    return any(
        (strip.length < 60 if strip.junction is None else strip.junction) and 1.15 < angle(own, direction) < 2.6
        for distance in (-4, 2, 8, 14)
        for strip, own in network.passing(point + distance * back, 4)
    )


def _stretches(
    kind: Kind, main: Chain, ramp: Chain, along: Array, gap: Array, skew: Array, p: int, q: int
) -> tuple[Stretch, Stretch] | None:
    """As much of both lanes as is wanted, up to the first corner or narrows on either side."""
    blocked = np.r_[main.corners(), main.s[main.widths < NARROWEST]]
    main_first = max(along[p] - APPROACH, main.s[0], blocked[blocked < along[p]].max(initial=-np.inf) + 6)
    main_end = min(main.s[-1], blocked[blocked >= along[p]].min(initial=np.inf) - 6)
    latest = min(main_end - 0.75 * SHORTEST, along[p] + LANE_GAIN if kind is Kind.GOES_ON else np.inf)
    while q > p and along[q] > latest:
        q -= 1
    if along[q] - along[p] < (1 if kind is Kind.DIRECT else SHORTEST - 2) or along[p] - main_first < SHORTEST / 2:
        return None
    main_last = min(main_end, along[q] + RUN_OUT)
    # The world is flat, so a loop is cut before it turns back to pass over or under the main road.
    has_parted = np.logical_or.accumulate(gap[p::-1] > 1)[::-1]
    loop = (skew[: p + 1] > math.radians(100)) | (has_parted & (gap[: p + 1] < 0)) | (along[: p + 1] > along[p] + 1)
    cuts = np.r_[ramp.s[: p + 1][loop], ramp.corners() + 6, ramp.s[ramp.widths < NARROWEST]]
    ramp_first = max(ramp.s[p] - APPROACH, ramp.s[0], cuts[cuts < ramp.s[p] - 12].max(initial=-np.inf))
    if ramp.s[p] - ramp_first < SHORTEST / 2 or np.interp(ramp_first, ramp.s, along) > along[p] - 3:
        return None
    ramp_last = main_last if kind is Kind.DIRECT else ramp.s[q]
    return (
        Stretch(ramp, *map(float, (ramp_first, ramp.s[p], ramp.s[q], ramp_last))),
        Stretch(main, *map(float, (main_first, along[p], along[q], main_last))),
    )


def _contrast(network: Network, ramp: Stretch, main: Stretch, on_left: bool) -> float:
    """How much more the one looks like a ramp than the other: so called, alone, curved, leaving again, and slow."""

    def traits(stretch: Stretch, outward: complex) -> Array:
        chain, s = stretch.chain, max(stretch.p - SHORTEST, stretch.first)
        point, direction, strip = chain.point(s), cmath.rect(1, chain.heading(s)), chain.strip(s)
        return np.array(
            [
                3.0 * strip.slip_road,
                -2.0 * bool(network.alongside(point + 3.5 * outward * direction, direction)),
                min(8 * chain.turn(stretch.p - 80, stretch.p + 30), 2.0),
                min(4 * chain.turn(stretch.q, stretch.q + 80), 1.0),
                -(strip.speed_limit or 0) / 10,
            ]
        )

    outward = 1j if on_left else -1j
    return float((traits(ramp, outward) - traits(main, -outward)).sum())


def _points(kind: Kind, ramp: Stretch, main: Stretch) -> float:
    """For what is typical of a motorway's on-ramp: an added lane that ends, room, and speed."""
    room = (ramp.p - ramp.first, main.p - main.first, main.q - main.p, main.last - main.q)
    speed = min(main.chain.strip(main.p).speed_limit or 20, 35)
    ending = {Kind.ENDS: 8, Kind.EXITS: 4, Kind.GOES_ON: 2}.get(kind, 0)
    return ending + sum(min(metres / 100, 1) for metres in room) + speed / 5


def _same(first: Ramp, second: Ramp) -> bool:
    """One merge is found from several strips, and with its two lanes either way round."""
    if abs(first.place - second.place) > LONGEST:
        return False

    def approach(stretch: Stretch) -> Strip:
        strips = stretch.chain.between(-math.inf, stretch.p - SHORTEST / 2)
        return next((strip for strip in reversed(strips) if not strip.junction), strips[0])

    if approach(first.ramp) is approach(second.ramp):
        return True
    swapped = approach(first.main) in second.ramp.chain.strips and approach(first.ramp) in second.main.chain.strips
    same_end = abs(first.ramp.chain.point(first.ramp.q) - second.ramp.chain.point(second.ramp.q)) < 2
    return same_end or (swapped and abs(first.place - second.place) < 3 * SHORTEST)
