"""The merge at which a vehicle plans among humans, and the speeds at which traffic is to pass it."""

from __future__ import annotations

import math
from typing import NamedTuple

from cav_core.briefing import Briefing
from cav_core.road import Merge

RUN_OUT = 3.0  # body lengths past Q from which a vehicle has left the merge behind
PULL_OUT = 1.5  # body lengths before Q at which a human without a gap is expected to stop


class Site(NamedTuple):
    """Positions are values of s in m, which the two lanes share. Speeds are in m/s."""

    merge: Merge
    ending: str  # the route whose lane ends
    zone: float  # for which arrivals are stated
    exit: float
    pace: float
    lane_end_pace: float  # for a human whose lane ends, who has to stay able to stop at its end

    @property
    def routes(self) -> tuple[str, str]:
        """The two that meet here."""
        return self.merge.into, self.ending


def site_of(briefing: Briefing) -> Site | None:
    """None unless the route's first conflict zone is a merge, and the other route's first too.

    A plan states one arrival, so only then do all who meet there speak of the same place.
    """
    road, own, length = briefing.road, briefing.route.name, briefing.body.length
    pace = min(briefing.planner.pace * road.speed_limit, briefing.abilities.cruise)
    for name, route in road.routes.items():
        merge = route.merge
        if merge is None or own not in (name, merge.into):
            continue
        if road.meeting_point(name) == road.meeting_point(merge.into) == merge.middle:
            room = max(merge.end - merge.start - PULL_OUT * length, length)
            able_to_stop = math.sqrt(2 * briefing.planner.comfort_accel * room)
            return Site(merge, name, merge.middle, merge.end + RUN_OUT * length, pace, min(able_to_stop, pace))
    return None
