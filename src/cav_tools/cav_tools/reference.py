"""Generates the settings' page and the JSON Schema from their declaration.

Run ``python -m cav_tools.reference`` in the root of a clone after changing a setting.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from cav_core.config.layers import LEVELS_OF_NAMES
from cav_core.config.scenario import NO_PRESET, builtin_names
from cav_core.config.schema import Node, allowed, root
from cav_core.settings import Scenario

PAGE, SCHEMA = Path("docs/settings.md"), Path("config/scenario.schema.json")
INTRODUCTION = """\
# Settings

<!-- Generated from cav_core/settings by: python -m cav_tools.reference -->

Every setting can stand in a scenario file, or follow `--set` with dots in its key. [Scenarios](scenarios.md) says how
the layers of settings combine. The defaults are those without a preset, and a built-in scenario changes some of them.

The [glossary](how-it-works.md#glossary) defines the terms. A symbol in brackets, such as (T_l), is the paper's name for
the setting. "Repair" marks a [departure from the paper](method.md#departures-of-the-default-settings), which its
presets turn off.
"""


def settings_page() -> str:
    return "\n".join([INTRODUCTION, *_sections("Top level", "", root())])


def json_schema() -> str:
    schema = Scenario.model_json_schema()
    top = schema["properties"]
    top["base"] = {
        "type": "string",
        "description": "A built-in scenario or a file to start from.",
        "examples": builtin_names("scenarios"),
    }
    top["vehicles"]["anyOf"].append({"type": "string"})
    for mapping in (top["options"]["additionalProperties"], *(top[key] for key in LEVELS_OF_NAMES)):
        mapping["additionalProperties"] = {"anyOf": [mapping["additionalProperties"], {"type": "null"}]}
    for node, folder in (
        (top["preset"], "presets"),
        (schema["$defs"]["V2xSettings"]["properties"]["preset"], "radios"),
    ):
        del node["anyOf"]
        node["enum"] = [NO_PRESET, *builtin_names(folder), None]
    head = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "cav-merge scenario"}
    return json.dumps(head | _for_editors(schema), indent=1, ensure_ascii=False) + "\n"


def _for_editors(node: Any) -> Any:
    """Without pydantic's made-up titles and with units shown. A name such as 7 needs no quotes."""
    if isinstance(node, list):
        return [_for_editors(item) for item in node]
    if not isinstance(node, dict):
        return node
    node = {key: _for_editors(value) for key, value in sorted(node.items()) if key not in ("title", "words")}
    if "unit" in node:
        node["description"] += f" [{node.pop('unit')}]"
    if "$ref" in node:
        node.pop("default", None)
    if node.get("type") == "string" and "maxLength" in node:
        node["type"] = ["string", "number"]
    return node


def _sections(title: str, prefix: str, node: Node) -> list[str]:
    rows, below = [], []
    for name, inner in node["properties"].items():
        if "properties" in inner:
            below += _sections(f"`{prefix}{name}`", f"{prefix}{name}.", inner)
            continue
        entry = inner.get("items") or inner.get("additionalProperties") or {}
        if "properties" in entry:
            below += _sections(f"Each of `{prefix}{name}`", "", entry)
        default = "required" if name in node.get("required", ()) else f"`{json.dumps(inner.get('default'))}`"
        takes = "a mapping by name" if "properties" in entry and inner["type"] == "object" else allowed(inner)
        cells = (f"`{prefix}{name}`", default, inner.get("unit", ""), takes, inner.get("description", ""))
        rows.append("| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |")
    table = ["| Key | Default | Unit | Allowed | Meaning |", "| --- | --- | --- | --- | --- |", *rows]
    introduction = [] if node is root() else [node["description"].replace("``", "`"), ""]
    return ["\n".join([f"## {title}", "", *introduction, *table, ""]), *below]


if __name__ == "__main__":
    for path, text in ((PAGE, settings_page()), (SCHEMA, json_schema())):
        path.write_text(text, encoding="utf-8")
        print(f"Wrote {path}")
