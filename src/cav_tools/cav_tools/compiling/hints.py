"""Adds hints for mypyc to a copy of a module, so that the source can do without them.

Every line keeps its number, and so tracebacks point at the source.
"""

from __future__ import annotations

import ast
from typing import NamedTuple

SPARE_LINES = 2  # the blank ones after a class


class Field(NamedTuple):
    """One of a data class."""

    name: str
    parameter: str  # as it stands in __init__, or "" if it does not
    value: str  # that __init__ gives it, or ""


def with_hints(source: str) -> str:
    """Constants become ``Final``, which mypyc inlines. Data classes and named tuples are made without Python code."""
    statements, lines = ast.parse(source).body, [*source.split("\n"), *[""] * SPARE_LINES]
    classes = [statement for statement in statements if isinstance(statement, ast.ClassDef)]
    for statement in statements:
        if isinstance(statement, ast.Assign):
            _make_final(statement, lines)
    for definition in classes:
        _write_out_init(definition, lines)
    futures = [each for each in statements if isinstance(each, ast.ImportFrom) and each.module == "__future__"]
    lines[_last_line((futures or statements)[0])] += "; from typing import Any, Final"  # or else after the docstring
    if records := [each.name for each in classes if "NamedTuple" in map(ast.unparse, each.bases)]:
        lines += ["from cav_core.kernels.records import speed_up", f"speed_up({', '.join(records)})", ""]
    return "\n".join(lines)


def _make_final(assignment: ast.Assign, lines: list[str]) -> None:
    """For  A = 1  and for  A, B = 1, 2,  if all names are in capitals."""
    target, value = assignment.targets[0], assignment.value
    pairs = [(target, value)]
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        pairs = list(zip(target.elts, value.elts, strict=True))
    # mypyc takes a final tuple of floats for one that was never set. A name might stand for one too.
    are_simple = not any(isinstance(each, ast.Tuple | ast.Name | ast.Attribute | ast.Subscript) for _, each in pairs)
    are_constants = all(isinstance(name, ast.Name) and name.id.isupper() for name, _ in pairs)
    if len(assignment.targets) == 1 and are_constants and are_simple:
        first, last = assignment.lineno - 1, _last_line(assignment)
        finals = "; ".join(f"{ast.unparse(name)}: Final = {ast.unparse(each)}" for name, each in pairs)
        lines[first : last + 1] = [finals] + [""] * (last - first)


def _write_out_init(definition: ast.ClassDef, lines: list[str]) -> None:
    """For a ``@dataclass(slots=True)``, whose own __init__ would be interpreted. A copy then needs __reduce__."""
    decorator, end = "".join(map(ast.unparse, definition.decorator_list)), _last_line(definition) + 1
    is_simple = "frozen" not in decorator and "default_factory" not in ast.unparse(definition) and not definition.bases
    if not (decorator.startswith("dataclass(slots=True") and is_simple) or any(lines[end : end + SPARE_LINES]):
        return
    fields = [_field(each) for each in definition.body if isinstance(each, ast.AnnAssign)]
    given = [field for field in fields if field.parameter]
    body = [f"self.{field.name} = {field.value}" for field in fields if field.value]
    if any(isinstance(each, ast.FunctionDef) and each.name == "__post_init__" for each in definition.body):
        body.append("self.__post_init__()")
    parameters, values = ", ".join(each.parameter for each in given), "".join(f"self.{each.name}, " for each in given)
    lines[definition.decorator_list[0].lineno - 1] = f"@{decorator[:-1]}, init=False)"
    lines[end] = f"    def __init__(self, {parameters}) -> None: {'; '.join(body)}"
    lines[end + 1] = f"    def __reduce__(self) -> Any: return {definition.name}, ({values})"


def _field(declaration: ast.AnnAssign) -> Field:
    name, default = ast.unparse(declaration.target), declaration.value
    if isinstance(default, ast.Call) and ast.unparse(default.func) == "field":
        options = {keyword.arg: ast.unparse(keyword.value) for keyword in default.keywords}
        if options.get("init") == "False":
            return Field(name, "", options.get("default", ""))
    parameter = f"{name}: {ast.unparse(declaration.annotation)}"
    return Field(name, parameter if default is None else f"{parameter} = {ast.unparse(default)}", name)


def _last_line(statement: ast.stmt) -> int:
    """Counted from 0."""
    assert statement.end_lineno
    return statement.end_lineno - 1
