"""The settings of bodies and actuators: for all vehicles, for a listed one, and for a real car."""

from __future__ import annotations

from typing import Any, Literal

from pydantic import ConfigDict, SerializerFunctionWrapHandler, model_serializer

from cav_core.settings.declaring import MAX_DURATION, Coordinate, Name, Section, Topic, setting
from cav_core.settings.road import MAX_LANES

ACTUATORS = ("max_accel", "engine_accel", "delay", "accel_lag", "steer_lag")  # which a listed vehicle may set itself


class VehicleSettings(Section):
    """The body and the actuators of every vehicle that has none of its own."""

    length: float = setting(3.5, "m", "The length of the body (L_V).", 0.05, 30)
    width: float = setting(1.7, "m", "The width of the body (W_V).", 0.05, 5)
    wheelbase: float | None = setting(
        None, "m", "The distance between the axles. The body's centre is midway. Default: the length.", 0.02, 30
    )
    max_accel: float = setting(7.0, "m/s²", "The limit on both acceleration and braking.", 0.1, 9.5)
    engine_accel: float | None = setting(
        2.4, "m/s²", "A lower limit on acceleration alone. With null, only max_accel applies.", 0.1, 9.5
    )
    min_speed: float = setting(0.0, "m/s", "The lowest speed setpoint that moves the vehicle.", 0, 5)
    max_steer: float = setting(0.5934, "rad", "The limit on the steering angle.", 0.05, 1.2)
    steer_rate: float | None = setting(
        0.7, "rad/s", "The limit on how fast the steering angle changes. With null there is none.", 0.01, 100
    )
    delay: float = setting(0.0, "s", "The time from a command to the start of its effect.", 0, 1)
    accel_lag: float = setting(0.0, "s", "The time constant with which the acceleration follows its command.", 0, 2)
    steer_lag: float = setting(0.0, "s", "The time constant with which the steering follows its command.", 0, 2)
    integrator: Literal["midpoint", "euler"] = setting(
        "midpoint", "", "How the bicycle model is integrated. The paper uses euler (eq. 13)."
    )


def as_for_vehicle(name: str) -> Any:
    """One of a vehicle's settings again, with its unit and range, for a car that may differ in it."""
    field = VehicleSettings.model_fields[name]
    low, high = field.metadata
    unit = field.json_schema_extra["unit"] if isinstance(field.json_schema_extra, dict) else ""
    return setting(None, str(unit), f"This vehicle's own value of vehicle.{name}.", low.ge, high.le)


class VehicleStart(Section):
    """One vehicle that is listed, or arrives."""

    model_config = ConfigDict(populate_by_name=True)

    id: Name = setting(..., "", "The vehicle's name.")
    route: Name = setting(..., "", "The route that it drives.")
    s: float = setting(..., "m", "The distance along the route at which its centre starts.", -1e6, 1e6)
    speed: float = setting(..., "m/s", "Its speed at the start.", 0, 70)
    time: float = setting(0.0, "s", "The time at which it enters, or as soon after as it has room.", 0, MAX_DURATION)
    lane: int | None = setting(None, "", "The lane in which it starts. Default: the slowest there.", 0, MAX_LANES - 1)
    class_: Name | None = setting(
        None, "", "Its class. Default: truck from a length of road.truck_length on, and else car.", alias="class"
    )
    length: float | None = setting(None, "m", "Its length. Default: that of its class.", 0.05, 30)
    width: float | None = setting(None, "m", "Its width. Default: that of its class.", 0.05, 5)
    wheelbase: float | None = setting(
        None, "m", "Its wheelbase. Default: that of its class, scaled with the length.", 0.02, 30
    )
    driver: Literal["cav", "human"] = setting("cav", "", "Whether it is automated (cav) or has a human driver.")
    cruise: float | None = setting(
        None, "m/s", "The speed that it wants on a free road. Default: that of its class, or the speed limit.", 0.1, 70
    )
    through: float | None = setting(
        None, "m", "The s at which it leaves the run. Default: that of its route.", -1e6, 1e6
    )
    max_accel: float | None = as_for_vehicle("max_accel")
    engine_accel: float | None = as_for_vehicle("engine_accel")
    delay: float | None = as_for_vehicle("delay")
    accel_lag: float | None = as_for_vehicle("accel_lag")
    steer_lag: float | None = as_for_vehicle("steer_lag")
    planner: Name | None = setting(None, "", "An automated vehicle's own value of planner.method.")
    model: Name | None = setting(None, "", "A human driver's own value of humans.model.")

    @model_serializer(mode="wrap")
    def _with_the_key_class(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Python reserves the word, so only the attribute has an underscore."""
        return {key.removesuffix("_"): value for key, value in dump(self).items()}


class CarSettings(Section):
    """External vehicles. A car's entry in ``cars`` overrides ``car``, which overrides the defaults."""

    origin: Literal["start"] | tuple[Coordinate, Coordinate, float] | None = setting(
        None,
        "m, rad",
        "The odometry's origin in the map as [x, y, yaw], or start if it reads zero at the vehicle's start. Default: "
        "the odometry's frame is map, or /tf leads there.",
    )
    point: Literal["centre", "rear_axle"] | None = setting(
        None, "", "The point of the car that the odometry tracks. Default: centre."
    )
    smoothing: float | None = setting(None, "s", "The time constant of the filter on the position. Default: 0.2.", 0, 5)
    jump: float | None = setting(
        None, "m", "A jump in position by more than this stops the car. Default: half its length.", 0.01, 100
    )
    odom_topic: Topic | None = setting(
        None, "", "The topic of its odometry. Default: odom, in the vehicle's namespace."
    )
    drive_topic: Topic | None = setting(
        None, "", "The topic of its commands. Default: drive, in the vehicle's namespace."
    )
    twist_topic: Topic | None = setting(
        None, "", "A topic on which each command is also published as a Twist. Default: none."
    )
    twist_stamped_topic: Topic | None = setting(
        None, "", "A topic on which each command is also published as a TwistStamped. Default: none."
    )
    length: float | None = as_for_vehicle("length")
    width: float | None = as_for_vehicle("width")
    wheelbase: float | None = as_for_vehicle("wheelbase")
    max_accel: float | None = as_for_vehicle("max_accel")
    engine_accel: float | None = as_for_vehicle("engine_accel")
    min_speed: float | None = as_for_vehicle("min_speed")
    max_steer: float | None = as_for_vehicle("max_steer")
    steer_rate: float | None = as_for_vehicle("steer_rate")
    delay: float | None = as_for_vehicle("delay")
    accel_lag: float | None = as_for_vehicle("accel_lag")
    steer_lag: float | None = as_for_vehicle("steer_lag")
