"""Reads values as people spell them. Pydantic checks them, and its first finding is put in the manual's words."""

from __future__ import annotations

import re
import reprlib
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from types import NoneType
from typing import Any, get_args

from pydantic import TypeAdapter, ValidationError
from pydantic.fields import FieldInfo

from cav_core.config.schema import allowed, declaration_of, declared
from cav_core.config.yaml_reader import Key, Null, Quoted
from cav_core.errors import InputError
from cav_core.settings import Scenario, Section

LONGEST_QUOTE = 100  # characters of a user's text in a message
_NUMBER = re.compile(r"[+-]?(\d{1,30}([.,]\d{0,400})?|[.,]\d{1,400})([eE][+-]?\d{1,4})?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # as a thousands separator would leave it
_TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def decimal_marks(texts: Iterable[str]) -> set[str]:
    """The marks that these numbers show beyond doubt to be their file's decimal ones."""
    clear = (text for text in texts if _NUMBER.fullmatch(text) and not _GROUPED.fullmatch(text))
    return {mark for text in clear for mark in ".," if mark in text}


def nearest(name: str, names: Iterable[str]) -> str:
    """A hint to add to a message, or nothing."""
    close = get_close_matches(name[:LONGEST_QUOTE].lower(), list(names), 1)
    return f" (did you mean {close[0]}?)" if close else ""


@dataclass
class _Ambiguous:
    """Stands for a number such as 1,250, so that pydantic refuses it in its place."""

    cause: str


@dataclass
class Values:
    """Reads the texts of one file or override. ``place`` names the file and line of a key."""

    place: Callable[[Key], str]
    decimal_comma: bool = False  # whether the file is known to use them

    def settings(self, texts: dict[str, Any]) -> dict[str, Any]:
        """Any part of a scenario, typed and checked."""
        return self.checked(texts, self._read).model_dump(mode="json", exclude_unset=True)

    def checked(self, settings: dict[str, Any], read: Callable[[Any, FieldInfo], Any] | None = None) -> Scenario:
        """The scenario of these settings. ``read`` is applied to each first."""
        try:
            return Scenario.model_validate(settings, context=read)
        except ValidationError as error:
            raise self._explained(error) from error

    def single(self, key: Key, text: Any, kind: Any) -> Any:
        """The value of a key that ``Scenario`` does not declare, typed and checked as this ``kind``."""
        adapter = TypeAdapter(kind)
        try:
            return adapter.validate_python(self._spelt(text, _kinds(kind)))
        except ValidationError as error:
            fault = error.errors()[0]
            if isinstance(fault["input"], _Ambiguous):
                raise self.refusal(key, fault["input"].cause) from error
            node = adapter.json_schema()
            for index in fault["loc"]:
                key, node = (*key, index), node["prefixItems"][index]
            raise self.refusal(key, f"{_found(fault['type'], fault['input'])}; allowed: {allowed(node)}") from error

    def refusal(self, key: Key, cause: str) -> InputError:
        """The error to raise for a key, with its place and the cause."""
        dotted = "".join(f"[{part}]" if isinstance(part, int) else f".{part[:LONGEST_QUOTE]}" for part in key)
        return InputError(f"{self.place(key)}: {dotted.lstrip('.') or 'the scenario'} {cause}")

    def _read(self, value: Any, field: FieldInfo) -> Any:
        kinds = _kinds(field.annotation)  # type: ignore[arg-type]
        if isinstance(value, Null) and NoneType in kinds:
            return None
        if isinstance(value, Null) and isinstance(field.default, Section | dict):
            return {}
        if isinstance(value, str) and field.default == ():
            value = [] if isinstance(value, Null) else [value] if str in kinds else value  # one name needs no brackets
        return self._spelt(value, kinds)

    def _spelt(self, value: Any, kinds: frozenset[Any]) -> Any:
        if isinstance(value, str) and value.lower() in kinds:  # one of a choice of words
            return value.lower()
        if kinds.isdisjoint((int, float)):  # pydantic reads names and truth values, and each section in its turn
            return value
        if isinstance(value, list):
            return [self._spelt(item, kinds) for item in value]
        if isinstance(value, dict):
            return {name: self._spelt(item, kinds) for name, item in value.items()}
        is_option = str in kinds and bool in kinds  # nothing says what a plug-in wants, so the value's form decides
        if is_option and isinstance(value, Quoted):
            return value
        if _NUMBER.fullmatch(text := value.strip().replace("−", "-")):
            return self._number(text)
        return _TRUTH.get(value.lower(), value) if is_option else value

    def _number(self, text: str) -> float | _Ambiguous:
        if _GROUPED.fullmatch(text) and ("." if self.decimal_comma else ",") in text:
            small = f"{float(text.replace(',', '.')):g}".replace(".", "," if self.decimal_comma else ".")
            return _Ambiguous(f"is {text}, which is ambiguous; write {small} or {re.sub('[.,]', '', text)}")
        return int(text) if text.lstrip("+-").isdecimal() else float(text.replace(",", "."))

    def _explained(self, error: ValidationError) -> InputError:
        faults = error.errors(include_url=False, include_context=False)
        fault = min(faults, key=lambda each: each["type"] != "extra_forbidden")  # a misspelt key is missing too
        kind, value = fault["type"], fault["input"]
        key, node = declaration_of(fault["loc"])
        if fault["loc"][-1:] == ("[key]",):
            return self.refusal(fault["loc"][:-2], f"has the key {reprlib.repr(value)}: {fault['msg'].lower()}")
        if kind == "extra_forbidden":
            names, name = [*node["properties"], *(() if key else ["base"])], str(fault["loc"][-1])
            return self.refusal(
                (*key, name), f"is an unknown key{_hint(name, names, key)}; allowed: {', '.join(names)}"
            )
        if kind == "value_error":
            return self.refusal(key, fault["msg"].removeprefix("Value error, "))
        if isinstance(value, _Ambiguous):
            return self.refusal(key, value.cause)
        unit = f" ({node['unit']})" if "unit" in node else ""
        return self.refusal(key, f"{_found(kind, value)}; allowed: {allowed(node)}{unit}")


@cache
def _kinds(annotation: Any) -> frozenset[Any]:
    """The annotation, and all types and literal words within it."""
    return frozenset({annotation}).union(*map(_kinds, get_args(annotation)))


def _found(kind: str, value: Any) -> str:
    if kind == "missing":
        return "is missing"
    if kind in ("too_long", "too_short"):
        return f"has {len(value)} entries"
    if value is None:
        return "is null, but no base gives it, so nothing is removed"
    return "is empty" if value == "" else f"is {value:g}" if isinstance(value, float) else f"is {reprlib.repr(value)}"


def _hint(name: str, names: list[str], key: Key) -> str:
    """For an unknown key of the mapping at ``key``."""
    if name.isdecimal():
        return " (within { }, a decimal comma splits a number in two: write a point)"
    elsewhere = [other for other in declared() if name in (other, other.rpartition(".")[2])]
    if (close := nearest(name, names)) or not elsewhere or any(isinstance(part, int) for part in key):
        return close
    section, _, inner = elsewhere[0].rpartition(".")
    return f" (did you mean {inner} {f'under {section}' if section else 'at the top level'}?)"
