"""Brings the layers of an older scenario up to today's version. ``retired`` has the settings that are gone.

In version 1 the world has no settings of its own, and uses the controller's. So wherever such a layer sets one of
those, it sets the world's to match.

Before version 3 a truck is a long car. It stays one in the scenario of a stored run, which says how that run was
driven, so that a bag's commands can be computed again.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from cav_core.config.layers import Layer, merged
from cav_core.config.schema import declared
from cav_core.settings import FORMAT_VERSION, TRUCK, RoadSettings, WorldSettings

FIRST_VERSION, WITH_CLASSES = 1, 3
LONG_CAR = dict.fromkeys(("wheelbase", "cruise", "max_accel", "engine_accel"))
PATIENCES = 3  # times planner.patience, for which version 1 waits at least before it ends a run as stalled
FALLS_BACK_ON = {
    "brake": ("guard", "brake"),
    "reaction": ("guard", "reaction"),
    "margin": ("guard", "margin"),
    "within_sight": ("guard", "enabled"),
    "comfort_accel": ("planner", "comfort_accel"),
    "standstill_gap": ("planner", "standstill_gap"),
    "time_gap": ("planner", "time_gap"),
    "lateral_accel": ("mpc", "lateral_accel"),
}


def version_of(layer: Layer) -> int:
    """That of a file, whatever its base's is."""
    return int(layer.get("version", FIRST_VERSION))


def is_of_a_run(layer: Layer) -> bool:
    """Whether it lists about every setting, as the scenario.yaml of a run does."""
    listed = sum(len(value) if isinstance(value, dict) else 1 for value in layer.values())
    return "preset" in layer and listed >= len(declared()) / 2


def upgraded(layers: Iterable[tuple[Layer, int]]) -> list[Layer]:
    """The layers in today's version, from each with its own version.

    A layer is one source of settings, and later ones override earlier ones. A key of ``world_model`` that a layer
    of version 1 sets itself is never replaced by an implied one.
    """
    found, set_explicitly = [], set[str]()
    for layer, version in layers:
        world = layer.get("world_model", {})
        if version == FIRST_VERSION:
            set_explicitly |= world.keys()
            world = {key: value for key, value in _implied_world(layer).items() if key not in set_explicitly} | world
        if version < WITH_CLASSES and is_of_a_run(layer) and _has_trucks(layer):
            layer = merged({"classes": {TRUCK: LONG_CAR}}, layer)
        found.append(layer | {"version": FORMAT_VERSION, "world_model": world})
    return found


def _has_trucks(layer: Layer) -> bool:
    bodies = [layer.get("vehicle", {}), layer.get("car", {}), *layer.get("cars", {}).values()]
    lengths = [body.get("length") or 0.0 for body in (*bodies, *(layer.get("vehicles") or ())) if body]
    truck_length = layer.get("road", {}).get("truck_length", RoadSettings().truck_length)
    return bool(layer.get("flow", {}).get("truck_share") or max(lengths, default=0.0) >= truck_length)


def _implied_world(layer: Layer) -> dict[str, Any]:
    world = {
        key: layer[section][name] for key, (section, name) in FALLS_BACK_ON.items() if name in layer.get(section, {})
    }
    if patience := layer.get("planner", {}).get("patience"):
        world["stall_time"] = max(WorldSettings().stall_time, PATIENCES * patience)
    return world
