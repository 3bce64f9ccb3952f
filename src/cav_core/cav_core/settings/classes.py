"""Classes of vehicles: the two that are built in, and what a class takes where it gives no value."""

from __future__ import annotations

from collections.abc import Mapping

from cav_core.settings.declaring import Section, setting
from cav_core.settings.vehicles import VehicleSettings

CAR, TRUCK = "car", "truck"
LIMITS = ("max_accel", "engine_accel")
# The car is SUMO's default electric one, a Kia Soul EV. The truck is a rigid one with three axles, partly laden.
CAR_LOAD = {"mass": 1830.0, "drag_area": 0.91, "rolling_resistance": 0.01}
TRUCK_LOAD = {"mass": 20_000.0, "drag_area": 6.0, "rolling_resistance": 0.007}
TRUCK_LENGTH, TRUCK_WIDTH, TRUCK_CRUISE = 12.0, 2.5, 23.6  # m, m, m/s
TRUCK_LIMITS = {"max_accel": 6.0, "engine_accel": 0.8}  # m/s²
TRUCK_WHEELBASE = 0.5  # share of its length


class VehicleClass(Section):
    """A class of vehicles, automated or not. Where it has null, the section ``vehicle`` holds."""

    length: float | None = setting(None, "m", "The length of the body. A truck's is 12.", 0.05, 30)
    width: float | None = setting(None, "m", "The width of the body. A truck's is 2.5.", 0.05, 5)
    wheelbase: float | None = setting(None, "m", "The wheelbase. A truck's is half its length.", 0.02, 30)
    cruise: float | None = setting(
        None, "m/s", "The speed that it wants on a free road, up to the limit. A truck's is 23.6.", 0.1, 70
    )
    max_accel: float | None = setting(None, "m/s²", "Its hardest braking. A truck's is 6.", 0.1, 9.5)
    engine_accel: float | None = setting(None, "m/s²", "Its highest acceleration. A truck's is 0.8.", 0.1, 9.5)
    mass: float = setting(CAR_LOAD["mass"], "kg", "Its mass with its load. A truck's is 20,000.", 0.01, 200_000)
    drag_area: float = setting(
        CAR_LOAD["drag_area"], "m²", "Its frontal area, multiplied by its drag coefficient. A truck's is 6.", 0, 30
    )
    rolling_resistance: float = setting(
        CAR_LOAD["rolling_resistance"], "", "Its coefficient of rolling resistance. A truck's is 0.007.", 0, 0.5
    )
    share: float = setting(
        0.0, "", "The share of the arrivals that are of a class that you add. For trucks, set flow.truck_share.", 0, 1
    )


def completed(
    classes: Mapping[str, VehicleClass], vehicle: VehicleSettings, truck_length: float
) -> dict[str, VehicleClass]:
    """``car``, ``truck`` and the user's classes, each with its defaults in place of the keys that it does not set.

    A user's class has the default mass and resistances of a truck if it is ``truck_length`` long, and else of a car.
    """
    found = {}
    for name, own in ({CAR: VehicleClass(), TRUCK: VehicleClass()} | dict(classes)).items():
        defaults = TRUCK_LOAD if name != CAR and (own.length or vehicle.length) >= truck_length else CAR_LOAD
        if name == TRUCK:
            defaults = _truck(own.length or TRUCK_LENGTH, vehicle, vehicle.length >= truck_length)
        values = defaults | own.model_dump(exclude_unset=True)
        found[name] = VehicleClass.model_construct(own.model_fields_set, **values)  # a default overrides no base file
    return found


def _truck(length: float, vehicle: VehicleSettings, is_truck: bool) -> dict[str, float]:
    """It is no stronger than ``vehicle``. If that ``is_truck`` itself, the limits that were changed there hold."""
    values = {"length": length, "width": TRUCK_WIDTH, "wheelbase": TRUCK_WHEELBASE * length, "cruise": TRUCK_CRUISE}
    for key, limit in TRUCK_LIMITS.items():
        usual = getattr(vehicle, key) or vehicle.max_accel
        is_changed = getattr(vehicle, key) != VehicleSettings.model_fields[key].default
        values[key] = usual if is_truck and is_changed else min(limit, usual)
    return values | TRUCK_LOAD
