"""Loads a scenario from its layers: base files, the preset, the file itself, then overrides."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from cav_core.settings import Scenario

BUILTIN = Path(__file__).parent / "builtin"


def load_scenario(source: str | Path, overrides: Sequence[str] = (), seed: int | None = None) -> Scenario:
    """``source`` is a YAML file or a built-in name; each override is ``KEY=VALUE`` with dots in the key."""
    own = _layers(source)
    for override in overrides:
        key, _, text = override.partition("=")
        value = yaml.safe_load(text)
        for part in reversed(key.split(".")):
            value = {part: value}
        own = _merged(own, value)
    if seed is not None:
        own["seed"] = seed
    for folder, name in (("presets", own.get("preset")), ("radios", own.get("v2x", {}).get("preset"))):
        if name:
            own = _merged(_layers(name, folder), own)
    return Scenario.model_validate(own)


def dump_scenario(scenario: Scenario) -> str:
    """YAML with every setting, which loads as the same scenario."""
    return yaml.safe_dump(
        scenario.model_dump(mode="json"), sort_keys=False, default_flow_style=None, allow_unicode=True
    )


def _layers(source: str | Path, folder: str = "scenarios") -> dict[str, Any]:
    builtin = BUILTIN / folder / f"{source}.yaml"
    data = yaml.safe_load((builtin if builtin.is_file() else Path(source)).read_text())
    return _merged(_layers(data.pop("base"), folder), data) if "base" in data else dict(data)


def _merged(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    both = {k: _merged(under[k], v) for k, v in over.items() if isinstance(v, dict) and isinstance(under.get(k), dict)}
    return under | over | both
