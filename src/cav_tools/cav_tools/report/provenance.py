"""Says what a run was: its scenario, its seed, and the settings in which it differs from a built-in scenario."""

from __future__ import annotations

import json
from collections.abc import Iterator
from functools import lru_cache, reduce
from typing import Any

from cav_core.config.scenario import NO_PRESET, builtin_names, load_scenario
from cav_core.config.schema import declared
from cav_core.errors import InputError
from cav_core.settings import Scenario
from merge_world.traffic.starts import is_drawn

LONGEST_VALUE = 200  # characters, beyond which a list is only counted
BY_NAME = ("options", "classes")  # the settings that hold a section for each name
PRESETS = ("preset", "v2x.preset")


def provenance(scenario: Scenario) -> str:
    """Such as: Scenario merge.yaml, seed 3. Changed from ramp: v2x.loss=0.3."""
    source, names = scenario.origin.source, builtin_names("scenarios")
    own = _flat(scenario)
    presets = tuple(f"{key}={own[key] or NO_PRESET}" for key in PRESETS)
    changes = {
        name: [f"{key}={own[key]}" for key in PRESETS if own[key]]
        + list(_changes(scenario, own, _usual(name, presets)))
        for name in ([source] if source in names else names)
    }
    base = min(changes, key=lambda name: len(changes[name]))
    title = f"Scenario {source}" if source and source != "scenario.yaml" else f"A scenario like {base}"
    changed = f"Changed from {base}: {', '.join(changes[base])}." if changes[base] else "No setting is changed."
    return f"{title}, seed {scenario.seed}. {changed}"


def _changes(scenario: Scenario, own: dict[str, Any], usual: dict[str, Any]) -> Iterator[str]:
    for key, value in own.items():
        if key in BY_NAME:
            for name, own_values in value.items():
                changed = (pair for pair in own_values.items() if pair[1] != usual[key].get(name, {}).get(pair[0]))
                yield from (f"{key}.{name}.{part}={_text(each)}" for part, each in changed)
        elif value != usual[key] and key != "seed" and not (key == "vehicles" and _has_random_start(scenario)):
            yield f"{key}={_text(value)}"


def _has_random_start(scenario: Scenario) -> bool:
    try:
        return is_drawn(scenario)
    except InputError:
        return False


@lru_cache(maxsize=16)  # a sweep's worker asks again for each run
def _usual(name: str, presets: tuple[str, ...]) -> dict[str, Any]:
    return _flat(load_scenario(name, presets))


def _flat(scenario: Scenario) -> dict[str, Any]:
    values = scenario.model_dump(mode="json")
    return {key: reduce(dict.__getitem__, key.split("."), values) for key in declared()}


def _given(item: dict[str, Any]) -> dict[str, Any]:
    """Without what is unset, and without the time of a vehicle that is there from the start."""
    return {k: v for k, v in item.items() if v is not None and not (k == "time" and v == 0 and "id" in item)}


def _text(value: Any) -> str:
    if isinstance(value, list):
        value = [_given(item) if isinstance(item, dict) else item for item in value]
    text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
    return f"({len(value)} listed)" if len(text) > LONGEST_VALUE and not isinstance(value, str) else text
