"""Finds a part by its name: a built-in one, or one that another package offers as an entry point."""

from __future__ import annotations

import traceback
from collections.abc import Mapping
from importlib.metadata import entry_points
from typing import TypeVar, cast

from cav_core.errors import InputError

Part = TypeVar("Part")

FAULTS = (Exception, SystemExit)  # all that a plug-in may raise, but Ctrl-C
LONGEST_CAUSE = 200  # characters


class UnfitAnswer(ValueError):
    """A plug-in's answer cannot be used. The message completes "it returned"."""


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


class Failures:
    """Keeps the first failure of each plug-in that a core calls, until the core reports it."""

    def __init__(self) -> None:
        self._unreported: list[str] = []
        self.causes: dict[str, str] = {}  # a line for each setting whose part has failed

    def note(self, key: str, name: str, error: BaseException) -> None:
        """Keep a part's error. ``key`` is the setting that names the part, and ``name`` its value."""
        if key not in self.causes:
            deed = f"returned {error}" if isinstance(error, UnfitAnswer) else f"raised {type(error).__name__}: {error}"
            self.causes[key] = f"{key} {name!r} {' '.join(deed.split())[:LONGEST_CAUSE]}"
            self._unreported.append(f"{self.causes[key]}\n{''.join(traceback.format_exception(error))}")

    def take(self) -> str:
        """A failure that has not been reported, as its line and then its traceback; or ""."""
        return self._unreported.pop(0) if self._unreported else ""
