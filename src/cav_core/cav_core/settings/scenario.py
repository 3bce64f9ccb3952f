"""A whole scenario."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator

from cav_core.settings.classes import CAR, LIMITS, TRUCK, VehicleClass, completed
from cav_core.settings.declaring import MAX_DURATION, Name, Option, Section, setting
from cav_core.settings.humans import HumanSettings
from cav_core.settings.on_board import (
    GuardSettings,
    MpcSettings,
    PlannerSettings,
    PolicySettings,
    SensorSettings,
    V2xSettings,
)
from cav_core.settings.road import JunctionSettings, RoadSettings
from cav_core.settings.vehicles import ACTUATORS, CarSettings, VehicleSettings, VehicleStart
from cav_core.settings.world import (
    Demand,
    Detector,
    Event,
    FlowSettings,
    PlantSettings,
    RecordedVehicle,
    RosSettings,
    StartSettings,
    WorldSettings,
)

FORMAT_VERSION = 3
MAX_VEHICLES = 500


@dataclass(frozen=True)
class Origin:
    """What a scenario was loaded from. This is no setting, and plays no part when two scenarios are compared."""

    source: str = field(default="", compare=False)  # a built-in name, or a file's name without its folder
    callables: Mapping[str, Callable[..., Any]] = field(default_factory=dict, compare=False)  # by their parts' names
    dropped: tuple[str, ...] = field(default=(), compare=False)  # the retired settings that it had changed


class Scenario(Section):
    """All settings of a run. The world and plug-ins get it whole, and a built-in core only a ``Briefing``."""

    version: int = setting(
        FORMAT_VERSION,
        "",
        "The version of the file format. A file that states none is of version 1.",
        low=1,
        high=FORMAT_VERSION,
    )
    preset: Name | None = setting(
        None, "", "The published method, as paper or paper_script. Default: the method with all repairs."
    )
    seed: int = setting(
        0, "", "The seed of the random start, the arrivals, the radio's losses and the sensors' noise.", 0, 2**63 - 1
    )
    duration: float | None = setting(
        None,
        "s",
        "The length of the run. Default: until all vehicles are through, or nothing moves.",
        low=0.1,
        high=MAX_DURATION,
    )
    clock: Literal["realtime", "strict", "lockstep"] = setting(
        "realtime",
        "",
        "On ROS, realtime follows the wall clock but waits for late nodes, strict never waits, and lockstep ignores "
        "the wall clock.",
    )
    road: RoadSettings = RoadSettings()
    junction: JunctionSettings = JunctionSettings()
    start: StartSettings = StartSettings()
    vehicle: VehicleSettings = VehicleSettings()
    classes: dict[Name, VehicleClass] = setting(
        {}, "", "The classes of vehicles, by their names. car and truck always exist.", validate_default=True
    )
    plant: PlantSettings = PlantSettings()
    world_model: WorldSettings = WorldSettings()
    vehicles: Annotated[tuple[VehicleStart, ...], Field(max_length=MAX_VEHICLES)] | None = setting(
        None, "", "The listed vehicles, or the path of a CSV file that lists them. Default: a random start."
    )
    recorded: tuple[RecordedVehicle, ...] = setting((), "", "Vehicles that replay a track, and react to nothing.")
    traffic: dict[Name, Demand] = setting(
        {},
        "1/h",
        "The number of vehicles that arrive at random on each route, over all its lanes. With pairs of [time, number], "
        "it is linear between them, and constant before and after.",
    )
    flow: FlowSettings = FlowSettings()
    detectors: tuple[Detector, ...] = setting((), "", "The places at which traffic is counted.")
    humans: HumanSettings = HumanSettings()
    events: tuple[Event, ...] = setting((), "", "Faults that happen to vehicles during the run.")
    planner: PlannerSettings = PlannerSettings()
    policy: PolicySettings = PolicySettings()
    mpc: MpcSettings = MpcSettings()
    guard: GuardSettings = GuardSettings()
    sensors: SensorSettings = SensorSettings()
    v2x: V2xSettings = V2xSettings()
    external: tuple[Name, ...] = setting(
        (), "", "The ids of the vehicles that a driver node moves on ROS, in place of the world."
    )
    car: CarSettings = CarSettings()
    cars: dict[Name, CarSettings] = setting(
        {}, "", "The settings of the section car for single external vehicles, by their ids."
    )
    ros: RosSettings = RosSettings()
    options: dict[Name, dict[Name, Option]] = setting(
        {}, "", "The parameters of plug-ins, by the plug-in's name and then by the parameter's name."
    )
    _origin: Origin = PrivateAttr(default_factory=Origin)

    @field_validator("classes")
    @classmethod
    def _complete(cls, classes: dict[str, VehicleClass], info: ValidationInfo) -> dict[str, VehicleClass]:
        road, vehicle = info.data.get("road", RoadSettings()), info.data.get("vehicle", VehicleSettings())
        return completed(classes, vehicle, road.truck_length)

    @property
    def origin(self) -> Origin:
        """What it was loaded from."""
        return self._origin

    def with_origin(self, origin: Origin) -> Scenario:
        """A copy with the same settings."""
        copy = self.model_copy()
        copy._origin = origin
        return copy

    def car_of(self, name: str) -> CarSettings | None:
        """An external vehicle's settings, or None for any other."""
        if name not in self.external:
            return None
        return self.car.model_copy(update=self.cars.get(name, self.car).model_dump(exclude_none=True))

    def time_can_wait(self) -> bool:
        """Whether a run on ROS holds its time until late nodes have finished. A real car cannot be held."""
        return self.clock != "strict" and not self.external

    def class_of(self, start: VehicleStart) -> str:
        """The name of a vehicle's class, which is a key of ``classes``. If it names none, its length decides."""
        if start.class_:
            return start.class_
        car = self.car_of(start.id)
        length = (car and car.length) or start.length or self.classes[CAR].length or self.vehicle.length
        return TRUCK if length >= self.road.truck_length else CAR

    def body(self, start: VehicleStart) -> VehicleSettings:
        """One vehicle's settings, with the wheelbase filled in. Its own beat its class's, which beat ``vehicle``.

        One that names no class has the size of a car where it gives none, even if its length makes it a truck.
        """
        usual, sized, car = self.vehicle, self.classes[start.class_ or CAR], self.car_of(start.id)
        values = self.classes[self.class_of(start)].model_dump(include=set(LIMITS), exclude_none=True)
        size = {"length": start.length, "width": start.width, "wheelbase": start.wheelbase}
        actuators = start.model_dump(include=set(ACTUATORS), exclude_none=True)
        if car:
            values |= car.model_dump(include=set(VehicleSettings.model_fields), exclude_none=True)
            size = {key: values.get(key, value) for key, value in size.items()}
            if start.id in self.cars:
                actuators |= self.cars[start.id].model_dump(include=set(ACTUATORS), exclude_none=True)
        length = size["length"] or sized.length or usual.length
        if sized.wheelbase:
            wheelbase = length * sized.wheelbase / (sized.length or usual.length)
        else:
            wheelbase = length * (usual.wheelbase or usual.length) / usual.length
        width, wheelbase = size["width"] or sized.width or usual.width, size["wheelbase"] or wheelbase
        return usual.model_copy(update=values | actuators | {"length": length, "width": width, "wheelbase": wheelbase})

    @property
    def usual_body(self) -> VehicleSettings:
        """That of a vehicle which names no class and has no values of its own, as in a random start."""
        return self.body(VehicleStart(id=" ", route=" ", s=0, speed=0))

    def reaction(self, body: VehicleSettings) -> float:
        """Seconds from a leader's braking to this body's own."""
        return self.guard.reaction_of(body, self.sensors)

    def own_cruise(self, start: VehicleStart) -> float | None:
        """The speed that a vehicle wants, in m/s: its own, or else its class's if that is below the limit."""
        of_class = self.classes[self.class_of(start)].cruise
        return start.cruise or (of_class if of_class and of_class < self.road.speed_limit else None)

    def cruise(self, start: VehicleStart) -> float:
        """The speed that a vehicle wants, in m/s."""
        return min(self.own_cruise(start) or self.road.speed_limit, self.road.speed_limit)
