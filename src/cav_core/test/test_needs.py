import os
import shlex
import shutil
import subprocess
import sys

import pytest

from cav_core import needs
from cav_core.errors import InputError


def test_all_that_is_missing_or_too_old_is_named_with_one_line_that_installs_it(monkeypatch):
    needs.check_needs(on_ros=False)
    monkeypatch.setitem(needs.OF_EVERY_RUN, "no_such_package", "1.2.0")
    monkeypatch.setitem(needs.OF_EVERY_RUN, "scipy", "1.100.0")
    with pytest.raises(InputError, match=r"scipy \S+ is too old, no_such_package is missing") as refusal:
        needs.check_needs(on_ros=False)
    words = shlex.split(str(refusal.value).splitlines()[-1])
    assert words[:4] == [sys.executable, "-m", "pip", "install"] and "no_such_package>=1.2.0" in words


def test_the_lines_suit_the_sourced_ros_and_keep_its_numpy(monkeypatch):
    import numpy

    monkeypatch.setenv("ROS_DISTRO", "humble")
    assert needs.apt_line("tf2_msgs") == "sudo apt install ros-humble-tf2-msgs"
    assert needs.pip_line("daqp").endswith(f"daqp numpy=={numpy.__version__}")


def test_the_check_itself_needs_nothing(tmp_path):
    """Python's -S hides every installed package."""
    script = "from cav_core.needs import check_needs; check_needs(on_ros=True)"
    shutil.copytree(os.path.dirname(needs.__file__), tmp_path / "cav_core")  # its own folder may hold them all
    environment = os.environ | {"PYTHONPATH": str(tmp_path), "ROS_DISTRO": "jazzy"}
    done = subprocess.run([sys.executable, "-S", "-c", script], env=environment, capture_output=True, timeout=60)
    for words in (b"InputError", b"pydantic is missing", b"ros-jazzy-ackermann-msgs", b"cav_msgs is not built"):
        assert words in done.stderr
