"""Keeps a vehicle that has broken down from blocking the next lane too, by asking for it for ever."""

from __future__ import annotations

import math
from collections.abc import Collection

from cav_core.briefing import Briefing
from cav_core.messages import Plan
from cav_core.road.passing import STANDING
from cav_planner.order.tickets import SLOW

TRYING = 2.0  # times planner.patience, for which another may wait for it in vain


class Asking:
    """One that stays where it is though another waits for it falls silent for a while, each time for twice as long."""

    def __init__(self, briefing: Briefing) -> None:
        self._limit, self._longest = briefing.road.speed_limit, TRYING * briefing.planner.patience
        self._let_in_since, self._quiet_until, self._pause = math.inf, -math.inf, self._longest

    def may_ask(self, me: Plan, heard: Collection[Plan]) -> bool:
        """Call it in each exchange."""
        if me.speed > STANDING * self._limit:
            self._let_in_since, self._quiet_until, self._pause = math.inf, -math.inf, self._longest
            return True
        is_let_in = any(me.sender in plan.leaders and plan.speed < SLOW * self._limit for plan in heard)
        self._let_in_since = min(self._let_in_since, me.time) if is_let_in else math.inf
        if me.time - self._let_in_since > self._longest:
            self._let_in_since, self._quiet_until, self._pause = math.inf, me.time + self._pause, 2 * self._pause
        return me.time >= self._quiet_until
