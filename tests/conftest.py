import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner
from trace_judge import faults_in

from cav_tools.cli import cli

OUTSIDE_JUDGE = os.environ.get("CAV_MERGE_JUDGE")
BROWSER, DRIVER = shutil.which("chromium") or shutil.which("google-chrome"), shutil.which("chromedriver")


def pytest_addoption(parser):
    parser.addoption("--as-written", action="store_true", help="run the manual's commands at their full length")


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would every process that a test starts and then interrupts.
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def invoke():
    """cav-merge in this process. An exception that would have been a traceback fails the test."""
    return lambda *words: CliRunner().invoke(cli, [str(word) for word in words], catch_exceptions=False)


def outside_verdict(folder):
    done = subprocess.run([sys.executable, OUTSIDE_JUDGE, folder], capture_output=True, text=True, timeout=120)
    return json.loads(done.stdout)


@pytest.fixture(scope="session")
def assert_safe():
    """Judges a run's folder by trace_judge.py, and also by the script that CAV_MERGE_JUDGE names, if it names one."""

    def check(folder):
        assert faults_in(folder) == []
        if OUTSIDE_JUDGE:
            verdict = outside_verdict(folder)
            assert verdict["ok"], verdict

    return check


@pytest.fixture(scope="session")
def outside_judge():
    """Gives that script's verdict on a run's folder, for the tests that compare with its figures."""
    return outside_verdict if OUTSIDE_JUDGE else pytest.skip("CAV_MERGE_JUDGE is not set")


@pytest.fixture(scope="module")
def browser():
    """A real one that has no network."""
    webdriver = pytest.importorskip("selenium.webdriver")
    if not (BROWSER and DRIVER):
        pytest.skip("needs Chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = BROWSER
    flags = ["headless", "disable-gpu", "disable-quic", "disable-background-networking", "disable-component-update"]
    flags += ["window-size=1300,1000", "host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
    flags += ["no-sandbox"] * (os.geteuid() == 0)
    for flag in flags:
        options.add_argument(f"--{flag}")
    options.set_capability("goog:loggingPrefs", {"browser": "SEVERE"})
    with webdriver.Chrome(options, webdriver.ChromeService(DRIVER)) as driver:
        yield driver


@pytest.fixture(scope="session")
def table():
    """The rows of a CSV file."""

    def read(*parts):
        with Path(*parts).open(newline="", encoding="utf-8") as file:
            return list(csv.DictReader(file))

    return read
