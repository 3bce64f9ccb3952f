import os
import subprocess

import pytest

from cav_tools.supervisor import isolated


@pytest.fixture
def environment():
    """With a ROS domain of the test's own."""
    with isolated({key: value for key, value in os.environ.items() if key != "ROS_DOMAIN_ID"}) as found:
        yield found


@pytest.fixture
def call(environment):
    """Runs a program to its end, and gives what it printed."""

    def run(*words, statuses=(0,), timeout=900):
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        done = subprocess.run([str(word) for word in words], env=environment, timeout=timeout, **pipes)
        assert done.returncode in statuses and "Traceback" not in done.stdout, f"{words}\n{done.stdout[-4000:]}"
        return done.stdout

    return run
