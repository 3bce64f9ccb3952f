"""Switches a process to the modules that ``cav-merge compile`` has built, if they come from exactly this source.

All are used or none, so an edit takes effect at once and no old binary can hide it.
"""

from __future__ import annotations

import hashlib
import json
import os
import sys
from collections.abc import Callable, Iterable
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES, ModuleSpec
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from typing import NamedTuple, TypeVar

SWITCH = "CAV_MERGE_PLAIN"  # set to anything but 0 or nothing, this variable keeps a process on the plain path
MANIFEST = "build.json"
DIGITS = 12  # of a hash
Function = TypeVar("Function", bound=Callable[..., object])


class Build(NamedTuple):
    """The compiled modules that this process uses."""

    files: dict[str, str]  # by the module's name; empty on the plain path
    why_not: str = ""  # on the plain path: its reason


def cache_folder() -> Path:
    """For all that is built. Inside a virtual environment, so that it goes when that does, or else the user's cache."""
    if sys.prefix != sys.base_prefix and os.access(sys.prefix, os.W_OK):
        return Path(sys.prefix) / "var" / "cav-merge"
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cav-merge"


def build_folder() -> Path:
    """Each copy of the source has its own, for each Python."""
    owner = os.fsencode(f"{Path(__file__).resolve()} {EXTENSION_SUFFIXES[0]}")
    return cache_folder() / f"compiled-{hashlib.sha256(owner).hexdigest()[:DIGITS]}"


def sources_of(package: str) -> dict[str, Path]:
    """A package's source files, by their paths from the folder above it."""
    spec = find_spec(package)
    if spec is None or spec.origin is None:
        return {}
    folder = Path(spec.origin).parent
    files = sorted([*folder.rglob("*.py"), *folder.rglob("*.pxd")])
    return {file.relative_to(folder.parent).as_posix(): file for file in files}


def fingerprint(packages: Iterable[str]) -> str:
    """Changes with the source of these packages, and with the Python and the NumPy that a build is tied to."""
    numpy = find_spec("numpy")  # which is slow to import, and says its version in this file
    digest = hashlib.sha256(sys.version.encode())
    digest.update(Path(numpy.origin).with_name("version.py").read_bytes() if numpy and numpy.origin else b"")
    for package in packages:
        for name, file in sources_of(package).items():
            digest.update(os.fsencode(name) + file.read_bytes())
    return digest.hexdigest()[:DIGITS]


def stored_build() -> Build:
    """The one in ``build_folder``, if it is whole and of this source."""
    folder = build_folder()
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
        if manifest["fingerprint"] != fingerprint(manifest["packages"]):
            return Build({}, "the source, Python or NumPy has changed since cav-merge compile")
        files = {name: os.path.join(folder, file) for name, file in manifest["modules"].items()}
    except FileNotFoundError:
        return Build({}, "cav-merge compile has not been run")
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        files = {}
    is_whole = bool(files) and all(map(os.path.isfile, files.values()))
    return Build(files) if is_whole else Build({}, "the build is damaged, so run cav-merge compile again")


class Finder:
    """For ``sys.meta_path``: it puts a build's files before the source."""

    def __init__(self, files: dict[str, str]) -> None:
        self._files = files

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        """As in ``importlib.abc.MetaPathFinder``."""
        return spec_from_file_location(name, self._files[name]) if name in self._files else None


BUILD = Build({}, f"{SWITCH} is set") if os.environ.get(SWITCH, "") not in ("", "0") else stored_build()
IS_ON = bool(BUILD.files)
PATH = "compiled" if IS_ON else "plain"  # as a result names it


def switch_on() -> None:
    """Call it before any of the compiled modules is imported."""
    if IS_ON:
        sys.meta_path.insert(0, Finder(BUILD.files))


def has_kernel(module: str) -> Callable[[Function], Function]:
    """Marks a function for which, on the compiled path, the function of the same name in ``module`` stands in."""

    def choose(plain: Function) -> Function:
        return getattr(import_module(module), plain.__name__) if IS_ON else plain

    return choose
