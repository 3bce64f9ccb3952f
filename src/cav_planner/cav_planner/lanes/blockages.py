"""Where lanes are blocked. Sensors find that too late to change lane at speed, so vehicles pass it on upstream."""

from __future__ import annotations

import math
from collections.abc import Collection

from cav_core.briefing import Briefing
from cav_core.columns import SPEED
from cav_core.messages import Blockage, Objects, Plan
from cav_core.road.lane_rules import next_merge_into
from cav_core.road.occupancy import Occupant, occupants
from cav_core.road.passing import STANDING
from cav_planner.order.tickets import SLOW

REACH = 30.0  # s of driving before a blockage, over which the word is passed on
MEMORY = 15.0  # s after it was last seen, for which a blockage is believed
FREE_ROAD = 4.0  # body lengths ahead of a standing vehicle, which show that it is not just in a queue
FLOWING = 0.5  # share of the speed limit. Where all the others are faster, one that stands waits for nobody
AT_REST = 0.003  # share of the speed limit
SHORTEST_STAND = 1.5  # s, which is longer than a driver takes to move off
LONGEST_WAIT = 3.0  # times planner.patience: nobody waits that long for another


class Blockages:
    """A report is passed on with the time at which it was seen, so none can go round for ever."""

    def __init__(self, briefing: Briefing) -> None:
        self._road, self._graph, self._limit = briefing.road, briefing.road.graph, briefing.road.speed_limit
        self._known: dict[str, Blockage] = {}  # the latest word on each lane
        self._sight, self._patience = briefing.sensors.range, briefing.planner.patience
        self._noise = briefing.sensors.noise
        self._standing_since: dict[int, float] = {}  # by the track

    def hear(self, me: Plan, heard: Collection[Plan]) -> None:
        """Take in the others' reports, and forget what is past or old."""
        for plan in heard:
            if plan.lanes and (blockage := plan.lanes.blockage) and blockage.lane in self._graph.lanes:
                self._note(blockage, me)
        if self._known:
            self._known = {lane: each for lane, each in self._known.items() if self._matters(each, me)}

    def look(self, me: Plan, name: str, objects: Objects | None) -> None:
        """Look at the lane ``name`` and its neighbours, for a vehicle that stands with a free road ahead of it."""
        before, self._standing_since, graph = self._standing_since, {}, self._graph
        if not objects or objects.table[:, SPEED].min(initial=math.inf) >= STANDING * self._limit:
            return
        is_alone = (objects.table[:, SPEED] < FLOWING * self._limit).sum() == 1 and me.speed > FLOWING * self._limit
        for lane in (name, *(each.name for each in graph.neighbours(name, me.s))):
            for head in self._heads_in(lane, me, objects):
                track, known = int(objects.tracks.item(head.row)), self._known.get(lane)
                stood = me.time - self._standing_since.setdefault(track, before.get(track, me.time))
                is_known = known is not None and abs(known.s - head.s) < head.length
                if (
                    is_known
                    or is_alone
                    or stood > LONGEST_WAIT * self._patience
                    or (stood > SHORTEST_STAND and not self._may_wait(lane, head, objects))
                ):
                    self._note(Blockage(lane, float(math.floor(head.s)), objects.time), me)

    def in_lane(self, name: str) -> float:
        """The s at which a lane is blocked ahead. It is infinite if none is known."""
        return self._known[name].s if name in self._known else math.inf

    def nearest(self) -> Blockage | None:
        """The one to announce."""
        return min(self._known.values(), key=lambda each: each.s) if self._known else None

    def _heads_in(self, name: str, me: Plan, objects: Objects) -> list[Occupant]:
        """Those ahead that stand with nothing in their way. The end of a lane is in the way."""
        lane, heads = self._graph.lanes[name], []
        ahead = min(lane.end if self._graph.merge_of(name) else math.inf, me.s + self._sight)
        for other in reversed(occupants(lane, objects.table)):
            is_free = ahead - other.s > other.length / 2 + FREE_ROAD * me.length
            if is_free and other.s > me.s and other.speed < AT_REST * self._limit + self._noise:
                heads.append(other)
            ahead = min(ahead, other.s - other.length / 2)
        return heads

    def _may_wait(self, name: str, head: Occupant, objects: Objects) -> bool:
        """Whether it may be letting a slow vehicle in, of the next lane or of one that joins further on."""
        lanes = [self._graph.lanes[line.name] for line in self._graph.neighbours(name, head.s)]
        merge = next_merge_into(self._road, name, head.s)
        for lane in [*lanes, merge.source] if merge else lanes:
            for other in occupants(lane, objects.table):
                if 0 < other.s - head.s < 3 * FREE_ROAD * other.length and other.speed < 2 * SLOW * self._limit:
                    return True
        return False

    def _note(self, blockage: Blockage, me: Plan) -> None:
        known = self._known.get(blockage.lane)
        if self._matters(blockage, me) and (known is None or (blockage.time, -blockage.s) > (known.time, -known.s)):
            self._known[blockage.lane] = blockage

    def _matters(self, blockage: Blockage, me: Plan) -> bool:
        return 0 < blockage.s - me.s < REACH * self._limit and abs(me.time - blockage.time) < MEMORY
