import os
import subprocess
import sys
import time

import pytest


@pytest.fixture
def spawn():
    """cav-merge in a process group of its own, as a terminal starts it."""
    started = []

    def start(*words, env=None, **options):
        command = [sys.executable, "-m", "cav_tools", *map(str, words)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        started.append(
            subprocess.Popen(command, env=os.environ | (env or {}), start_new_session=True, **pipes, **options)
        )
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate(timeout=60)


@pytest.fixture(scope="session")
def pair():
    """Overrides for two vehicles that meet at the merge."""
    return ["--set", "vehicles=[{id: a, route: main, s: 70, speed: 20}, {id: b, route: ramp, s: 66, speed: 20}]"]


@pytest.fixture(scope="session")
def wait_for():
    def wait(condition):
        deadline = time.monotonic() + 120
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.01)

    return wait
