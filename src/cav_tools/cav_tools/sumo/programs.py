"""Starts the programs of the eclipse-sumo package."""

from __future__ import annotations

import os
import subprocess
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path

from cav_core.errors import InputError
from cav_tools.extras import require


def run_program(name: str, options: Mapping[str, object], folder: Path, timeout: float) -> None:
    """Run in ``folder``, to which the options' file names are relative."""
    require("sumo", "sumo")
    spec = find_spec("sumo")
    if not spec or not spec.origin:
        raise InputError(
            "a folder named sumo on Python's path hides the package eclipse-sumo, or that is not installed"
        )
    home = Path(spec.origin).parent
    projections = str(home / "data" / "proj")
    environment = {"PROJ_LIB": projections, "PROJ_DATA": projections, **os.environ, "SUMO_HOME": str(home)}
    # Validation may fetch a schema from the address that a file names.
    arguments = [f"--{key}={value}" for key, value in {**options, "xml-validation": "never"}.items()]
    try:
        done = subprocess.run(
            [home / "bin" / name, *arguments], cwd=folder, env=environment, capture_output=True, timeout=timeout
        )
    except subprocess.TimeoutExpired:
        raise InputError(f"SUMO's {name} did not finish within {timeout:g} s") from None
    if done.returncode:
        errors = [line for line in done.stderr.decode(errors="replace").splitlines() if line.startswith("Error")]
        raise InputError(f"SUMO's {name} failed with status {done.returncode}: {' '.join(errors[-3:])[:500]!r}")
