"""Message definitions for a computer that has no ROS."""

from __future__ import annotations

from functools import cache

from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from cav_tools.ros_environment import INTERFACES


@cache
def known_types() -> Typestore:
    """The project's messages, and the standard ones. Those that a run uses have had the same fields since Humble."""
    store, own = get_typestore(Stores.ROS2_JAZZY), {}
    for path in sorted(INTERFACES.glob("*/*.msg")):
        own.update(get_types_from_msg(path.read_text(encoding="utf-8"), f"{path.parent.name}/msg/{path.stem}"))
    store.register(own)
    return store


def types_for(kind: str, definition: str) -> Typestore:
    """By a bag's own definition where it has one, so that it stays readable when a message gains a field."""
    if not definition:
        return known_types()
    store = get_typestore(Stores.EMPTY)
    store.register(get_types_from_msg(definition, kind))
    return store
