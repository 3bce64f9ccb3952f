"""The example package, installed with pip, changes a run through each of its parts."""

import subprocess
import sys
from pathlib import Path

import numpy as np

from cav_tools.api import Run

EXAMPLE = Path(__file__).parents[2] / "examples/plugin"


def test_each_part_plugs_in_by_name(spawn, invoke, pair, monkeypatch):
    install = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--target", "site", EXAMPLE]
    subprocess.run(install, check=True, timeout=300)
    settings = [*pair, "--set", "duration=5"]
    assert invoke("sim", "ramp", *settings, "--set", "planner.order=ramp_first").exit_code == 2
    monkeypatch.syspath_prepend("site")

    def run(setting):
        assert invoke("sim", "ramp", *settings, "--set", setting, "--out", setting).exit_code == 0
        return Run(setting)

    def lead_of_ramp(run):
        return run.table("b")["s"][-1] - run.table("a")["s"][-1]

    plain, ordered = run("seed=0"), run("planner.order=ramp_first")
    assert lead_of_ramp(plain) < 0 < lead_of_ramp(ordered)
    assert run("mpc.terms=thrift").summary["rms_accel"] < plain.summary["rms_accel"]
    assert not np.array_equal(run("v2x.channel=tunnel").table()["x"], plain.table()["x"])

    words = ["--set", "planner.order=ramp_first", "--seeds", 0, "--out", "sweep"]
    sweep = spawn("sweep", "ramp", *settings, *words, env={"PYTHONPATH": str(Path("site").absolute())})
    sweep.communicate(timeout=120)
    assert lead_of_ramp(Run("sweep/runs/case1-seed0")) == lead_of_ramp(ordered)
