"""Message definitions for a computer that has no ROS."""

from __future__ import annotations

import math
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from cav_tools.ros_environment import INTERFACES

_NO_NUMBERS = np.empty(0)
# The fields that the first release's messages lack, each with the value that it is given. They all come last.
ADDED: dict[str, dict[str, Any]] = {
    "cav_msgs/msg/BridgeStatus": {"error": "", "sent_packets": 0, "airtime": 0.0, "busy_ratio": math.nan},
    "cav_msgs/msg/ControlStatus": {"by_radio": False, "error": "", "decisions": [], "heard": []},
    "cav_msgs/msg/PlanStatus": {"error": "", "decisions": []},
    "cav_msgs/msg/Plans": {
        "abilities": _NO_NUMBERS,
        "humans": _NO_NUMBERS,
        "human_routes": [],
        "lanes": [],
        "requests": _NO_NUMBERS,
    },
    "cav_msgs/msg/Presence": {"slot": np.empty(0, np.int64), "process": 0},
    "cav_msgs/msg/Reference": {"lane": ""},
    "cav_msgs/msg/Tick": {"run": "", "blind": [], "awaited": [], "stop_reason": "", "held": []},
    "cav_msgs/msg/Trace": {"lane": np.empty(0, np.int32)},
    "cav_msgs/msg/Trajectories": {"abilities": _NO_NUMBERS},
}


@cache
def known_types(first_release: bool = False) -> Typestore:
    """The project's messages, and the standard ones. Those that a run uses have had the same fields since Humble."""
    store, own = get_typestore(Stores.ROS2_JAZZY), {}
    for path in sorted(INTERFACES.glob("*/*.msg")):
        own.update(get_types_from_msg(path.read_text(encoding="utf-8"), f"{path.parent.name}/msg/{path.stem}"))
    for kind, added in ADDED.items() if first_release else ():
        constants, fields = own[kind]
        own[kind] = constants, [field for field in fields if field[0] not in added]
    store.register(own)
    return store


def types_for(kind: str, definition: str) -> Typestore:
    """By a bag's own definition where it has one, so that it stays readable when a message gains a field."""
    if not definition:
        return known_types()
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition, kind))
    return store


def decoded(data: bytes, kind: str, types: Typestore) -> Any:
    """A message with all of today's fields, whichever release recorded it."""
    try:
        message = types.deserialize_cdr(data, kind)
    except Exception:  # generated code, on too few bytes
        if kind not in ADDED or types is not known_types():
            raise
        message = _of_an_older_release(data, kind)
    for name, value in ADDED.get(kind, {}).items():
        if not hasattr(message, name):
            setattr(message, name, value)
    return message


def _of_an_older_release(data: bytes, kind: str) -> Any:
    """By the longest definition that fits, since each release may have added fields."""
    for missing in range(1, len(ADDED[kind])):
        with suppress(Exception):
            return _without_last_fields(kind, missing).deserialize_cdr(data, kind)
    return known_types(first_release=True).deserialize_cdr(data, kind)


@cache
def _without_last_fields(kind: str, count: int) -> Typestore:
    store, today = get_typestore(Stores.EMPTY), known_types().fielddefs
    constants, fields = today[kind]
    store.register({**today, kind: (constants, fields[:-count])})
    return store
