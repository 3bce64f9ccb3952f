"""One human driver, for any road. It has no radio, and knows the other vehicles only by sight."""

from __future__ import annotations

import math

from cav_core.messages import Command, Odometry
from cav_core.road import road_of
from cav_core.road.lane_rules import is_faster
from cav_core.road.occupancy import Occupant
from cav_core.road.passing import room_share
from cav_core.settings import Scenario, VehicleSettings, VehicleStart
from cav_core.timing import STEP
from cav_core.vehicle.abilities import engine_limit
from cav_core.vehicle.following import stopping_brake
from merge_world.humans.desire import FREE, SYNCHRONISE, Desire, LaneChoice
from merge_world.humans.following import Following
from merge_world.humans.gaps import Gaps
from merge_world.humans.lane_keeping import LaneKeeping
from merge_world.humans.leaders import Leaders
from merge_world.humans.route import COOPERATE, Need, Routes
from merge_world.humans.scene import Scene, gap_between, has_open_road
from merge_world.humans.speeds import DesiredSpeed
from merge_world.traffic.human_model import CheckedModel, Neighbour, View
from merge_world.traffic.temperament import temperament_of

THINKING = 5  # steps from one choice of a lane to the next
ROOM_IN_A_QUEUE = 0.58  # share of the room to pass: just enough to pull out, should the queue never move on
NOBODY = -1  # in place of a track


