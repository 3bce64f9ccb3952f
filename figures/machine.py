"""The computer and the libraries that a measurement is made with."""

from __future__ import annotations

import os
import platform
import re
from importlib import metadata
from pathlib import Path

NUMERICAL_LIBRARIES = ("numpy", "scipy", "casadi", "osqp", "daqp", "shapely")


def cores() -> int:
    """The number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def version(package: str) -> str | None:
    """The installed version of a package, or None."""
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return None


def libraries() -> dict[str, str | None]:
    """The versions of Python and of the libraries that can change the result of a run."""
    return {"python": platform.python_version()} | {name: version(name) for name in NUMERICAL_LIBRARIES}


def describe() -> str:
    """The processor and the Python, as a phrase."""
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", info.read_text("utf-8", "replace")) if info.exists() else None
    processor = model[1].strip() if model else platform.machine()
    count = "1 core" if cores() == 1 else f"{cores()} cores"
    return f"{count} of the processor {processor}, with {platform.system()} and Python {platform.python_version()}"
