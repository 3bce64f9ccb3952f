import json
import os
import subprocess
import sys

import pytest
from click.testing import CliRunner

from cav_tools.cli import cli


def pytest_addoption(parser):
    parser.addoption("--as-written", action="store_true", help="run the manual's commands at their full length")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def invoke():
    """cav-merge in this process. An exception that would have been a traceback fails the test."""
    return lambda *words: CliRunner().invoke(cli, [str(word) for word in words], catch_exceptions=False)


@pytest.fixture(scope="session")
def judge():
    """The verdict of the script that CAV_MERGE_JUDGE names, which shares no code with the product; else None."""

    def verdict(folder):
        script = os.environ.get("CAV_MERGE_JUDGE")
        if not script:
            return None
        done = subprocess.run([sys.executable, script, folder], capture_output=True, text=True, timeout=120)
        return json.loads(done.stdout)

    return verdict
