"""Which lane a vehicle is bound for: its own until that ends, or among several the one that it is asked for."""

from __future__ import annotations

from cav_core.briefing import Briefing
from cav_core.road import Lane
from cav_core.road.lane_rules import lane_line
from cav_core.road.merge_geometry import MergeGeometry
from cav_core.road.passing import STANDING, way_round
from cav_core.road.path import Path
from cav_mpc.behaviour.early_change import EarlyChange, Purpose
from cav_mpc.behaviour.lane_change import LaneChange, State
from cav_mpc.control.estimator import Place
from cav_mpc.safety.leaders import LeaderFinder

LAST_CHOICE = 3.0  # s before P from which a vehicle whose lane ends heeds no other wish


class LaneChoice:
    """It begins a ``LaneChange`` for each merge of the route in turn. ``change`` is the one that is not done yet."""

    def __init__(self, briefing: Briefing, needs_gap: bool) -> None:
        """``needs_gap`` is passed on to each lane change."""
        self._briefing, self.needs_gap = briefing, needs_gap
        self.change: LaneChange | None = None
        self._geometry: MergeGeometry | None = None  # of the latest change
        self._lane_centre = Path(briefing.route.lane)

    @property
    def path(self) -> Path:
        """The line to drive."""
        return self.change.path if self.change else self._lane_centre

    @property
    def lane(self) -> Lane:
        """The lane that it is bound for: its own, until it is committed to a change."""
        if self.change is None:
            return self._lane_centre.lane
        merge = self.change.geometry.merge
        return merge.target if self.change.state is State.COMMITTED else merge.source

    def update(self, place: Place, wished: str = "") -> None:
        """Follow the vehicle's motion, once in each step. On single lanes there is no lane to be ``wished``."""
        if self.change is None:
            geometry = self._briefing.geometry_at(place.s)
            if geometry is None or geometry is self._geometry:
                return
            self._geometry, self.change = geometry, LaneChange(self._briefing, geometry, self.needs_gap)
        self.change.move(place.forecast.state, place.forecast_s)
        if self.change.state is State.DONE:
            self._lane_centre, self.change = Path(self.change.geometry.merge.target), None


class ChoiceAmongLanes(LaneChoice):
    """It begins an ``EarlyChange`` into the lane that is wished for, or into the successor of one that ends.

    ``name`` is that of the vehicle's own lane, which stays the same until a change is done.
    """

    def __init__(self, briefing: Briefing, leaders: LeaderFinder) -> None:
        super().__init__(briefing, needs_gap=True)
        self._road, self._leaders, self.name = briefing.road, leaders, ""
        self._lines: dict[tuple[str, str], MergeGeometry] = {}
        self._moved_at = 0.0  # when the vehicle last did

    def update(self, place: Place, wished: str = "") -> None:
        """As ``LaneChoice.update``."""
        pose, s, change = place.forecast.state, place.forecast_s, self.change
        if not self.name:
            self._settle_in(self._road.graph.nearest(pose.point))
        if pose.speed > STANDING * self._road.speed_limit:
            self._moved_at = pose.time
        if isinstance(change, EarlyChange) and change.state is State.COMMITTED:
            self._free_if_stuck(change, place, wished)
        change = self.change = self._to_pursue(place, wished)
        if change:
            change.move(pose, s)
            if change.state is State.DONE:
                self._settle_in(change.geometry.merge.into)
                self.change = self._to_pursue(place, "")

    def _settle_in(self, name: str) -> None:
        self.name, self._lane_centre, self.change = name, Path(self._road.graph.lanes[name]), None

    def _free_if_stuck(self, change: EarlyChange, place: Place, wished: str) -> None:
        """One that has stood across the lane line for long blocks two lanes, so it takes whichever it is more in."""
        pose, s, into = place.forecast.state, place.forecast_s, change.geometry.merge.into
        if pose.time - self._moved_at < self._briefing.planner.patience:
            return
        if change.can_go_back(pose, s) and change.purpose is Purpose.CHOSEN:
            change.go_back(pose, s)
        elif wished not in ("", into) and self._road.graph.nearest(pose.point) == into:
            self._settle_in(into)

    def _to_pursue(self, place: Place, wished: str) -> LaneChange | None:
        """The change under way, or a new one if its target or its purpose is no longer the right one."""
        change, s = self.change, place.forecast_s
        if change is None and wished in ("", self.name) and self._road.graph.merge_of(self.name) is None:
            return None
        if change and change.state is State.RETURNING:
            return change
        is_under_way = change is not None and change.has_begun and s > change.path.start
        if isinstance(change, EarlyChange) and change.purpose is Purpose.PASSING:
            if is_under_way:
                return change
            if wished in ("", self.name):  # or it would roll on, and use up its room for steering round
                wished = change.geometry.merge.into
        geometry = change.geometry if change and is_under_way else self._geometry_for(wished, place)
        if geometry is None:
            return None
        ahead = self._leaders.ahead_in(geometry.merge.source, place.s)
        merge = way_round(geometry, s, ahead[0] if ahead else None, self._road.speed_limit)
        if merge is None:
            purpose = Purpose.LANE_ENDS if geometry is self._briefing.end_of(self.name) else Purpose.CHOSEN
            is_same = change is not None and change.geometry is geometry
            return change if is_same else EarlyChange(self._briefing, geometry, purpose)
        if isinstance(change, EarlyChange) and change.purpose is Purpose.PASSING:
            own = change.geometry.merge
            if own.target is merge.target and abs(own.end - merge.end) < self._briefing.guard.margin / 2:
                return change
        passing = EarlyChange(self._briefing, self._briefing.geometry_of(merge), Purpose.PASSING)
        if change and change.state is State.COMMITTED:
            passing.go_on(place.forecast.state, s)
        return passing

    def _geometry_for(self, wished: str, place: Place) -> MergeGeometry | None:
        """That of the lane line towards the ``wished`` lane, or else that of the own lane's end, if any."""
        end, s, speed = self._briefing.end_of(self.name), place.forecast_s, max(place.now.speed, 0.0)
        if end and s > end.merge.start - LAST_CHOICE * speed and not self._is_held_before(end, place.s):
            return end
        line = next((each for each in self._road.graph.neighbours(self.name, s) if each.name == wished), None)
        if line is None or (end and line.name == end.merge.into and line.start >= end.merge.start):
            return end
        if (self.name, wished) not in self._lines:
            self._lines[self.name, wished] = self._briefing.geometry_of(lane_line(self._road, self.name, line))
        geometry = self._lines[self.name, wished]
        return geometry if geometry.from_here(s, 0.0, speed) else end

    def _is_held_before(self, end: MergeGeometry, s: float) -> bool:
        """Whether a vehicle stands ahead, too soon to be steered round from P on."""
        ahead = self._leaders.ahead_in(end.merge.source, s)
        stands = bool(ahead) and ahead[0].speed < STANDING * self._road.speed_limit
        return stands and ahead[0].s - ahead[0].length / 2 <= end.merge.start + end.shortest
