"""Runs the commands and the Python of the README and the manual, page by page, and loads their scenarios.

Runs are cut short unless pytest is given --as-written, which takes most of an hour.
"""

import os
import re
import shlex
import subprocess
import sys
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

import click
import pytest

from cav_tools import api
from cav_tools.cli import cli

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
PACKAGE_PAGES = sorted(ROOT.glob("src/*/README.md"))
NOT_HERE = (
    "make ",  # .ci/run calls it
    "ros2 ",  # has no wheels, and wants a display or a car
    "rosdep ",  # these two change the system
    "python3 -m pip ",
    "colcon ",  # test_jazzy.py
)
IN_ANOTHER_TERMINAL = "driver.py"
MAY_EXIT_WITH_1 = ("preset=paper", "paper_script", "--recompute --set")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, language)], ids=lambda p: p.stem)


def save_files(page):
    """Save each YAML block that names its file in a first comment, as the page tells its reader to."""
    for block in blocks(page, "yaml"):
        if named := re.match(r"# (\w+\.yaml)\n", block):
            Path(named[1]).write_text(block, "utf-8")


def cut_short(line):
    program, *words = shlex.split(line, comments=True)
    if words and words[0].endswith("train.py"):
        return f"{line} --generations 1 --population 2 --tests 1"
    if not program.endswith("cav-merge"):
        return line
    if words[0] in ("paper", "bench"):  # other tests run them on less work
        cli.get_command(click.Context(cli), words[0]).make_context(words[0], words[1:])
        return "true"
    if words[0] in ("sim", "up", "sweep", "compare"):
        words += ["--set", f"duration={4.2 if '--record' in words and '--out' in words else 1}"]
        words += ["--set", "flow.warm_up=0"]
    if words[0] == "up" and "--external" not in words:
        words += ["--set", "clock=lockstep"]  # so that a busy computer gives the same run
    if words[0] == "sweep":
        words[words.index("--seeds") + 1] = "0"
    return shlex.join([program, *words])


@pages_with("sh")
def test_the_commands_work(page, call, environment, pytestconfig):
    lines = [line for block in blocks(page, "sh") for line in block.splitlines() if not line.startswith(NOT_HERE)]
    if not find_spec("rclpy") and any(" up " in line for line in lines):
        pytest.skip("needs ROS")
    save_files(page)
    Path("examples").symlink_to(ROOT / "examples")
    Path(".venv").symlink_to(sys.prefix)
    environment["PATH"] = os.pathsep.join([str(Path(sys.executable).parent), environment["PATH"]])
    site = str(Path("site").absolute())
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, [site, environment.get("PYTHONPATH")]))
    with ExitStack() as stack:
        for line in lines:
            if IN_ANOTHER_TERMINAL in line:
                stack.callback(stack.enter_context(subprocess.Popen(shlex.split(line), env=environment)).terminate)
                continue
            command = line if pytestconfig.getoption("as_written") else cut_short(line)
            command += " --target site" * ("pip install" in line)  # and not into the environment of the tests
            call("bash", "-c", command, statuses=range(1 + any(w in line for w in MAY_EXIT_WITH_1)), timeout=3600)


@pages_with("python")
def test_the_python_works(page, call):
    save_files(page)
    assert call(sys.executable, "-c", "\n".join(blocks(page, "python"))).startswith("ok")


@pages_with("yaml")
def test_the_scenarios_load(page):
    save_files(page)
    for block in filter(lambda block: not block.startswith("# yaml-language-server"), blocks(page, "yaml")):
        assert re.search("version: 3\n", block)
        Path("scenario.yaml").write_text(block, "utf-8")
        scenario = api.load("scenario.yaml")
        assert scenario.vehicles or scenario.traffic


@pytest.mark.parametrize("page", PAGES + PACKAGE_PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
