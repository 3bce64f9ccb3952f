"""make figures, on real runs that are few and short."""

import json
import os
import pickle
import re
import shlex
import shutil
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from toy_jobs import endless_run, noted

from cav_tools import api
from figures import ROOT, FiguresError, job
from figures.columns import DRIVING, RUNS
from figures.fingerprint import Product
from figures.job import Job, Workplace
from figures.page import write_block
from figures.renew import renew
from figures.runs import seeded_row
from figures.scope import TRIAL, Scope
from figures.store import locked
from figures.table import Row, UnavailableError, from_rows
from figures.tables import TABLES, imperfect

pytestmark = pytest.mark.slow

SHORT = Scope(duration=0.5)
PAGE, STORE, LOG = Path("results.md"), Path("store"), Path("log")
TEXT = """Prose before.
<!-- begin generated: first -->
old first
<!-- end generated: first -->
Prose between.
<!-- begin generated: second -->
old second
<!-- end generated: second -->
"""


@pytest.fixture(autouse=True)
def page(in_scratch_folder):
    PAGE.write_text(TEXT)


@pytest.fixture
def clone():
    """Some files of the product, which a test may edit to change the fingerprint."""
    for name in ("src/cav_core/cav_core/timing.py", "config/scenarios/ramp.yaml", "src/cav_msgs/msg/Tick.msg"):
        Path("clone", name).parent.mkdir(parents=True)
        shutil.copy(ROOT / name, Path("clone", name))
    return Path("clone").absolute()


def small_table(seeds, scope=SHORT):
    return from_rows(["Case"], DRIVING, [seeded_row(scope, ["Four"], "ramp", {"start.per_route": 2}, seeds)], "How.")


def table_of(*jobs):
    return from_rows(["Case"], [], [Row(["Any"], jobs)], "How.")


def toy_table(count):
    jobs = [Job("Toy", noted, {"name": str(name), "log": LOG.absolute()}, 1) for name in range(count)]
    return from_rows(["Case"], [RUNS], [Row(["Any"], jobs)], "How.")


def runs_made():
    return LOG.read_text().split()


def measure(clone, fresh=False, **tables):
    return renew(tables, PAGE, STORE, Product(clone), 1, fresh)


def stored():
    """Each result's file, with its inode, which is another one when the result is written again."""
    return {file: (file.stat().st_ino, file.stat().st_mtime_ns) for file in STORE.glob("**/output.pkl")}


def figures_on_page():
    header, _, row = (line.strip("| ").split(" | ") for line in PAGE.read_text().splitlines() if line.startswith("|"))
    return dict(zip(header, row, strict=True))


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new, 1))


def processes_that_name(folder):
    found = []
    for file in Path("/proc").glob("[0-9]*/cmdline"):
        with suppress(OSError):
            found += [file.parent.name] * (str(folder.resolve()).encode() in file.read_bytes())
    return found


def test_the_figures_are_those_of_the_command_in_the_method(clone, invoke, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)  # the sweep's plots take longer than its runs
    assert measure(clone, first=small_table(2)) == []
    command = re.search(r"`cav-merge (.*)`", PAGE.read_text())[1]
    assert invoke(*shlex.split(command), "--out", "sweep", "--jobs", 1).exit_code == 0
    runs = [json.loads(file.read_text()) for file in Path("sweep/runs").glob("*/summary.json")]
    assert figures_on_page() == {
        "Case": "Four",
        "Runs": "2",
        "Safe runs": "2",
        "Complete runs": "0",
        "Comfortable trips (%)": f"{50 * sum(run['comfortable_share'] for run in runs):.1f}",
        "Least gap (m)": f"{min(run['min_gap_m'] for run in runs):.2f}",
        "Peak lateral acceleration (m/s²)": f"{max(run['peak_lateral_accel'] for run in runs):.2f}",
        "Median rms acceleration (m/s²)": f"{sum(run['rms_accel'] for run in runs) / 2:.2f}",
    }


def test_finished_and_shared_runs_are_not_repeated_unless_asked(clone, capsys):
    measure(clone, first=toy_table(1))
    before = stored()
    measure(clone, first=toy_table(2), second=toy_table(2))
    assert "1 stored, 1 to do" in capsys.readouterr().out
    assert len(stored()) == 2 and before.items() <= stored().items() and runs_made() == ["0", "1"]
    measure(clone, fresh=True, first=toy_table(1))
    assert len(stored()) == 2 and not before.items() & stored().items() and runs_made() == ["0", "1", "0"]


def test_one_table_alone_leaves_the_rest_of_the_page(clone):
    measure(clone, second=toy_table(1))
    before, after = TEXT.split("old second")
    assert PAGE.read_text().startswith(before) and PAGE.read_text().endswith(after)
    assert "old second" not in PAGE.read_text() and figures_on_page()["Runs"] == "1"


