"""Every setting, declared once with its unit, range, default and meaning."""

from cav_core.settings.classes import CAR, TRUCK, VehicleClass
from cav_core.settings.declaring import MAX_DURATION, Coordinate, Name, Option, Polygon, Section, Topic, Weight, setting
from cav_core.settings.humans import HumanSettings
from cav_core.settings.on_board import (
    GuardSettings,
    MpcSettings,
    PlannerSettings,
    PolicySettings,
    SensorSettings,
    V2xSettings,
)
from cav_core.settings.road import JunctionSettings, LaneSpan, RoadSettings, RouteSettings
from cav_core.settings.scenario import FORMAT_VERSION, MAX_VEHICLES, Origin, Scenario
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

__all__ = [
    "ACTUATORS",
    "CAR",
    "FORMAT_VERSION",
    "MAX_DURATION",
    "MAX_VEHICLES",
    "TRUCK",
    "CarSettings",
    "Coordinate",
    "Demand",
    "Detector",
    "Event",
    "FlowSettings",
    "GuardSettings",
    "HumanSettings",
    "JunctionSettings",
    "LaneSpan",
    "MpcSettings",
    "Name",
    "Option",
    "Origin",
    "PlannerSettings",
    "PlantSettings",
    "PolicySettings",
    "Polygon",
    "RecordedVehicle",
    "RoadSettings",
    "RosSettings",
    "RouteSettings",
    "Scenario",
    "Section",
    "SensorSettings",
    "StartSettings",
    "Topic",
    "V2xSettings",
    "VehicleClass",
    "VehicleSettings",
    "VehicleStart",
    "Weight",
    "WorldSettings",
    "setting",
]
