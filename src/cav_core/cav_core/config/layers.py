"""How layers of settings combine, and how one removes what an earlier one hands down."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import reduce
from typing import Any

from cav_core.config.yaml_reader import Null

Layer = dict[str, Any]  # any part of a scenario, typed and checked. An entry by name that is None removes that entry.
Key = tuple[str, ...]

LEVELS_OF_NAMES = {"traffic": 1, "classes": 1, "cars": 1, "options": 2}  # of the mappings whose keys a user chooses


def merged(under: Layer, over: Layer, key: Key = ()) -> Layer:
    """Mappings merge key by key, and lists are replaced. An empty mapping by name clears the one below."""
    both = {
        name: merged(under[name], value, (*key, name))
        for name, value in over.items()
        if isinstance(value, dict) and isinstance(under.get(name), dict) and (value or not _is_by_name((*key, name)))
    }
    return under | over | both


def take_removals(texts: dict[str, Any]) -> list[Key]:
    """Take the entries by name that are null out of a file's texts, and return their keys."""
    nulls = [(mapping, name, key) for mapping, name, key in _entries(texts) if isinstance(mapping[name], Null)]
    for mapping, name, _ in nulls:
        mapping.pop(name, None)
    return [key for _, _, key in nulls]


def combined(layers: Sequence[Layer]) -> Layer:
    """All layers in one, without the entries that were removed.

    Where no layer gave such an entry, its name may be misspelt. It then stays, for the checks of names to see.
    """
    given = {key for layer in layers for mapping, name, key in _entries(layer) if _is_given(mapping[name], key)}
    settings = reduce(merged, layers)
    has_traffic = any(settings.get("traffic", {}).values())
    routes = [route["name"] for route in settings.get("road", {}).get("routes", ())]
    for mapping, name, key in _entries(settings):
        if _is_given(mapping[name], key):
            continue
        if key[0] == "traffic" and (key not in given or (has_traffic and name in routes)):
            mapping[name] = 0.0  # so that a sweep over a route's traffic has that route's measures in every case
        elif key in given:
            del mapping[name]
        elif key == (key[0], name):
            mapping[name] = {}
    return settings


def _is_given(value: Any, key: Key) -> bool:
    return bool(value) if key[0] == "traffic" else value is not None


def _is_by_name(key: Key) -> bool:
    return len(key) <= LEVELS_OF_NAMES.get(key[0], 0)


def _entries(mapping: dict[str, Any], key: Key = ()) -> Iterator[tuple[dict[str, Any], str, Key]]:
    """Each entry of a layer's mappings by name: its mapping, its name and its whole key."""
    for name, value in list(mapping.items()):
        if key:
            yield mapping, name, (*key, name)
        if isinstance(value, dict) and _is_by_name((*key, name)):
            yield from _entries(value, (*key, name))
