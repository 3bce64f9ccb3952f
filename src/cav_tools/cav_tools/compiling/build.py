"""Copies the source, has it compiled, and puts the result in place whole or not at all."""

from __future__ import annotations

import fcntl
import json
import os
import shlex
import shutil
import subprocess
import sys
import sysconfig
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path

from cav_core import compiled
from cav_core.errors import InputError
from cav_tools.compiling.hints import with_hints
from cav_tools.compiling.modules import ORDINARY, PACKAGES, among
from cav_tools.extras import require
from merge_world.output.run_files import write_whole

WORK, NAMES = "work", "modules.txt"
TIME_OUT = 3600  # s
SHOWN = 3000  # characters of a failed build's output
KEPT = 2  # builds, since a process that is still running may yet import from the one before


def build() -> None:
    """Raises ``InputError`` if a tool is missing or fails. The plain path then works as before."""
    require("fast", "Cython", "mypyc", "setuptools")
    _require_compiler()
    folder = compiled.build_folder()
    (folder / WORK).mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if compiled.stored_build().files:  # another process was faster
            return
        fingerprint = compiled.fingerprint(PACKAGES)
        _clear_after_other_tools(folder / WORK)
        _copy_source(folder / WORK)
        _compile(folder / WORK)
        _install(folder, fingerprint)


def _require_compiler() -> None:
    compiler = shlex.split(os.environ.get("CC") or sysconfig.get_config_var("CC") or "cc")[0]
    missing = [] if shutil.which(compiler) else [f"the C compiler {compiler}"]
    if not Path(sysconfig.get_path("include"), "Python.h").is_file():
        missing.append("Python.h")
    if missing:
        raise InputError(
            f"compiling needs {' and '.join(missing)}; on Debian or Ubuntu: apt install build-essential python3-dev"
        )


def _clear_after_other_tools(work: Path) -> None:
    """The compilers go by the files' times, and would miss a new NumPy, new flags or a build that was cut short."""
    from importlib.metadata import version

    tools = " ".join(
        [
            compiled.fingerprint(()),
            version("cython"),
            version("mypy"),
            Path(__file__).with_name("extensions.py").read_text("utf-8"),
        ]
    )
    stamp = work / "tools.txt"
    if not (stamp.is_file() and stamp.read_text() == tools and (work / NAMES).is_file()):
        shutil.rmtree(work)
        work.mkdir()
        stamp.write_text(tools)
    (work / NAMES).unlink(missing_ok=True)


def _copy_source(work: Path) -> None:
    """Only what differs is written, so that the rest keeps its time."""
    sources = {name: file for package in PACKAGES for name, file in compiled.sources_of(package).items()}
    hinted = among(sources, ORDINARY)
    for name, file in sources.items():
        text, copy = file.read_text("utf-8"), work / name
        try:
            text = with_hints(text) if name in hinted else text
        except SyntaxError as error:
            raise InputError(f"{file}, line {error.lineno}: {error.msg}") from error
        if not copy.is_file() or copy.read_text("utf-8") != text:
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_text(text, "utf-8")
    for copy in [file for package in PACKAGES for file in (work / package).rglob("*.*")]:
        if copy.is_file() and copy.relative_to(work).as_posix() not in sources:
            copy.unlink()


def _compile(work: Path) -> None:
    command = [sys.executable, "-m", "cav_tools.compiling.extensions", NAMES]
    try:
        done = subprocess.run(
            command, cwd=work, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, timeout=TIME_OUT
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"compiling took more than {TIME_OUT} s") from None
    if done.returncode > 0:  # the tools have ended in good order, so what they did build can be kept
        (work / NAMES).touch()
    if done.returncode:
        raise InputError(f"the source did not compile:\n{done.stdout[-SHOWN:]}")


def _install(folder: Path, fingerprint: str) -> None:
    """Running processes have the old files mapped, so a build gets a folder of its own."""
    target = folder / f"build-{fingerprint}"
    shutil.rmtree(target, ignore_errors=True)
    modules = {}
    for name in (folder / WORK / NAMES).read_text().split():
        file = name.replace(".", "/") + EXTENSION_SUFFIXES[0]
        (target / file).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(folder / WORK / "lib" / file, target / file)
        modules[name] = f"{target.name}/{file}"
    manifest = {"fingerprint": fingerprint, "packages": PACKAGES, "modules": modules}
    write_whole(folder / compiled.MANIFEST, json.dumps(manifest, indent=1))
    for old in sorted(folder.glob("build-*"), key=lambda each: each.stat().st_mtime)[:-KEPT]:
        shutil.rmtree(old, ignore_errors=True)
