"""Which modules are compiled. Every other one runs as it is, on both paths."""

from __future__ import annotations

from collections.abc import Iterable
from fnmatch import fnmatch

PACKAGES = ("cav_core", "cav_mpc", "cav_planner", "v2x_bridge", "merge_world")
KERNELS = ("*/kernels/*.py",)  # for Cython

# For mypyc: the ordinary code that runs for each vehicle in each step. A compiled class cannot be subclassed or
# patched, and checks the types of its arguments. So the modules whose classes plug-ins build on are not among them.
ORDINARY = (
    *(f"cav_core/{name}.py" for name in ("briefing", "columns", "decisions", "messages", "timing", "tracker")),
    *(f"cav_core/road/{name}.py" for name in ("lane", "merge_geometry", "occupancy", "passing", "path", "route")),
    *(f"cav_core/road/{name}.py" for name in ("graph", "lane_rules")),
    "cav_core/vehicle/*.py",
    "cav_mpc/controller.py",
    "cav_mpc/problem.py",
    *(f"cav_mpc/{folder}/*.py" for folder in ("behaviour", "control", "explaining", "safety")),
    *(f"cav_planner/{name}.py" for name in ("fallback", "freshness", "model", "own_state", "planner", "qp")),
    *(f"cav_planner/{folder}/*.py" for folder in ("humans", "lanes", "order", "pairwise")),
    *(
        f"v2x_bridge/{name}.py"
        for name in ("assembly", "bridge", "checks", "congestion", "congestion_control", "links")
    ),
    *(f"v2x_bridge/{name}.py" for name in ("packet", "reception", "technology", "transmission")),
    *(f"v2x_bridge/wire/{name}.py" for name in ("datagram", "names", "version1", "version2")),
    *(f"merge_world/{name}.py" for name in ("air", "loop", "stopwatch", "vehicles", "world")),
    *(f"merge_world/traffic/{name}.py" for name in ("arrivals", "entries", "sensors")),
    "merge_world/humans/*.py",
    *(f"merge_world/output/{name}.py" for name in ("decisions", "hearing", "radio", "run_writer", "trace", "trips")),
    "merge_world/output/measures/*.py",
)
NEVER = ("*/__init__.py", *(f"cav_mpc/control/{name}.py" for name in ("limits", "linearisation", "riccati")))


def among(files: Iterable[str], patterns: Iterable[str]) -> list[str]:
    """The files, such as cav_core/timing.py, that are to be compiled by these patterns."""
    return [file for file in files if _matches(file, patterns) and not _matches(file, NEVER)]


def _matches(file: str, patterns: Iterable[str]) -> bool:
    return any(fnmatch(file, pattern) for pattern in patterns)