class Human:
    """In each step it minds its lane, and then takes the least of the accelerations that its concerns allow."""

    def __init__(
        self,
        scenario: Scenario,
        start: VehicleStart,
        body: VehicleSettings,
        scene: Scene,
        routes: Routes,
        model: CheckedModel | None = None,
    ) -> None:
        """A plug-in's ``model`` takes the place of IDM+, and may judge the gaps."""
        road, settings, own = road_of(scenario), scenario.humans, temperament_of(scenario, start.id)
        lateral_accel, name = scenario.world_model.lateral_accel, road.lane_of(start) or start.route
        wish = scenario.own_cruise(start) or own.speed_share * road.speed_limit
        self._road, self._scene, self._routes, self._model = road, scene, routes, model
        self._length, self._hardest = body.length, body.max_accel
        self._lead = STEP + 2 * (body.delay + body.accel_lag)  # s, so that a setpoint is still ahead when it acts
        self._following = Following(settings, own.time_gap, min(own.accel, engine_limit(body)), body.max_accel)
        self._speeds = DesiredSpeed(wish, own.speed_share, lateral_accel, self._following.brake)
        self._choice = LaneChoice(scenario, road, scene, routes, self._speeds)
        self._gaps = Gaps(self._following, road.speed_limit, scene.standing)
        self._leaders = Leaders(road, scene, routes, body, self._following)
        self._keeping = LaneKeeping(scenario, name, body, self._following, self._leaders)
        self._need: Need | None = None  # once it is pressing
        self._desire: Desire | None = None
        self._thought_in, self._steps_to_think, self._held_back = name, 0, 1.0
        self._leader, self._leader_s = NOBODY, math.inf  # its track, and where it was a step ago
        self._model_judges = False

    def drive(self, state: Odometry, s: float, row: int) -> Command:
        """The command for this step, from the true state, its s, and its row in the scene's table."""
        me, keeping = Occupant(s, state.speed, 0.0, self._length, row), self._keeping
        keeping.advance(me)
        for_gap = math.inf if self._model_judges else keeping.mind_gap(state, me)
        self._steps_to_think -= 1
        if self._steps_to_think <= 0 or self._thought_in != keeping.name:
            self._think(me)
        if self._desire and not self._scene.has_hazard(row):
            self._try_change(state, me, self._desire)
        accel = min(self._follow(state.time, me), keeping.highest_accel(me), self._for_other_lanes(me))
        accel = max(min(accel, for_gap), -self._hardest)
        if state.speed <= 0 and accel <= 0:
            keeping.stay(s)
        self._signal(me)
        self._following.relax()
        return Command(state.time, max(state.speed + accel * self._lead, 0.0), abs(accel), keeping.steer(state, s))

    def _think(self, me: Occupant) -> None:
        """Weigh the lanes. During a change it does so only if it has come to a stand before a blockage."""
        name = self._keeping.name
        need, self._thought_in, self._steps_to_think = self._routes.need(name, me), name, THINKING
        self._need = need if need and need.desire >= FREE else None
        is_free = self._keeping.change is None or (self._need is not None and self._leaders.stands(me))
        self._desire = self._choice.strongest(name, me, need, self._held_back) if is_free else None

    def _try_change(self, state: Odometry, me: Occupant, desire: Desire) -> None:
        keeping, geometry, answer = self._keeping, self._keeping.geometry(desire.line), None
        if self._model:
            ahead, behind = self._leaders.around(geometry.merge.target, me)
            view = self._view(state.time, me, self._leaders.in_lane(keeping.lane, me))
            answer = self._model.accepts_gap(view, _as_seen(ahead, me), _as_seen(behind, me))
        has_gap = keeping.has_gap(geometry, me, desire.value) if answer is None else answer
        if has_gap and keeping.begin(geometry, state, me):
            self._model_judges, self._leader, self._leader_s = answer is not None, NOBODY, math.inf
            self._think(me)

    def _signal(self, me: Occupant) -> None:
        scene, keeping, desire, row = self._scene, self._keeping, self._desire, me.row
        has_broken_down = scene.has_hazard(row) and self._leaders.stands(me)
        scene.signal(scene.tracks[row], keeping.lane if keeping.change and not has_broken_down else None)
        if desire and desire.value >= COOPERATE:
            scene.ask(scene.tracks[row], self._road.graph.lanes[desire.line.name], desire.value)
        else:
            scene.ask(scene.tracks[row], None)

    def _follow(self, time: float, me: Occupant) -> float:
        """IDM+ or the plug-in, behind the leaders in each lane that the body is in."""
        lane, following = self._keeping.lane, self._following
        leaders = self._leaders.in_lane(lane, me)
        self._note_leader(leaders[0] if leaders else None, me)
        for_room = self._for_room(me, leaders) if leaders else math.inf
        if self._keeping.change:
            leaders += self._keeping.in_old_lanes(me)
        if not lane.is_straight:
            leaders += self._leaders.before_bends(lane, me)
        accel = self._model.accel(self._view(time, me, leaders)) if self._model else None
        if accel is None:
            accel = following.free(me.speed, self._speeds.at(lane, me.s))
            for leader in leaders:
                accel = min(accel, self._behind(me, self._scene.noticed(leader)))
        self._held_back = min(max(1 - accel / following.accel, 0.0), 1.0)
        return min(accel, for_room, self._speeds.for_limits(lane, me.s, me.speed))

    def _note_leader(self, leader: Occupant | None, me: Occupant) -> None:
        """It puts up with a short gap to one that has come in ahead, or that it has moved in behind."""
        track = self._scene.tracks[leader.row] if leader else NOBODY
        if leader and track != self._leader and leader.s < self._leader_s:
            self._following.put_up_with(gap_between(me, leader), me.speed, leader.speed)
        self._leader, self._leader_s = track, leader.s if leader else math.inf

    def _for_room(self, me: Occupant, leaders: list[Occupant]) -> float:
        """It keeps the room to steer round a leader that stops. Only for a breakdown does it brake hard to do so."""
        leader, following = self._scene.noticed(leaders[0]), self._following
        share = room_share(leader.speed, leader.accel, self._road.speed_limit)
        breaks_down = self._scene.has_hazard(leader.row)
        lines = self._road.graph.neighbours(self._keeping.name, leader.s) if share or breaks_down else []
        if not lines:
            return math.inf
        is_queue = not (breaks_down or self._need or has_open_road(leader, leaders[1] if len(leaders) > 1 else None))
        geometry = self._keeping.geometry(self._need.line if self._need else lines[0])
        room = (ROOM_IN_A_QUEUE if is_queue else 1.0) * self._leaders.room_to_pass(geometry, leader)
        room += (self._need.changes - 1) * geometry.shortest if self._need else 0.0
        nearer = leader.moved(-share * max(room - following.standstill_gap, 0.0), leader.speed)
        accel = max(self._behind(me, nearer), -following.critical_brake)
        if breaks_down and leader.accel < 0:
            needed = stopping_brake(me.speed, gap_between(me, leader) + leader.speed**2 / (-2 * leader.accel) - room)
            return min(accel, -needed) if needed > following.brake else accel
        return accel

    def _for_other_lanes(self, me: Occupant) -> float:
        """It lets others in, matches its speed to the lane that it needs, and does not pass on the slow side."""
        if self._keeping.change:
            return math.inf
        gaps, desire, name, lanes = self._gaps, self._desire, self._keeping.name, self._road.graph.lanes
        accel = gaps.let_in(me, self._routes.requests(name))
        if desire and desire.value >= SYNCHRONISE:
            ahead, _ = self._leaders.around(lanes[desire.line.name], me)
            return min(accel, gaps.synchronise(me, ahead, desire.value)) if ahead else accel
        if self._need is None and not self._choice.may_pass_on_slow_side(me.speed):
            for line in self._routes.lines(name, me.s):
                if line.start <= me.s and is_faster(self._road, name, line):
                    ahead, _ = self._leaders.around(lanes[line.name], me)
                    if ahead and not self._choice.may_pass_on_slow_side(ahead.speed):
                        accel = min(accel, gaps.not_passing(me, ahead))
        return accel

    def _behind(self, me: Occupant, leader: Occupant) -> float:
        return self._following.behind(gap_between(me, leader), me.speed, leader.speed)

    def _view(self, time: float, me: Occupant, leaders: list[Occupant]) -> View:
        noticed = [self._scene.noticed(leader) for leader in leaders]
        pressing = min(noticed, key=lambda leader: self._behind(me, leader)) if noticed else None
        return View(time, me.speed, self._speeds.at(self._keeping.lane, me.s), _as_seen(pressing, me))


def _as_seen(other: Occupant | None, me: Occupant) -> Neighbour | None:
    if other is None:
        return None
    return Neighbour(abs(other.s - me.s) - (other.length + me.length) / 2, other.speed, other.accel)