def test_other_code_is_measured_again_and_other_comments_are_not(clone):
    code, scenario = clone / "src/cav_core/cav_core/timing.py", clone / "config/scenarios/ramp.yaml"
    measure(clone, first=toy_table(1))
    before = stored()
    edit(code, '"""', '# A comment\n"""Other words. ')
    edit(scenario, "version: 3", "version: 3  # a comment")
    edit(clone / "src/cav_msgs/msg/Tick.msg", "\n", "  # a comment\n")
    (clone / "src/cav_core/test").mkdir()
    (clone / "src/cav_core/test/test_new.py").write_text("assert True\n")
    measure(clone, first=toy_table(1))
    assert stored() == before
    code.write_text(code.read_text() + "OTHER = 1\n")
    measure(clone, first=toy_table(1))
    assert len(stored()) == 2
    edit(scenario, "through: 300", "through: 290.5")
    measure(clone, first=toy_table(1))
    assert len(stored()) == 3


def test_a_run_during_which_the_code_changed_is_not_kept(clone):
    product = Product(clone)
    edit(clone / "config/scenarios/ramp.yaml", "through: 300", "through: 290.5")
    with pytest.raises(FiguresError, match="changed during"):
        renew({"first": toy_table(1)}, PAGE, STORE, product, 1)
    assert not stored() and PAGE.read_text() == TEXT


def test_a_run_is_safe_only_if_the_judge_agrees_and_another_judge_is_asked_again():
    judge, keys, folder = Path("judge.py").absolute(), set(), Path("place")
    for verdict in (True, False):
        judge.write_text(f"print('{json.dumps({'ok': verdict})}')")
        table = small_table(1, SHORT._replace(judge=judge))
        (run,) = table.jobs
        result = run.function(Workplace(folder / str(verdict), folder, 1), **run.arguments)
        write_block(PAGE, "first", table, {run.key: result})
        assert figures_on_page()["Safe runs"] == str(int(verdict))
        keys.add(run.key)
    assert len(keys) == 2


def test_a_second_call_into_one_store_is_refused(clone):
    with locked(STORE), pytest.raises(FiguresError, match="another call"):
        measure(clone, first=toy_table(1))


def test_every_job_can_be_sent_to_a_worker():
    for make in TABLES.values():
        with suppress(UnavailableError):
            jobs = make(TRIAL).jobs
            assert [each.function for each in pickle.loads(pickle.dumps(jobs))] == [each.function for each in jobs]


def test_a_failed_run_leaves_only_its_own_table_unwritten(clone, capsys):
    refused = table_of(*seeded_row(SHORT, ["Refused"], "ramp", {"v2x.loss": 2}, 1).jobs)
    assert measure(clone, first=refused, second=toy_table(1)) == ["first"]
    assert "v2x.loss" in capsys.readouterr().err
    assert "old first" in PAGE.read_text() and "old second" not in PAGE.read_text()


def test_a_run_is_ended_at_its_time_out_with_the_programs_that_it_started(clone, capsys, monkeypatch):
    monkeypatch.setattr(job, "SHORTEST_TIME_OUT", 0.5)
    assert measure(clone, first=table_of(Job("Endless", endless_run, {}, seconds=0))) == ["first"]
    assert "did not end within" in capsys.readouterr().err
    assert not stored() and not processes_that_name(STORE)


def tool(*words):
    line = [sys.executable, "-m", "figures", *words, "--page", PAGE.resolve(), "--store", STORE.resolve()]
    environment = {key: value for key, value in os.environ.items() if not key.startswith("CAV_MERGE_")}
    return subprocess.Popen(
        line, cwd=ROOT, env=environment, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
    )


def test_a_signal_keeps_the_finished_runs_and_the_page_and_leaves_no_process():
    shutil.copy(ROOT / "docs/results.md", PAGE)
    with tool("roads", "faults", "--trial", "--jobs", "1") as process:
        try:
            assert "roads is left as it stands" in process.stdout.readline()
            assert any(line.startswith("[1/") for line in process.stdout)
        finally:
            process.send_signal(signal.SIGTERM)
        assert process.wait(timeout=120) == 130
    assert stored() and not processes_that_name(STORE)
    assert PAGE.read_bytes() == (ROOT / "docs/results.md").read_bytes()


def test_an_unknown_table_is_refused_with_the_names_of_all():
    process = tool("fault")
    output, _ = process.communicate(timeout=120)
    assert process.returncode == 2 and f"there is no table fault; the tables are: {', '.join(TABLES)}" in output


def test_a_page_without_the_block_is_refused_before_any_run(clone):
    with pytest.raises(FiguresError, match="begin generated: third"):
        measure(clone, third=toy_table(1))
    assert not stored()


def test_imperfect_cars_differ_from_flawed_ones_only_in_the_flaws():
    stated, flawed = (api.load("ramp", imperfect.draw(3, flawed), 3).model_dump() for flawed in (False, True))
    assert [key for key in stated if stated[key] != flawed[key]] == ["plant"]
