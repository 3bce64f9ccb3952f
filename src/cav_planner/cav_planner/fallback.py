"""On a poor radio, a planner leaves the others' plans aside, and its vehicle merges as it would with no radio.

A vehicle keeps a promise whether or not the other side has heard it in time. So where most plans are late or lost,
vehicles that still cooperated would wait for each other in vain.
"""

from __future__ import annotations

import math

from cav_core.briefing import Briefing
from cav_core.timing import STEP
from cav_planner.freshness import Freshness

LASTING = 1.5  # s, which is longer than a good radio takes to prove itself


class Fallback:
    """While it ``is_on``, the planner still sends, so that the others can tell when the radio is good again."""

    def __init__(self, briefing: Briefing) -> None:
        self.freshness = Freshness(briefing)
        # Where routes cross, only the radio settles who goes first, so a poor one is still better than none.
        zones = briefing.road.zones(briefing.route.name).values()
        only_merges = briefing.road.has_lanes or all(zone.follower_merges or zone.leader_merges for zone in zones)
        # Without the safety layer nobody looks for a gap.
        self._is_allowed = briefing.planner.fall_back and only_merges and briefing.guard.enabled
        plan_length = briefing.planner.horizon * STEP * briefing.road.speed_limit
        self._merge_in_view_from = min((zone.entry for zone in zones), default=math.inf) - plan_length
        self._since = math.inf
        self.is_on = self.has_lasted = False

    def update(self, now: float, point: complex, s: float, is_possible: bool) -> None:
        """Call it in each exchange, with the vehicle's place. It ``is_possible`` only while the sensors deliver."""
        self.freshness.update(now, point, needs_proof=s >= self._merge_in_view_from)
        self.is_on = self._is_allowed and is_possible and self.freshness.is_poor
        self._since = min(self._since, now) if self.is_on else math.inf
        self.has_lasted = now - self._since >= LASTING
