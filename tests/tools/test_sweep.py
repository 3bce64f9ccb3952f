"""A sweep gives the same runs however it is run, and whatever happens on the way."""

import csv
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest
from scipy import stats

from cav_core.errors import InputError
from cav_tools.sweep.grid import Grid
from cav_tools.sweep.records import read_sweep
from cav_tools.sweep.statistics import MEASURES, mean_of, share_of
from cav_tools.sweep.workers import run_job, run_locally

SWEEP = ["sweep", "ramp", "--seeds", "0-3", "--set", "start.per_route=1", "--set", "duration=2"]
SWEEP += ["--set", "v2x.loss=0.3", "--vary", "preset=default,paper_script"]
TIMINGS = ("mpc_step_ms.mean", "mpc_step_ms.p99", "plan_ms", "realtime_factor")
SHORT = ["sweep", "ramp", "--set", "start.per_route=1", "--set", "duration=0.3", "--jobs", 1, "--out", "out"]
PLUG_INS = """
import os, time
from pathlib import Path

def raises(*_): raise RuntimeError('out of tickets')
def dies(*_): os._exit(9)
def parks(view): return -3.0
def weighs(view): return float(Path('weight').read_text())

def waits(scenario, me):
    while scenario.seed >= 2 and Path('hold').exists():
        Path('waiting').touch()
        time.sleep(0.01)
    return float(me.route == 'ramp')
"""


@pytest.fixture
def no_plots(monkeypatch):
    """As without the extra. The plots take longer than a few short runs."""
    monkeypatch.setitem(sys.modules, "matplotlib", None)


@pytest.fixture
def plug_ins(tmp_path, monkeypatch, no_plots):
    """A module of them, for this process and its children."""
    Path("faulty.py").write_text(PLUG_INS)
    Path("faulty-1.dist-info").mkdir()
    Path("faulty-1.dist-info/METADATA").write_text("Name: faulty\nVersion: 1\n")
    groups = {"orders": ("raises", "dies", "waits"), "humans": ("parks", "weighs")}
    lines = [
        f"[cav_merge.{group}]\n" + "".join(f"{n} = faulty:{n}\n" for n in names) for group, names in groups.items()
    ]
    Path("faulty-1.dist-info/entry_points.txt").write_text("".join(lines))
    monkeypatch.syspath_prepend(tmp_path)
    yield Path("faulty.py")
    sys.modules.pop("faulty", None)


def table(folder, name="runs.csv"):
    with (Path(folder) / name).open(newline="", encoding="utf-8") as file:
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
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(sys.modules, "matplotlib", None)  # test_paired.py and test_figures.py have the plots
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


def test_runs_that_a_duration_cuts_off_are_not_called_complete(on_one_core):
    folder, output = on_one_core
    assert "8 of 8 runs safe for 2 s\n" in output
    assert "and complete" not in output + (folder / "report.html").read_text("utf-8")


def test_the_demand_on_a_second_ramp_can_be_varied(invoke, no_plots):
    words = ["--set", "duration=3", "--set", "flow.warm_up=0", "--set", "traffic.main=2000", "--set", "traffic.ramp=0"]
    result = invoke(
        "sweep", "motorway", "--seeds", "0", *words, "--vary", "traffic.ramp2=0,6000", "--jobs", 1, "--out", "out"
    )
    none, some = table("out")
    assert result.exit_code == 0 and int(some["vehicles"]) > int(none["vehicles"])
    assert "traffic.routes.ramp2.served" in some


def test_traces_are_left_out_on_request_and_when_the_disk_is_nearly_full(invoke, no_plots, monkeypatch):
    assert invoke(*SHORT, "--seeds", 0, "--no-traces").exit_code == 0
    usage = shutil.disk_usage(".")
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(free=5000))
    result = invoke(*SHORT, "--seeds", 1)
    assert result.exit_code == 0 and "1 of the runs have no trace.csv" in result.output
    assert len(list(Path("out").glob("runs/*/report.html"))) == len(table("out")) == 2
    assert not list(Path("out").glob("**/trace.csv")) and not Path("out/.arriving").exists()


def test_a_trace_reaches_the_sweeps_folder_without_passing_through_memory(on_one_core):
    job = Grid("ramp", ["start.per_route=1", "duration=2", "v2x.loss=0.3"], "0", []).jobs[0]
    trace = (on_one_core[0] / "runs/case1-seed0/trace.csv").read_bytes()
    assert "trace.csv" not in run_job(job._replace(trace_to=Path("moved"))).files
    assert Path("moved").read_bytes() == trace == run_job(job).open("trace.csv").read()  # as on a cluster


@pytest.mark.slow
def test_two_cores_go_on_after_ctrl_c_with_the_same_runs(on_one_core, spawn, invoke, wait_for, no_plots):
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


@pytest.mark.slow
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
@pytest.mark.slow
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


@pytest.mark.slow
def test_a_run_that_raises_or_dies_is_recorded_and_the_others_go_on(plug_ins, spawn):
    process = spawn(*SHORT, "--seeds", "0", "--vary", "planner.order=raises,dies,arrival")
    output = process.communicate(timeout=180)[0]
    assert process.returncode == 1 and "leaked semaphore" not in output
    assert "1 of 3 runs safe for 0.3 s; failed: 2" in output
    rows = table("out")
    assert [row["verdict"] for row in rows] == ["failed", "failed", "ok"]
    assert "out of tickets" in rows[0]["reasons"] and "exit code 9" in rows[1]["reasons"]
    assert [run.is_measured for run in read_sweep(Path("out"))[1]] == [False, False, True]


