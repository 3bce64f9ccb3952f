import os
import shutil
import subprocess
import sys

import pytest
from ros_rig import ROOT

CHECK = """
import importlib.util, pathlib, sys
from ament_index_python import get_package_share_directory
from merge_world.prepare import prepare
from merge_world.rviz import layout_for

scenario = prepare("ramp", ["preset=paper", "v2x.preset=cv2x"])
assert "/markers" in layout_for(scenario)
share = pathlib.Path(get_package_share_directory("merge_world"))
assert (share / "launch/vehicle.launch.py").is_file() and (share / "config/scenarios/ramp.yaml").is_file()
assert (share / "../../lib/merge_world/vehicle").resolve().is_file()
for name in ("cav_core", "cav_planner", "cav_mpc", "v2x_bridge", "merge_world", "cav_tools"):
    assert importlib.util.find_spec(name).origin.startswith(sys.argv[1]), name
"""


@pytest.mark.skipif(not shutil.which("colcon"), reason="needs colcon")
@pytest.mark.parametrize(
    "options", [[], ["--symlink-install", "--packages-ignore", "cav_msgs"]], ids=["copy", "symlink"]
)
def test_a_workspace_builds_and_carries_the_scenarios_and_launch_files(tmp_path, options):
    clone = tmp_path / "src" / "cav-merge"
    for folder in ("src", "launch", "config"):
        shutil.copytree(ROOT / folder, clone / folder, symlinks=True, ignore=shutil.ignore_patterns("__pycache__"))
    build = ["colcon", "build", "--metas", str(ROOT / "colcon.meta"), *options]
    built = subprocess.run(build, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert built.returncode == 0, built.stderr
    assert not {"tf2_msgs", "ackermann_msgs"} & set(os.listdir(tmp_path / "install"))
    script = '. install/setup.bash && "$0" -c "$1" "$2" && cav-merge sim ramp --set duration=0.2 --out run'
    command = ["bash", "-c", script, sys.executable, CHECK, str(tmp_path)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "run" / "report.html").is_file()
