"""The declaration of the settings as data, for whatever reads, explains or completes them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import Any

from cav_core.settings import Scenario

Node = dict[str, Any]  # of a JSON Schema, with references resolved, and a union as ``nullable`` and ``forms``


@cache
def root() -> Node:
    """The declaration of a whole scenario."""
    schema = Scenario.model_json_schema()

    def resolved(node: Node) -> Node:
        node = dict(node)
        options = node.pop("anyOf", None) or node.pop("oneOf", None) or node.pop("allOf", None)
        if options:
            forms = [option for option in options if option != {"type": "null"}]
            first = forms[0] if len(forms) == 1 else {"forms": [resolved(form) for form in forms]}
            node = {**first, **node, "nullable": len(forms) < len(options)}
        if "const" in node:
            node["enum"] = [node["const"]]
        if "$ref" in node:
            node = {**schema["$defs"][node.pop("$ref").rpartition("/")[2]], **node}
        for key in ("items", "additionalProperties"):
            if isinstance(node.get(key), dict):
                node[key] = resolved(node[key])
        if "prefixItems" in node:
            node["prefixItems"] = [resolved(item) for item in node["prefixItems"]]
        if "properties" in node:
            node["properties"] = {name: resolved(item) for name, item in node["properties"].items()}
        return node

    return resolved(schema)


def declared(node: Node | None = None, prefix: str = "") -> dict[str, Node]:
    """Every setting that ``--set`` takes, by its dotted key."""
    settings: dict[str, Node] = {}
    for name, inner in (node or root())["properties"].items():
        settings |= declared(inner, f"{prefix}{name}.") if "properties" in inner else {prefix + name: inner}
    return settings


def declaration_of(place: Sequence[str | int]) -> tuple[tuple[str | int, ...], Node]:
    """The longest beginning of a key that is declared, and its declaration."""
    node = root()
    for depth, part in enumerate(place):
        parts = dict(enumerate(node.get("prefixItems", ()))) | node.get("properties", {})
        if not (inner := parts.get(part) or node.get("items") or node.get("additionalProperties")):
            return tuple(place[:depth]), node
        node = inner
    return tuple(place), node


def allowed(node: Node) -> str:
    """What a setting takes, in words."""
    kind = node.get("type")
    if [form.get("type") for form in node.get("forms", ())] == ["boolean", "integer", "number", "string"]:
        words = "a number, text, true or false"
    elif "words" in node:
        words = node["words"]
    elif "forms" in node:
        words = ", or ".join(map(allowed, node["forms"]))
    elif "pattern" in node:
        words = f"text that matches {node['pattern']}"
    elif "enum" in node:
        words = ", ".join(node["enum"])
    elif kind in ("number", "integer"):
        low, high = node.get("minimum", node.get("exclusiveMinimum")), node.get("maximum")
        words = "a whole number" if kind == "integer" else "a number"
        words += "" if low is None else f" {'from' if 'minimum' in node else 'above'} {_number(low)}"
        words += "" if high is None else f" to {_number(high)}"
    elif kind == "boolean":
        words = "true or false"
    elif kind == "string":
        words = f"text of 1 to {node['maxLength']} characters" if "maxLength" in node else "text"
    elif "prefixItems" in node:
        items = dict.fromkeys(map(allowed, node["prefixItems"]))
        words = f"a list of {len(node['prefixItems'])} ({'; '.join(items)})"
    elif kind == "array":
        bounds = [
            f"{word} {node[key]}" for word, key in (("at least", "minItems"), ("at most", "maxItems")) if key in node
        ]
        words = f"a list of {' and '.join(bounds)}" if bounds else "a list"
    elif "properties" in node:
        words = f"a mapping with the keys {', '.join(node['properties'])}"
    else:
        words = f"a mapping from names to {allowed(node['additionalProperties'])}"
    return words + (", or null" if node.get("nullable") else "")


def _number(value: float) -> str:
    return str(int(value)) if value == int(value) else f"{value:g}"