@pytest.mark.parametrize(
    ("verdict", "settings"),
    [
        ("stuck", ["vehicles=[{id: a, route: main, s: 9, speed: 1, driver: human, model: parks}]", "duration=62"]),
        ("failed", ["vehicles=[{id: a, route: main, s: 9, speed: 15}]", "plant.twist_gain=0.5", "duration=6"]),
    ],
)
def test_a_stuck_run_or_a_latched_fault_is_in_the_means_as_not_safe_and_stays(verdict, settings, plug_ins, invoke):
    words = [*SHORT, "--seeds", 0, *(word for setting in settings for word in ("--set", setting))]
    result = invoke(*words)
    assert result.exit_code == 1 and f"0 of 1 runs ok; {verdict}: 1" in result.output
    runs, before = read_sweep(Path("out"))[1], finished()
    means = {measure.key: estimate.mean for measure in MEASURES if (estimate := measure.estimate(runs))}
    assert means["safe"] == means["ok"] == 0 and means["traffic.time_lost_s"] > 1
    assert "1 are done already" in invoke(*words).output and finished() == before


def test_the_tables_and_the_report_have_every_run_of_the_folder(invoke, no_plots):
    words = [*SHORT, "--vary", "v2x.loss=0,1"]
    invoke(*words, "--seeds", "0", "--seeds", "2-3")
    assert [row["seed"] for row in table("out")] == ["0", "2", "3"] * 2
    earlier = Path("out/runs.csv").read_bytes()
    assert "8 of 8 runs" in invoke(*words, "--seeds", "7").output
    assert [row["seed"] for row in table("out")] == ["0", "2", "3", "7"] * 2
    assert {row["pairs"] for row in table("out", "paired.csv") if row["measure"] == "ok"} == {"4"}
    assert all(row["run"] in Path("out/report.html").read_text("utf-8") for row in table("out"))
    Path("out/runs.csv").write_bytes(earlier)  # as a sweep leaves it that is killed
    assert invoke("report", "out").exit_code == 0 and len(table("out")) == 8


@pytest.mark.parametrize(
    ("kill", "number"), [(os.kill, signal.SIGTERM), (os.killpg, signal.SIGTERM), (os.kill, signal.SIGKILL)]
)
@pytest.mark.slow
def test_a_sweep_holds_its_folder_until_a_signal_ends_it(kill, number, plug_ins, spawn, invoke, wait_for):
    words = [*SHORT, "--set", "planner.order=waits", "--vary", "v2x.loss=0,1"]
    Path("hold").touch()
    process = spawn(*words, "--seeds", "0-2")
    wait_for(Path("waiting").exists)
    second = invoke(*words, "--seeds", "1")
    assert second.exit_code == 2 and "still going on" in second.output
    kill(process.pid, number)
    output = process.communicate(timeout=120)[0]  # which returns once the workers have ended too
    assert len(before := finished()) == 2 and not list(Path("out").glob("**/error.txt"))
    if number == signal.SIGTERM:
        assert process.returncode == 130 and "Traceback" not in output and "leaked semaphore" not in output
        assert len(table("out")) == 2 and Path("out/paired.csv").exists()
    else:
        assert invoke(*words, "--seeds", "1").exit_code == 0 and before.items() < finished().items()


def test_runs_of_another_plug_in_or_of_its_other_weights_are_not_mixed(plug_ins, invoke):
    words = [*SHORT, "--set", "vehicles=[{id: a, route: main, s: 9, speed: 9, driver: human, model: weighs}]"]
    Path("weight").write_text("1")
    assert invoke(*words, "--seeds", 0).exit_code == 0
    before = finished()
    Path("weight").write_text("-1")
    result = invoke(*words, "--seeds", 1)
    assert result.exit_code == 2 and "weighs or its data has changed" in result.output
    Path("weight").write_text("1")
    plug_ins.write_text(PLUG_INS + "OTHER = 1\n")
    result = invoke(*words, "--seeds", 1)
    assert result.exit_code == 2 and "other code of faulty" in result.output and finished() == before


def test_runs_of_another_cav_merge_are_not_mixed(on_one_core, invoke):
    manifest = Path(shutil.copytree(on_one_core[0], "out"), "sweep.json")
    stored = json.loads(manifest.read_text())
    for code, who in ((stored["code"] | {"cav_mpc": "0"}, "cav_mpc"), (None, "cav-merge")):
        manifest.write_text(json.dumps(stored | {"code": code}))
        result = invoke(*SWEEP, "--seeds", 9, "--out", "out")
        assert result.exit_code == 2 and f"other code of {who}" in result.output and len(finished()) == 8


def test_a_worker_with_other_code_stops_the_sweep():
    (job,) = Grid("ramp", [], "0", []).jobs
    with pytest.raises(InputError, match="lacks the code of cav_mpc"):
        list(run_locally([job._replace(code=job.code | {"cav_mpc": "0"})], 1))


def test_intervals_agree_with_scipy():
    for hits in (0, 7, 20):
        low, high = stats.binomtest(hits, 20).proportion_ci()
        assert share_of(hits, 20) == pytest.approx((hits / 20, low, high))
    values = [1.0, 2.5, 2.0, 7.0]
    assert mean_of(values)[1:] == pytest.approx(stats.t.interval(0.95, 3, 3.125, stats.sem(values)))
