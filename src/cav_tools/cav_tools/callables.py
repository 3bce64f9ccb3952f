"""Turns the settings of the Python API into overrides. A callable among them becomes a part with a name."""

from __future__ import annotations

import functools
import itertools
import json
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from cav_core.config.scenario import load_scenario
from cav_core.errors import InputError
from cav_core.plugins import GROUPS
from cav_core.settings import Scenario
from merge_world.parts import BUILT_IN, named_plug_ins

LONGEST_NAME = 60  # characters, which leaves room for a number


def scenario_with(source: Any, settings: Mapping[str, Any], seed: int | None) -> Scenario:
    """As ``load_scenario``, with values in place of the texts of ``--set``."""
    callables: dict[str, Callable[..., Any]] = {}

    def plain(value: Any) -> Any:
        """For what JSON lacks: callables, NumPy's numbers and arrays, and paths."""
        if callable(value):
            return _register(value, callables)
        return value.tolist() if hasattr(value, "tolist") else str(value)

    overrides = [f"{key}={json.dumps(value, ensure_ascii=False, default=plain)}" for key, value in settings.items()]
    scenario = load_scenario(source, overrides, seed)
    if misplaced := callables.keys() - {name for _, name in named_plug_ins(scenario)}:
        raise InputError(
            f"{min(misplaced)} is a callable; allowed only for {', '.join(GROUPS)}, and a vehicle's planner or model"
        )
    return scenario.with_origin(replace(scenario.origin, callables=callables))


def _register(function: Callable[..., Any], callables: dict[str, Callable[..., Any]]) -> str:
    """Its own name, with a number if another callable or a built-in part has that."""
    named = function.func if isinstance(function, functools.partial) else function
    stem = getattr(named, "__name__", type(named).__name__).strip("<>")[:LONGEST_NAME]
    taken = {name for parts in BUILT_IN.values() for name in parts}
    names = itertools.chain([stem], (f"{stem}_{number}" for number in itertools.count(2)))
    name = next(name for name in names if name not in taken and callables.get(name, function) is function)
    callables[name] = function
    return name
