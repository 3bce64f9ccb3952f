"""A sweep gives the same runs however it is run, and whatever happens on the way."""

import csv
import os
import shlex
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from scipy import stats

from cav_tools.sweep.statistics import mean_of, share_of

SWEEP = ["sweep", "ramp", "--seeds", "0-3", "--set", "start.per_route=1", "--set", "duration=2"]
SWEEP += ["--set", "v2x.loss=0.3", "--vary", "preset=default,paper_script"]
TIMINGS = ("mpc_step_ms.mean", "mpc_step_ms.p99", "plan_ms", "realtime_factor")


def table(folder):
    with (Path(folder) / "runs.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def outcome(folder):
    return [
        (
            {key: value for key, value in row.items() if key not in TIMINGS},
            Path(folder, row["run"], "trace.csv").read_bytes(),
        )
        for row in table(folder)
    ]


def finished(folder="."):
    return {path: path.stat().st_mtime_ns for path in Path(folder).glob("**/summary.json")}


@pytest.fixture(scope="module")
def on_one_core(invoke, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    result = invoke(*SWEEP, "--jobs", 1, "--out", folder)
    assert result.exit_code == 0
    return folder, result.output


def test_there_is_a_row_for_each_run_and_a_command_that_repeats_the_worst(on_one_core, invoke):
    folder, output = on_one_core
    rows = table(folder)
    assert [(r["preset"], r["seed"]) for r in rows] == [(p, s) for p in ("default", "paper_script") for s in "0123"]
    assert len({trace for _, trace in outcome(folder)}) == 8
    closest = min(rows, key=lambda row: float(row["min_gap_m"]))
    command = output.split("least gap")[1].splitlines()[1]
    invoke(*shlex.split(command)[1:], "--out", "again")
    assert Path("again/trace.csv").read_bytes() == (folder / closest["run"] / "trace.csv").read_bytes()


def test_the_demand_on_a_second_ramp_can_be_varied(invoke):
    words = ["--set", "duration=3", "--set", "flow.warm_up=0", "--set", "traffic.main=2000", "--set", "traffic.ramp=0"]
    result = invoke(
        "sweep", "motorway", "--seeds", "0", *words, "--vary", "traffic.ramp2=0,6000", "--jobs", 1, "--out", "out"
    )
    none, some = table("out")
    assert result.exit_code == 0 and int(some["vehicles"]) > int(none["vehicles"])
    assert "traffic.routes.ramp2.served" in some


def test_the_page_has_its_plot(on_one_core):
    pytest.importorskip("matplotlib")
    assert "mean delay (s)" in (on_one_core[0] / "plot-preset.svg").read_text("utf-8")
    assert "data:image/svg+xml" in (on_one_core[0] / "report.html").read_text("utf-8")


def test_two_cores_go_on_after_ctrl_c_with_the_same_runs(on_one_core, spawn, invoke, wait_for):
    process = spawn(*SWEEP, "--jobs", 2)
    wait_for(finished)
    os.killpg(process.pid, signal.SIGINT)
    output = process.communicate(timeout=60)[0]
    assert process.returncode == 130 and "Traceback" not in output and "leaked semaphore" not in output
    (folder,), before = Path("runs").iterdir(), finished()
    assert 0 < len(table(folder)) == len(before) < 8
    assert invoke(*SWEEP, "--jobs", 2).exit_code == 0
    assert before.items() < finished().items()
    assert outcome(folder) == outcome(on_one_core[0])
    assert invoke(*SWEEP, "--set", "v2x.loss=0.4", "--out", folder).exit_code == 2


def test_a_cluster_that_loses_a_worker_gives_the_same_runs(on_one_core, spawn, wait_for):
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        cluster.get_client() as client,
    ):
        pids = client.run(os.getpid)
        process = spawn(*SWEEP, "--scheduler", cluster.scheduler_address, "--out", "out")
        wait_for(lambda: any(client.processing().values()))
        os.kill(pids[next(worker for worker, tasks in client.processing().items() if tasks)], signal.SIGKILL)
        output = process.communicate(timeout=180)[0]
    assert process.returncode == 0, output
    assert outcome("out") == outcome(on_one_core[0])


@pytest.mark.parametrize("lacking", ["scheduler", "worker"])
def test_a_part_of_the_cluster_that_lacks_the_project_is_named(invoke, lacking):
    distributed = pytest.importorskip("distributed")
    options = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", "s.json"]
    with ExitStack() as stack:
        for part, own in (("scheduler", ["--port", "0"]), ("worker", ["--no-nanny"])):
            hidden = "import sys; sys.modules['cav_tools'] = None; " if part == lacking else ""
            command = [sys.executable, "-c", f"{hidden}from distributed.cli.dask_{part} import main; main()"]
            process = stack.enter_context(subprocess.Popen([*command, *options, *own], stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
        with distributed.Client(scheduler_file="s.json", timeout=120) as client:
            client.wait_for_workers(1, timeout=120)
            result = invoke(*SWEEP, "--scheduler", client.scheduler.address, "--out", "out")
    assert result.exit_code == 2 and f"{lacking} cannot import cav-merge" in result.output
    assert not list(Path("out").glob("**/error.txt"))


def test_a_run_that_raises_or_dies_is_recorded_and_the_others_go_on(spawn):
    Path("faulty.py").write_text(
        "import os\ndef raises(*_): raise RuntimeError('out of tickets')\ndef dies(*_): os._exit(9)\n"
    )
    Path("faulty-1.dist-info").mkdir()
    Path("faulty-1.dist-info/METADATA").write_text("Name: faulty\nVersion: 1\n")
    Path("faulty-1.dist-info/entry_points.txt").write_text(
        "[cav_merge.orders]\nraises = faulty:raises\ndies = faulty:dies\n"
    )
    words = ["--seeds", "0", "--set", "duration=0.3", "--vary", "planner.order=raises,dies,arrival", "--out", "out"]
    process = spawn("sweep", "ramp", *words)
    output = process.communicate(timeout=180)[0]
    assert process.returncode == 1 and "leaked semaphore" not in output
    rows = table("out")
    assert [row["verdict"] for row in rows] == ["failed", "failed", "ok"]
    assert "out of tickets" in rows[0]["reasons"] and "exit code 9" in rows[1]["reasons"]


def test_seeds_given_twice_add_up(invoke, tmp_path):
    invoke("sweep", "ramp", "--seeds", "0", "--seeds", "2-3", "--set", "duration=0.3", "--jobs", 1, "--out", tmp_path)
    assert [row["seed"] for row in table(tmp_path)] == ["0", "2", "3"]


def test_intervals_agree_with_scipy():
    for hits in (0, 7, 20):
        low, high = stats.binomtest(hits, 20).proportion_ci()
        assert share_of(hits, 20) == pytest.approx((5 * hits, 100 * low, 100 * high))
    values = [1.0, 2.5, 2.0, 7.0]
    assert mean_of(values)[1:] == pytest.approx(stats.t.interval(0.95, 3, 3.125, stats.sem(values)))
