"""The settings that earlier versions of the format had, and what becomes of them.

To retire a setting, delete its declaration and add it to ``RETIRED``. An older file and ``--set`` may still give it.
Its value then goes to its successors, or else is dropped, with a warning unless it is the default. In a newer file it
is an error.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, NamedTuple

from pydantic import Field

from cav_core.config.layers import Layer, merged
from cav_core.config.values import Values

DROPPED = "dropped"  # the key under which a layer holds the values that have no successor, by their dotted keys


class Retired(NamedTuple):
    """A setting as it was declared, and what takes its place."""

    since: int  # the first version of the format without it
    kind: Any  # its type, with its range
    default: Any
    advice: str
    successors: tuple[str, ...] = ()  # the key that takes its value, or one for each of its entries


def _number(low: float, high: float) -> Any:
    return Annotated[float, Field(ge=low, le=high, allow_inf_nan=False)]


_Size = tuple[Annotated[float, Field(ge=0.05, le=30)], Annotated[float, Field(ge=0.05, le=5)]]
RETIRED = {
    "flow.truck_size": Retired(
        3, _Size, (12.0, 2.5), "use classes.truck.length and classes.truck.width",
        ("classes.truck.length", "classes.truck.width"),
    ),
    "humans.merge_brake": Retired(
        3, _number(0.01, 9), 3.0, "the gaps in a merge follow from humans.least_time_gap and humans.comfort_brake"
    ),
    "humans.courtesy": Retired(3, _number(0, 1), 0.0, "every driver lets others in, within humans.comfort_brake"),
    "humans.politeness": Retired(
        3, _number(0, 1), 0.3, "a driver asks of a follower no more than humans.comfort_brake"
    ),
    "humans.change_threshold": Retired(
        3, _number(0, 9), 0.1, "humans.full_gain sets the gain in speed for which a driver changes lane"
    ),
    "humans.slow_lane_bias": Retired(
        3, _number(0, 9), 0.2, "every driver keeps to the slow side; see also road.pass_on_slow_side"
    ),
}  # fmt: skip


def take_retired(texts: dict[str, Any]) -> dict[str, Any]:
    """Take the retired settings out of a file's texts, and return them by their dotted keys."""
    found = {}
    for key in RETIRED:
        section, name = key.split(".")
        if isinstance(texts.get(section), dict) and name in texts[section]:
            found[key] = texts[section].pop(name)
    return found


def with_retired(layer: Layer, retired: Mapping[str, Any], values: Values, version: int) -> Layer:
    """A layer of this ``version`` with what becomes of its ``retired`` texts. A successor that it sets itself wins."""
    for key, text in retired.items():
        setting, place = RETIRED[key], tuple(key.split("."))
        if version >= setting.since:
            raise values.refusal(place, f"is no setting from version {setting.since} on; {setting.advice}")
        value = values.single(place, text, setting.kind)
        if not setting.successors:
            layer = merged({DROPPED: {key: value}}, layer)
        for successor, entry in zip(setting.successors, value if isinstance(value, tuple) else [value], strict=False):
            layer = merged(_nested(successor, entry), layer)
    return layer


def changed(dropped: Mapping[str, Any]) -> tuple[str, ...]:
    """The keys of those dropped values that are not their defaults."""
    return tuple(key for key, setting in RETIRED.items() if dropped.get(key, setting.default) != setting.default)


def warnings_of(keys: Iterable[str]) -> list[str]:
    """A sentence on each dropped setting."""
    return [f"{key} is no longer a setting, and has no effect: {RETIRED[key].advice}." for key in keys]


def _nested(key: str, value: Any) -> Any:
    for part in reversed(key.split(".")):
        value = {part: value}
    return value
