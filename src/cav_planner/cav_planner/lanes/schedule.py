"""When a vehicle among several lanes is due at the next merge. It spends its wait early, as on a single lane."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import lru_cache

from cav_core.briefing import Briefing
from cav_core.messages import LaneUse, Plan
from cav_core.road.graph import Merge
from cav_core.road.lane import Lane, curve_speeds
from cav_core.road.lane_rules import FORESIGHT, next_merge_into
from cav_core.vehicle.abilities import gap_times
from cav_core.vehicle.following import SLOWEST_SHARE, travel_time

# One that asks for another lane may well not get it in time, if it is this near to P.
KEEPS_ITS_TURN = 9.0  # s


class MergeSchedule:
    """Arrivals are times on the run's clock, at which a vehicle's centre reaches the ``zone`` of its next merge."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._road, self._comfort = briefing, briefing.road, briefing.planner.comfort_accel
        self._time_gap = gap_times(briefing.abilities, briefing.planner.time_gap, briefing.guard.brake).time_gap

    def next_merge(self, lanes: LaneUse, s: float) -> Merge | None:
        """The one that a vehicle comes up to: the end of its lane, or a merge into that."""
        road = self._road
        end, joining = road.graph.merge_of(lanes.lane), next_merge_into(road, lanes.lane, s)
        is_near = end is not None and s > end.start - FORESIGHT * road.speed_limit
        return end if end and is_near and (joining is None or end.start <= joining.start) else joining

    def zone(self, merge: Merge) -> float:
        """The s by which the gaps of a merge are due. A vehicle judges its gap by where it could stop."""
        usual = self._briefing.usual_abilities
        return min(merge.start + usual.stopping_distance(self.top_speed(merge, usual.cruise)), merge.middle)

    def top_speed(self, merge: Merge, cruise: float) -> float:
        """The most at which a vehicle that wants the speed ``cruise`` passes a merge, in m/s."""
        return min(cruise, merge.target.limit(merge.start))

    def wait(self, plan: Plan) -> float:
        """The seconds by which a vehicle is due later at its next merge than it would be at full speed."""
        if plan.lanes is None or plan.lanes.lane not in self._road.graph.lanes:
            return 0.0
        merge = self.next_merge(plan.lanes, plan.s)
        if merge is None or plan.s > merge.start:
            return 0.0
        return plan.arrival - plan.time - (self.zone(merge) - plan.s) / self.top_speed(merge, self._road.speed_limit)

    def arrival(self, me: Plan, leaders: Iterable[Plan]) -> float:
        """As soon as it can, and one gap after each leader that is bound for the same merge. Now, if there is none.

        Unlike on a single lane the gap has nothing to spare, since a vehicle that waits is too slow to move over.
        """
        merge = self.next_merge(me.lanes, me.s) if me.lanes else None
        if merge is None or me.lanes is None:
            return me.time
        abilities, zone = self._briefing.abilities, self.zone(merge)
        top, accel = self.top_speed(merge, abilities.cruise), min(self._comfort, abilities.engine_accel)
        due = me.time + travel_time(zone - me.s, me.speed, accel, max(top, me.speed))
        if me.s < zone:
            due = max(
                due, me.time + self.free_time(self._road.graph.lanes[me.lanes.lane], abilities.cruise, me.s, zone)
            )
        may_stay = merge.start - me.s < KEEPS_ITS_TURN * top
        if me.lanes.target not in ("", merge.into) and not may_stay:  # it needs no turn, and only hands the time on
            ahead = [each.arrival for each in leaders if each.lanes and self.next_merge(each.lanes, each.s) is merge]
            return max([me.time, *ahead])
        for leader in leaders:
            if leader.lanes and self.next_merge(leader.lanes, leader.s) is merge:
                reached = math.sqrt(leader.speed**2 + 2 * accel * max(zone - leader.s, 0.0))
                room = (me.length + leader.length) / 2 + self._briefing.planner.standstill_gap
                headway = self._time_gap + room / min(max(reached, SLOWEST_SHARE * top), top)
                due = max(due, leader.arrival + headway)
        return due

    def free_time(self, lane: Lane, cruise: float, start: float, end: float) -> float:
        """The seconds from one s to another, for a vehicle that is alone and slows down only for bends and limits."""
        clock = _free_times(lane, cruise, self._briefing.mpc.lateral_accel, self._comfort)
        return clock[_nearest_sample(lane, end)] - clock[_nearest_sample(lane, start)]


def _nearest_sample(lane: Lane, s: float) -> int:
    """As ``Lane.index``, for one s and within the lane's ends."""
    return min(max(int(s / lane.spacing + (0.5 - lane.start / lane.spacing)), 0), len(lane.s) - 1)


@lru_cache(maxsize=256)
def _free_times(lane: Lane, top: float, lateral_accel: float, brake: float) -> list[float]:
    return (lane.spacing / curve_speeds(lane, top, lateral_accel, brake)).cumsum().tolist()
