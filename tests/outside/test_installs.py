"""Installs into new environments and runs from another folder: a wheel on the newest set, git on the oldest."""

import json
import os
import platform
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
HAS_ROS_WHEELS = (platform.system(), platform.machine()) == ("Linux", "x86_64")
OLDEST = ["casadi==3.6.*", "click==8.0.*", "numpy==1.21.*", "pydantic==2.6.*", "scipy==1.8.*", "shapely==2.0.*"]
SET_BY_ROS = ("PYTHONPATH", "LD_LIBRARY_PATH", "_PREFIX_PATH", "ROS_DISTRO", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
NUMERICAL_TESTS = [ROOT / "tests" / folder for folder in ("core", "mpc", "planner")]


def python(version):
    """That version from PATH or from pyenv, or else None."""
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    for path in filter(None, [shutil.which(f"python{version}"), *pyenv.glob(f"versions/{version}.*/bin/python")]):
        if not subprocess.run([path, "-c", "import ensurepip"], capture_output=True, timeout=60).returncode:
            return path
    warnings.warn(f"there is no Python {version}, so this one stands in for it", stacklevel=1)
    return None


def wheel(call):
    call(sys.executable, "-m", "pip", "wheel", "--no-deps", "--wheel-dir", "dist", ROOT)
    return next(Path("dist").glob("*.whl")).absolute()


def git_url(call):
    if not (ROOT / ".git").exists():
        pytest.skip("needs a clone")
    return f"cav-merge @ git+{ROOT.as_uri().replace('://', '://localhost')}"  # pip 23 insists on a host


@pytest.mark.parametrize(
    ("source", "version", "pins"), [(wheel, "3.13", []), (git_url, "3.10", OLDEST)], ids=["wheel", "git"]
)
def test_the_plain_install_runs_sim_and_names_the_line_after_which_it_runs_up(source, version, pins, call, environment):
    for key in [key for key in environment if key.endswith(SET_BY_ROS)]:
        del environment[key]
    environment["PIP_NO_COMPILE"] = "0"  # which to pip means: do not compile
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # so what is imported is compiled, once
    interpreter, programs = python(version), Path("env/bin").absolute()
    call(interpreter or sys.executable, "-m", "venv", "env")
    call(programs / "pip", "install", source(call), *(pins if interpreter else []), "pytest", "hypothesis")

    call(programs / "cav-merge", "sim", "ramp", "--out", "sim")
    summary = json.loads(Path("sim/summary.json").read_text())
    assert summary["finished"] == 10 and Path("sim/report.html").is_file()
    call(programs / "pytest", "-p", "no:cacheprovider", *NUMERICAL_TESTS)
    if not HAS_ROS_WHEELS:
        return

    advice = call(programs / "cav-merge", "up", "ramp", statuses=[2])
    call(*shlex.split(advice.splitlines()[-1]))
    # In lockstep, so that a busy computer gives the same run.
    call(programs / "cav-merge", "up", "ramp", "--set", "clock=lockstep", "--set", "duration=2", "--out", "up")
    on_ros = Path("up/trace.csv").read_text()
    assert on_ros.count("\n") == 1 + 10 * 21 and Path("sim/trace.csv").read_text().startswith(on_ros)
