"""Digests of what files mean, which stay the same when only comments, docstrings or the layout change."""

from __future__ import annotations

import ast
import hashlib
import json
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import yaml

from figures import machine

DIGEST_LENGTH = 16  # hexadecimal digits


def digest(value: object) -> str:
    """A short digest of anything that JSON can hold. Paths count as their text."""
    return hashlib.sha256(json.dumps(value, default=str).encode()).hexdigest()[:DIGEST_LENGTH]


def file_digest(path: Path) -> str:
    """The digest of a file's meaning. A file is read again only when it has been written to."""
    status = path.stat()
    return _file_digest(path, status.st_mtime_ns, status.st_size)


class Product:
    """The product's source in a clone, and the fingerprint that it had when this object was made."""

    def __init__(self, root: Path) -> None:
        self._root = root
        self.fingerprint = self._take_fingerprint()

    def has_changed(self) -> bool:
        """Whether a run that ends now may have used other code than the fingerprint stands for."""
        try:
            return self._take_fingerprint() != self.fingerprint
        except FileNotFoundError:  # a file is being moved
            return True

    def _take_fingerprint(self) -> str:
        files = {path.relative_to(self._root).as_posix(): file_digest(path) for path in sorted(self._files())}
        return digest([files, machine.libraries()])

    def _files(self) -> Iterator[Path]:
        """The Python packages, the messages, and the built-in scenarios, presets and radios."""
        for package in (self._root / "src").iterdir():
            yield from (package / package.name).rglob("*.py")
            yield from package.glob("msg/*.msg")
        yield from (self._root / "config").rglob("*.yaml")


@cache
def _file_digest(path: Path, _modified: int, _size: int) -> str:
    content = path.read_bytes()
    try:
        if path.suffix == ".py":
            return digest(_syntax_without_docstrings(content))
        if path.suffix == ".yaml":
            return digest(yaml.safe_load(content))
        if path.suffix == ".msg":
            return digest([word for line in content.decode().splitlines() for word in line.partition("#")[0].split()])
    except (SyntaxError, ValueError, yaml.YAMLError):
        pass  # A file that cannot be parsed counts by its bytes, as any other kind of file does.
    return hashlib.sha256(content).hexdigest()[:DIGEST_LENGTH]


def _syntax_without_docstrings(source: bytes) -> str:
    tree = ast.parse(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return ast.dump(tree)


def _is_docstring(statement: ast.stmt) -> bool:
    value = statement.value if isinstance(statement, ast.Expr) else None
    return isinstance(value, ast.Constant) and isinstance(value.value, str)
