"""Finds a part by its name: a built-in one, or one that another package offers as an entry point."""

from __future__ import annotations

from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import TypeVar, cast

from cav_core.errors import InputError

Part = TypeVar("Part")


def find(key: str, name: str, group: str, builtin: Mapping[str, Part]) -> Part:
    """The part that the setting ``key`` names, from ``builtin`` or the entry-point group ``cav_merge.<group>``."""
    if name in builtin:
        return builtin[name]
    offered = entry_points(group=f"cav_merge.{group}")
    if name not in offered.names:
        raise InputError(f"{key}: {name!r} is unknown; allowed: {', '.join([*builtin, *sorted(offered.names)])}")
    try:
        return cast(Part, offered[name].load())
    except (ImportError, AttributeError) as error:
        raise InputError(f"{key}: {name!r} is installed but cannot be loaded: {error}") from error
