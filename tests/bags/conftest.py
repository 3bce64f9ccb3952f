import importlib.util
from functools import partial

import pytest
from click.testing import CliRunner

from cav_tools.cli import cli


def has(*modules):
    return all(importlib.util.find_spec(module) for module in modules)


collect_ignore_glob = [] if has("rclpy", "cav_msgs") else ["test_recording*.py"]
if not has("rosbags", "mcap_ros2"):
    collect_ignore_glob = ["test_*.py"]


@pytest.fixture
def run(tmp_path, monkeypatch):
    """cav-merge in this process, in a scratch folder. What would have been a traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    invoke = partial(CliRunner().invoke, cli, catch_exceptions=False)
    return lambda *words: invoke([str(word) for word in words])
