"""Names the speed limits of a map that a scenario drops, since a scenario has only one."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cav_core.road import Route, road_of
from cav_core.settings import Scenario
from cav_tools.maps.ramps import Kind, Ramp, Stretch

ALIKE = 0.05  # m/s within which two limits differ only by rounding
MOST_NAMES = 3  # of lanes in one line


class _Sign(NamedTuple):
    """The map's limit at one place of a route."""

    limit: float
    point: complex
    lane: str


def dropped_limits(found: Ramp, scenario: Scenario) -> list[str]:
    """A heading and a line for each stretch whose limit on the map is not the scenario's. Empty if there is none."""
    limit, routes, lines = scenario.road.speed_limit, road_of(scenario).routes, []
    # Where two lanes run into one, the ramp's route goes on along the main lane, which is named already.
    ramp_last = found.ramp.q if found.kind is Kind.DIRECT else found.ramp.last
    for name, signs in (("main", _signs(found.main, found.main.last)), ("ramp", _signs(found.ramp, ramp_last))):
        for own, stretch in itertools.groupby(signs, lambda sign: sign.limit):
            if abs(own - limit) > ALIKE:
                lines.append(_line(routes[name], list(stretch)))
    heading = f"The scenario has one speed limit, {limit:g} m/s. It drops these limits of the map:"
    return [heading, *lines, "Import it with --all-lanes to keep them."] if lines else []


def _signs(stretch: Stretch, last: float) -> Iterator[_Sign]:
    """At each sample up to the chain's s = ``last`` at which the map gives a limit."""
    chain = stretch.chain
    for s in chain.s[(chain.s > stretch.first) & (chain.s < last)]:
        strip, point = chain.strip(s), chain.point(s)
        along = strip.length - (chain.joints[chain.strips.index(strip)] - s)
        limit = float(strip.limits[np.abs(strip.along - along).argmin()])
        if 0 < limit < np.inf:
            yield _Sign(round(limit, 2), point, strip.name)


def _line(route: Route, signs: list[_Sign]) -> str:
    low, high = (max(route.lane.locate(sign.point)[0], route.lane.start) for sign in (signs[0], signs[-1]))
    lanes = list(dict.fromkeys(sign.lane for sign in signs))
    names = ", ".join(lanes[:MOST_NAMES] + ["…"] * (len(lanes) > MOST_NAMES))
    limit = signs[0].limit
    return f"  {limit:g} m/s ({3.6 * limit:.0f} km/h) on {route.name} from s = {round(low)} to {round(high)}: {names}"
