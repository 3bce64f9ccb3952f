import importlib.util
import os
from contextlib import ExitStack

import pytest

HAS_ROS = all(importlib.util.find_spec(name) for name in ("rclpy", "cav_msgs"))
collect_ignore_glob = [] if HAS_ROS else ["test_ros_*.py"]
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"


@pytest.fixture
def rig(tmp_path):
    """A ROS domain of the test's own, with a node in it, whose processes end with the test."""
    from ros_rig import Rig

    with ExitStack() as stack:
        yield Rig(stack, tmp_path)
