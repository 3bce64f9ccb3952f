"""A vehicle's place on a road with several lanes: its request, its ticket, its promises and its arrival."""

from __future__ import annotations

from collections.abc import Collection

from cav_core import plugins
from cav_core.briefing import Briefing
from cav_core.messages import Objects, Plan
from cav_planner.lanes.order import LaneOrder
from cav_planner.lanes.request import LaneRequest
from cav_planner.lanes.schedule import MergeSchedule
from cav_planner.order.drawing import PlugInOrder


class PlaceAmongLanes:
    """It takes the place of ``MergeOrder`` and ``Timetable``."""

    def __init__(self, briefing: Briefing, failures: plugins.Failures, plug_in: PlugInOrder | None) -> None:
        """Without a ``plug_in``, planner.order must name a built-in order."""
        self._schedule = schedule = MergeSchedule(briefing)
        self._briefing = briefing
        self.request, self.order = LaneRequest(briefing, schedule), LaneOrder(briefing, schedule, failures, plug_in)

    def update(self, me: Plan, heard: Collection[Plan], objects: Objects | None) -> Plan:
        """``me`` with all of that filled in."""
        lanes, order = self.request.update(me, heard, objects), self.order
        end = self._briefing.end_of(lanes.lane)
        me = me._replace(lanes=lanes, waiting_line=end.waiting_line if end else me.waiting_line)
        me = me._replace(ticket=order.ticket(me, heard))
        order.update(me, heard)
        return me._replace(leaders=order.yields_to, arrival=self._schedule.arrival(me, order.predecessors))
