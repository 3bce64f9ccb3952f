"""Adds two hints for mypyc to a copy of a module, so that the source can do without them.

Every line keeps its number, and so tracebacks point at the source.
"""

from __future__ import annotations

import ast


def with_hints(source: str) -> str:
    """Constants become ``Final``, which mypyc inlines. Named tuples are made by ``cav_core.kernels.records``."""
    statements, lines = ast.parse(source).body, source.split("\n")
    for statement in statements:
        if isinstance(statement, ast.Assign) and (constants := _constants_in(statement)):
            assert statement.end_lineno
            first, last = statement.lineno - 1, statement.end_lineno
            finals = "; ".join(f"{name}: Final = {ast.unparse(value)}" for name, value in constants)
            lines[first:last] = [finals] + [""] * (last - first - 1)
    futures = [each for each in statements if isinstance(each, ast.ImportFrom) and each.module == "__future__"]
    head = (futures or statements)[0]  # or else the docstring
    assert head.end_lineno
    lines[head.end_lineno - 1] += "; from typing import Final"
    if records := [statement.name for statement in statements if isinstance(statement, ast.ClassDef) and _is_record(statement)]:
        lines += ["from cav_core.kernels.records import speed_up", f"speed_up({', '.join(records)})", ""]
    return "\n".join(lines)


def _constants_in(assignment: ast.Assign) -> list[tuple[str, ast.expr]]:
    """The names and values in  A = 1  or  A, B = 1, 2.  Empty unless all names are in capitals."""
    target, value = assignment.targets[0], assignment.value
    pairs = [(target, value)]
    if isinstance(target, ast.Tuple) and isinstance(value, ast.Tuple):
        pairs = list(zip(target.elts, value.elts, strict=True))
    constants = [(name.id, each) for name, each in pairs if isinstance(name, ast.Name) and name.id.isupper()]
    return constants if len(constants) == len(pairs) and len(assignment.targets) == 1 else []


def _is_record(definition: ast.ClassDef) -> bool:
    return any(isinstance(base, ast.Name) and base.id == "NamedTuple" for base in definition.bases)
