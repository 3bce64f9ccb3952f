"""Settings as ROS parameters: read once from a node's overrides, and then offered to ``ros2 param``.

A ROS parameter can be neither null nor a list of mappings. Such a value is JSON text, both ways.
"""

from __future__ import annotations

import json
from array import array
from collections.abc import Collection, Mapping
from functools import lru_cache, reduce
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node

from cav_core.config import schema
from cav_core.errors import InputError
from cav_core.settings import Scenario

OF_RCLPY = ("use_sim_time", "start_type_description_service", "qos_overrides")
READ_ONCE = "It is read once, at the start."

OwnParameters = Mapping[str, tuple[Any, str]]  # the default and the meaning of those that are no settings


def parameter(node: Node, name: str, default: Any) -> Any:
    """Its value, which must have the default's type."""
    value = node.get_parameter(name).value if node.has_parameter(name) else default
    if not isinstance(value, type(default)):
        raise InputError(f"the parameter {name} is {value!r}; allowed: a {type(default).__name__}")
    return value


def setting_overrides(node: Node, own: Collection[str]) -> tuple[str, ...]:
    """Every parameter besides the node's ``own`` is a setting, and becomes a ``KEY=VALUE``."""
    found = []
    for name, each in sorted(node.get_parameters_by_prefix("").items()):
        if name not in own and name.split(".")[0] not in OF_RCLPY:
            value = each.value.tolist() if isinstance(each.value, array) else each.value
            is_json = isinstance(value, str) and (value == "null" or value.startswith(("[", "{")))
            found.append(f"{name}={value if is_json else json.dumps(value, ensure_ascii=False)}")
    return tuple(found)


def offer_settings(node: Node, scenario: Scenario | None, own: OwnParameters) -> None:
    """Declare each setting with the value that is in force, and refuse every change, as none would take effect."""
    offered = [
        (name, parameter(node, name, default), ParameterDescriptor(description=f"{meaning} {READ_ONCE}"))
        for name, (default, meaning) in own.items()
        if default != [] or node.has_parameter(name)  # an empty list has no type
    ]
    settings = _described(scenario.model_dump_json()) if scenario else []
    offered += [setting for setting in settings if setting[0] not in own]
    for name, _, _ in offered:
        if node.has_parameter(name):
            node.undeclare_parameter(name)
    node.declare_parameters("", offered, ignore_override=True)

    def refuse_changes(parameters: list[Any]) -> Any:
        for each in parameters:
            is_new = not node.has_parameter(each.name) or each.value != node.get_parameter(each.name).value
            if is_new and each.name.split(".")[0] not in OF_RCLPY:
                reason = f"{each.name} is read once, at the start, so a change now would have no effect"
                advice = "" if each.name in own else f'; start again with set:="{each.name}=VALUE" or with --set'
                return SetParametersResult(successful=False, reason=reason + advice)
        return SetParametersResult(successful=True)

    node.add_on_set_parameters_callback(refuse_changes)


@lru_cache(maxsize=1)  # a vehicle's three nodes share them
def _described(scenario_json: str) -> list[tuple[str, Any, Any]]:
    values, described = json.loads(scenario_json), []
    for key, declaration in schema.declared().items():
        value = _as_parameter(reduce(dict.__getitem__, key.split("."), values))
        described.append((key, value, _descriptor(declaration, value)))
    return described


def _as_parameter(value: Any) -> Any:
    is_flat_list = isinstance(value, list) and value and all(isinstance(item, float | str) for item in value)
    return (
        value if is_flat_list or isinstance(value, bool | int | float | str) else json.dumps(value, ensure_ascii=False)
    )


def _descriptor(declaration: schema.Node, value: Any) -> Any:
    unit = f" Unit: {declaration['unit']}." if "unit" in declaration else ""
    descriptor = ParameterDescriptor(
        description=declaration.get("description", "") + unit,
        additional_constraints=f"Allowed: {schema.allowed(declaration)}. {READ_ONCE}",
        dynamic_typing=True,  # or 10 for 10.0 would be refused for its type, and not for the real reason
    )
    low, high = declaration.get("minimum"), declaration.get("maximum")
    if low is not None and high is not None:
        if type(value) is float:
            descriptor.floating_point_range = [FloatingPointRange(from_value=float(low), to_value=float(high))]
        elif type(value) is int:
            descriptor.integer_range = [IntegerRange(from_value=int(low), to_value=int(high), step=1)]
    return descriptor
