"""The simulated world. It moves the vehicles as they are commanded, and never plans or tells them what to do."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping

import numpy as np

from cav_core.arrays import Array
from cav_core.columns import OBJECT_COLUMNS
from cav_core.messages import Command, Objects, Odometry
from cav_core.plugins import Failures
from cav_core.road import road_of
from cav_core.settings import ACTUATORS, Scenario, VehicleSettings, VehicleStart
from cav_core.timing import ROUNDING, STEP, step_time
from cav_core.vehicle.actuators import Actuators
from cav_core.vehicle.bicycle import rounded_heading
from merge_world.humans.driver import Human
from merge_world.humans.route import Routes
from merge_world.humans.scene import Scene
from merge_world.traffic.arrivals import Traffic
from merge_world.traffic.brake_events import BrakeEvents
from merge_world.traffic.human_model import model_for
from merge_world.traffic.replay import Replay
from merge_world.traffic.sensors import Sensors
from merge_world.traffic.starts import start_state
from merge_world.vehicles import Snapshot, Vehicle

COMMAND_TIMEOUT = 0.2  # s without a command after which a vehicle is braked, as a real car would brake itself
STANDING = 1 / 200  # share of the speed limit below which a vehicle does not count as moving
NO_LANE = -1  # in place of a lane's number, for a recorded vehicle that is in none
LONGEST_RUN = 900.0  # s, for a run without a duration, after the last departure or stop that it has waited for


class World:
    """The true state of every vehicle, step by step. It reads no setting of the planner, the MPC or the guard.

    ``bodies`` lists all that is on the road, and ``table`` has the same as the columns of ``Objects``.
    """

    def __init__(self, scenario: Scenario, pool: int | None = None, agents: Collection[str] = ()) -> None:
        """``scenario`` has its vehicles listed.

        At most ``pool`` automated arrivals are on the road at once. No arrival among the ``agents`` is a human.
        """
        self.failures = Failures()  # of the humans' models
        self.scenario, self.road = scenario, road_of(scenario)
        self.step = 0
        self.vehicles: dict[str, Vehicle] = {}  # including those that are through in this very step
        self.traffic = Traffic(scenario, agents)
        self.pool, self._tracks, self._last_motion = pool, 0, 0.0
        self._last_awaited = 0.0  # s
        self._sensors = Sensors(scenario)
        self.brakes = BrakeEvents(scenario.events)
        self._blindings = [event for event in scenario.events if event.do == "sensors_off"]
        self._outages = [event for event in scenario.events if event.do != "brake" and event.duration is not None]
        self._replay = Replay(scenario.recorded)
        self._scene = Scene(self.road.speed_limit, scenario.humans.reaction)
        self._routes = Routes(self.road, self._scene)
        for start in scenario.vehicles or ():
            if not start.time:
                self._enter(start, 0.0)
        self._survey()
        self._follow_events()
        self._sensors.record(self.time, self._track_numbers(), self.table)

    @property
    def time(self) -> float:
        """In s since the start."""
        return step_time(self.step)

    @property
    def over(self) -> bool:
        """Whether the run has ended: by its duration, or else because all are through or nothing moves."""
        if self.scenario.duration is not None:
            return self.time >= self.scenario.duration - ROUNDING
        stalled = self.time - self._last_motion >= self.scenario.world_model.stall_time
        if stalled or self.time >= self._last_awaited + LONGEST_RUN:
            return True
        is_to_come = bool(self.traffic.to_depart or self.traffic.departing)
        return not is_to_come and all(vehicle.is_through for vehicle in self.vehicles.values())

    def automated(self) -> dict[str, Vehicle]:
        """The vehicles that need a command in this step."""
        return {name: v for name, v in self.vehicles.items() if v.human is None and not v.is_through}

    def odometry(self, name: str) -> Odometry:
        """What a vehicle's odometry gives in this step."""
        vehicle = self.vehicles[name]
        return self._sensors.odometry(vehicle.track, vehicle.state)

    def objects(self, name: str) -> Objects | None:
        """What its sensors give in this step, if anything."""
        vehicle = self.vehicles[name]
        return (
            None
            if self._blindings and self.is_blind(name)
            else self._sensors.seen_by(vehicle.track, vehicle.state.point)
        )

    def lane_number(self, body: Snapshot) -> int:
        """That of the lane which a body's centre is in, within that lane's route."""
        graph, vehicle = self.road.graph, self.vehicles.get(body.name)
        if vehicle:
            return graph.positions[vehicle.lane].number
        name = graph.nearest(body.state.point)
        s, offset = graph.lanes[name].locate(body.state.point)
        return graph.positions[name].number if abs(offset) < graph.lanes[name].width(s) else NO_LANE

    def is_blind(self, name: str) -> bool:
        """Whether an event has switched its sensors off."""
        return any(event.vehicle == name and event.lasts_at(self.time) for event in self._blindings)

    def place(self, measured: Mapping[str, Odometry]) -> None:
        """Before the first step: put external vehicles where they really are."""
        for name, state in measured.items():
            vehicle = self.vehicles[name]
            vehicle.external, vehicle.state = True, _rounded(state, self.time)
            vehicle.s, vehicle.lane = vehicle.route.locate(state.point), self.road.graph.nearest(state.point)
        self._survey()
        self._sensors = Sensors(self.scenario)
        self._sensors.record(self.time, self._track_numbers(), self.table)

    def advance(self, commands: Mapping[str, Command], measured: Mapping[str, Odometry] | None = None) -> None:
        """Move on by one step. A vehicle without a new command keeps its last one until that times out.

        An external vehicle is where it was ``measured``; without a measurement, it is taken to obey its commands.
        """
        time = self.time
        braking = {name: event.accel for name, event in self.brakes.acting.items()}
        self._scene.begin_step({self.vehicles[name].track for name in braking if name in self.vehicles})
        for row, (name, vehicle) in enumerate(self.vehicles.items()):
            if vehicle.human:
                vehicle.command = vehicle.human.drive(vehicle.state, vehicle.s, row)
            elif name in commands:
                vehicle.command = command if (command := commands[name]).time == time else command._replace(time=time)
        self.step += 1
        self.vehicles = {name: vehicle for name, vehicle in self.vehicles.items() if not vehicle.is_through}
        for name, vehicle in self.vehicles.items():
            forced = braking.get(name)
            if forced is None and time - vehicle.command.time > COMMAND_TIMEOUT - ROUNDING:
                forced = -min(self.scenario.world_model.brake, vehicle.body.max_accel)
            self._move(vehicle, forced, measured.get(name) if measured else None)
        self._survey()
        if self.traffic.to_depart or self.brakes.held:
            self._last_awaited = self._last_motion = self.time
        elif self.scenario.duration is None and self._may_move_on():
            self._last_motion = self.time
        if self.scenario.traffic or self.traffic.to_depart or self.traffic.departing:
            self._let_arrivals_in()
        self._follow_events()
        self._sensors.record(self.time, self._track_numbers(), self.table)

    def _follow_events(self) -> None:
        if self.brakes.events:
            self.brakes.update(self.time, {name: vehicle.state.speed for name, vehicle in self.vehicles.items()})

    def _may_move_on(self) -> bool:
        """Whether any body moves, a recorded one too, or a vehicle's radio or sensors are off and will come back."""
        standing = STANDING * self.road.speed_limit
        return any(abs(body.state.speed) > standing for body in self.bodies) or any(
            event.vehicle in self.vehicles and event.lasts_at(self.time) for event in self._outages
        )

    def _let_arrivals_in(self) -> None:
        free = math.inf
        if self.pool:
            free = float(
                self.pool - len(self.automated().keys() - {start.id for start in self.scenario.vehicles or ()})
            )
        for arrival in self.traffic.entering(self.time, self._scene.in_lane, free):
            self._enter(arrival.start, arrival.time)
            self._survey()

    def _enter(self, start: VehicleStart, scheduled: float) -> None:
        scenario, body = self.scenario, self.scenario.body(start)
        human, actuators = None, Actuators(body, scenario.plant)
        if start.driver == "human":
            by_hand, model = _driven_by_hand(scenario, start, body), model_for(scenario, start, self.failures)
            human, actuators = Human(scenario, start, by_hand, self._scene, self._routes, model), Actuators(by_hand)
        state = _rounded(start_state(self.road, start, self.time), self.time)
        coasting = Command(self.time, start.speed, 0.0, 0.0)
        self._tracks += 1
        self.vehicles[start.id] = Vehicle(
            start=start,
            track=self._tracks,
            route=self.road.route_of(start),
            body=body,
            actuators=actuators,
            human=human,
            scheduled=scheduled,
            state=state,
            s=start.s,
            lane=self.road.lane_of(start) or start.route,
            command=coasting,
        )

    def _move(self, vehicle: Vehicle, forced_accel: float | None, measured: Odometry | None) -> None:
        before = vehicle.state
        driven = vehicle.actuators.drive(before, vehicle.command, forced_accel)
        vehicle.state = _rounded(measured or driven, self.time)
        vehicle.accel = (vehicle.state.speed - before.speed) / STEP
        vehicle.s = vehicle.route.locate(vehicle.state.point, vehicle.s)
        if self.road.has_lanes:
            vehicle.lane = self.road.graph.followed(vehicle.lane, vehicle.state.point, vehicle.s)

    def _survey(self) -> None:
        """List every body as it is now."""
        self.bodies = [
            Snapshot(name, v.driver, v.track, v.state, v.accel, v.actuators.steer, v.body.length, v.body.width)
            for name, v in self.vehicles.items()
        ]
        self.bodies += self._replay.bodies(self.time)
        numbers: list[float] = []
        for body in self.bodies:
            numbers += (
                body.state.x,
                body.state.y,
                body.state.heading,
                body.state.speed,
                body.accel,
                body.length,
                body.width,
            )
        self.table: Array = np.fromiter(numbers, float, len(numbers)).reshape(-1, OBJECT_COLUMNS)
        self._scene.survey([body.track for body in self.bodies], self.table)

    def _track_numbers(self) -> Array:
        return np.array(self._scene.tracks, np.uint32)


def _driven_by_hand(scenario: Scenario, start: VehicleStart, body: VehicleSettings) -> VehicleSettings:
    """A human's car answers at once, and brakes at humans.max_brake, unless its entry or its class says otherwise."""
    instant = {"delay": 0.0, "accel_lag": 0.0, "steer_lag": 0.0, "min_speed": 0.0}
    limits = {"max_accel": scenario.humans.max_brake, "engine_accel": None}
    limits |= scenario.classes[scenario.class_of(start)].model_dump(include=set(limits), exclude_none=True)
    return body.model_copy(update=instant | limits | start.model_dump(include=set(ACTUATORS), exclude_none=True))


def _rounded(state: Odometry, time: float) -> Odometry:
    """With a heading that comes back the same from a quaternion, once that is rounded likewise."""
    return Odometry(time, state.x, state.y, rounded_heading(math.remainder(state.heading, math.tau)), state.speed)
