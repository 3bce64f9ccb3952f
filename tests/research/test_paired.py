"""A sweep's paired.csv against SciPy, and its page."""

import itertools
import math
import re
import shlex
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from cav_tools.sweep.grid import Design
from cav_tools.sweep.paired import comparisons, unchanged_cases
from cav_tools.sweep.records import Record, read_sweep
from cav_tools.sweep.statistics import MEASURES, TIME_LOST

SWEEP = ["sweep", "ramp", "--seeds", "0-2", "--jobs", 1, "--set", "start={per_route: 1, stretch: [90, 100]}"]
SWEEP += ["--set", "humans.share=0.5", "--set", "road.speed_limit=40", "--vary", "vehicle.engine_accel=2.4,1,0.5"]
SAMPLES = Path(__file__).parents[1] / "tools/samples"
PAIRED_FIGURE = "figures/time_lost_s-paired.pdf"
DESIGN = Design("ramp", (), {"x": ["a", "b"]})


@pytest.fixture(scope="module")
def sweep(invoke, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    return folder, invoke(*SWEEP, "--out", folder).output


@pytest.fixture
def no_plots(monkeypatch):
    """As without the extra. The plots take longer than a few short runs."""
    monkeypatch.setitem(sys.modules, "matplotlib", None)


def records(case, **columns):
    rows = [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
    return [
        Record("", seed, (case,), {"verdict": "ok"} | row, is_measured=row.get("verdict") != "failed")
        for seed, row in enumerate(rows)
    ]


def compared(**sides):
    """Of one measure, whose values in the two cases are given."""
    ((measure, (first, other)),) = sides.items()
    (found,) = comparisons(DESIGN, records("a", **{measure: first}) + records("b", **{measure: other}))
    return found


def test_paired_csv_agrees_with_scipy_on_runs_csv(sweep, table):
    runs, paired, key = table(sweep[0], "runs.csv"), table(sweep[0], "paired.csv"), "vehicle.engine_accel"
    assert {(row[key], row["measure"]) for row in paired} >= {
        (case, measure)
        for case in ("1", "0.5")
        for measure in ("traffic.time_lost_s", "traffic.delay_s", "traffic.drivers.cav.energy_wh")
    }
    for row in (row for row in paired if row["pairs"] == "3" and row["measure"] != "ok"):
        first, own = ([float(run[row["measure"]]) for run in runs if run[key] == case] for case in ("2.4", row[key]))
        mean, changes = np.mean(own) - np.mean(first), [d for d in np.subtract(own, first) if abs(d) > 1.5e-6]
        if not changes or np.ptp(np.abs(changes)) < 2.5e-6:
            p = stats.binomtest(sum(change > 0 for change in changes), len(changes)).pvalue if changes else math.nan
            assert [float(row["difference"]), float(row["p"])] == pytest.approx([mean, p], nan_ok=True), row["measure"]
            continue
        result = stats.ttest_rel(own, first)
        half = stats.t.ppf(0.975, 2) * stats.sem(np.subtract(own, first))
        expected = [mean, result.pvalue, *([] if "share" in row["measure"] else [mean - half, mean + half])]
        found = [float(row[column]) for column in ("difference", "p", "low", "high")]
        assert found[: len(expected)] == pytest.approx(expected, rel=1e-6, abs=1e-9, nan_ok=True), row["measure"]


def test_pairs_find_an_effect_that_the_means_hide_and_leave_out_what_one_side_lacks():
    first = records("a", delay=[1.0, 9.0, 20.0, 4.0, 50.0, 7.0])
    other = records("b", delay=[1.2, 9.1, 20.3, 4.2, None, 99.0], verdict=["ok"] * 5 + ["failed"])
    (found,) = comparisons(DESIGN, first + other)
    assert (found.pairs, found.difference) == (4, pytest.approx(0.2))
    assert found.p == pytest.approx(stats.ttest_rel([1.2, 9.1, 20.3, 4.2], [1, 9, 20, 4]).pvalue) and found.p < 0.02
    (single,) = comparisons(DESIGN, first[:1] + other[:1])
    assert math.isnan(single.p) and math.isnan(single.low)


@pytest.mark.parametrize(("measure", "good", "bad"), [("ok", True, False), ("contacts", 0, 1)])
def test_four_failures_against_none_in_twenty_seeds_get_the_exact_test(measure, good, bad):
    found = compared(**{measure: ([good] * 20, [bad] * 4 + [good] * 16)})
    assert (found.p, found.test, abs(found.difference)) == (0.125, "sign", 0.2)
    assert found.low < min(found.difference, 0) and max(found.difference, 0) < found.high


def test_the_interval_of_a_yes_or_no_agrees_with_its_test_and_covers_the_truth():
    seeds, found = 12, {}
    for rises, falls in ((r, f) for r, f in itertools.product(range(seeds + 1), repeat=2) if r + f <= seeds):
        same = [True] * (seeds - rises - falls)
        each = compared(ok=([False] * rises + [True] * falls + same, [True] * rises + [False] * falls + same))
        assert each.is_significant == (each.low > 0 or each.high < 0) and each.low <= each.difference <= each.high
        found[rises, falls, len(same)] = each
    for rise, fall in ((r / 20, f / 20) for r in range(1, 19) for f in range(1, 20 - r)):
        covering = [counts for counts, each in found.items() if each.low <= rise - fall <= each.high]
        assert stats.multinomial.pmf(covering, seeds, [rise, fall, 1 - rise - fall]).sum() >= 0.95


def test_rounding_gives_no_significance():
    assert compared(gap=([0.1, 0.7], [0.2, 0.8])).p == 0.5  # the differences are equal but for the last bit
    assert compared(share=([0.333333, 0.666667], [0.666667, 1.0])).p == 0.5  # and but for a summary's last digit
    assert math.isnan(compared(gap=([2.0] * 9, [2.000001] * 9)).p)


def test_two_pairs_that_differ_alike_prove_nothing_and_a_case_that_changes_nothing_is_found():
    alike = [compared(served=([3] * count, [4] * count)) for count in (2, 5, 6)]
    assert [(each.p, each.is_significant) for each in alike] == [(0.5, False), (0.0625, False), (0.03125, True)]
    assert [each.low > 0 for each in alike] == [False, False, True]
    assert (unchanged_cases([compared(served=([3] * 3, [3] * 3))]), unchanged_cases(alike)) == ([("b",)], [])


def test_a_run_whose_plug_in_failed_is_in_no_mean():
    runs = records("a", min_gap_m=[2.0, 9.0], contacts=[0, 0], off_road=[0, 0], verdict=["ok", "failed"])
    means = {measure.key: estimate.mean for measure in MEASURES if (estimate := measure.estimate(runs))}
    assert (means["min_gap_m"], means["safe"]) == (2, 50)


def test_a_misspelt_option_is_an_error_and_one_that_only_another_case_uses_is_not(examples, invoke, no_plots):
    words = ["sweep", "ramp", "--seeds", 0, "--jobs", 1, "--set", "duration=0.3", "--set", "start.per_route=1"]
    words += ["--vary", "planner.order=ramp_first,arrival"]
    result = invoke(*words, "--vary", "options.ramp_first.bais=0,9")
    assert result.exit_code == 2 and "Error: options.ramp_first.bais was never read" in result.output
    assert "not run as written" in result.output
    assert "planner.order=ramp_first, options.ramp_first.bais=9 gave just the results" in result.output
    assert invoke(*words, "--set", "options.ramp_first.bias=1", "--out", "out").exit_code == 0
    design, (_, without) = read_sweep(Path("out"))
    assert invoke(*shlex.split(design.command(without.case, 0))[1:]).exit_code == 0


def test_intervals_stay_within_what_a_measure_can_be():
    runs = records("a", min_gap_m=[0.1, 6.0], comfortable_share=[0.5, 1.0], **{"traffic.delay_s": [-0.1, 3.0]})
    found = {measure.key: measure.estimate(runs) for measure in MEASURES}
    assert (
        found["min_gap_m"].low == 0 and found["comfortable_share"] == (75, 0, 100) and found["traffic.delay_s"].low < 0
    )
    (share,) = comparisons(DESIGN, runs + records("b", comfortable_share=[1.0, 0.4]))
    assert (share.low, share.high) == (-1, 1)


def test_the_page_has_the_pairs_the_splits_and_links_that_lead_to_every_run(sweep):
    pytest.importorskip("matplotlib")
    folder, printed = sweep
    page = (folder / "report.html").read_text("utf-8")
    links = set(re.findall(r'href="(runs/[^"]+)"', page))
    assert len(links) == 9 and all((folder / link).name == "report.html" and (folder / link).exists() for link in links)
    assert all(cell in page for cell in ("<strong>", "<td>human</td>", "<td>ramp</td>"))
    for name in ("plot-vehicle_engine_accel.svg", "paired.svg", "split.svg", "report.html"):
        text = (folder / name).read_text("utf-8")
        assert text.index(TIME_LOST.label) < min(text.index("throughput"), text.index("mean delay")), name
    assert "mean delay (s)" in (folder / "plot-vehicle_engine_accel.svg").read_text("utf-8")
    assert "data:image/svg+xml" in page
    offered = {folder / link for link in re.findall(r'href="(figures/[^"]+)"', page)}
    assert offered == set(folder.glob("figures/*")) and len(offered) == len(MEASURES) + 3
    assert printed.index(TIME_LOST.label) < printed.index("mean delay")
    assert re.search(r"engine_accel=0.5: rms acceleration \(m/s²\) -.*p = ", printed)


def test_report_writes_a_sweeps_results_again(sweep, invoke):
    folder = Path(shutil.copytree(sweep[0], "copy"))
    for name in ("paired.csv", "runs.csv", "report.html", "runs/case2-seed1/report.html", PAIRED_FIGURE):
        (folder / name).unlink()
    assert invoke("report", folder).exit_code == 0
    for name in ("paired.csv", "runs.csv", "report.html", "runs/case2-seed1/report.html", PAIRED_FIGURE):
        assert (folder / name).read_bytes() == (sweep[0] / name).read_bytes(), name


@pytest.mark.parametrize(("name", "runs"), [("sweep_v1", 2), ("sweep_v1_paired", 4)])
def test_report_opens_a_stored_sweep_which_takes_no_more_runs(name, runs, invoke, table, request):
    folder = Path(shutil.copytree(SAMPLES / name, "old"))
    if (folder / "paired.csv").exists():
        request.getfixturevalue("no_plots")  # those without the time lost are drawn for the other sample
    words = ["--set", "start.per_route=1", "--set", "duration=0.3", "--vary", "v2x.loss=0,0.3", "--out", folder]
    refused = invoke("sweep", "ramp", "--seeds", 5, *words)
    assert refused.exit_code == 2 and "other code" in refused.output
    assert invoke("report", folder).exit_code == 0
    assert (folder / "runs.csv").read_bytes() == (SAMPLES / name / "runs.csv").read_bytes()
    means = {row["measure"]: row["mean"] for row in table(folder, "paired.csv")}
    assert "min_gap_m" in means
    if (SAMPLES / name / "paired.csv").exists():
        assert means == {row["measure"]: row["mean"] for row in table(SAMPLES, name, "paired.csv")}
    page = (folder / "report.html").read_text("utf-8")
    assert f"{runs} of {runs} runs safe for 0.3 s" in page and "mean delay" in page and TIME_LOST.label not in page
    assert len(list(folder.glob("runs/*/report.html"))) == runs


@pytest.mark.parametrize(("text", "cause"), [("[]", "damaged"), ('{"version": 2}', "newer")])
def test_report_refuses_a_damaged_or_newer_sweep(text, cause, invoke):
    Path(shutil.copytree(SAMPLES / "sweep_v1", "old"), "sweep.json").write_text(text)
    result = invoke("report", "old")
    assert result.exit_code == 2 and cause in result.output


def test_a_sweep_does_not_go_on_once_its_file_has_another_setting(invoke, no_plots):
    words = ["sweep", "mine.yaml", "--seeds", 0, "--jobs", 1, "--out", "out"]
    Path("mine.yaml").write_text(text := "version: 2\nbase: ramp\nduration: 0.1\n")
    assert invoke(*words).exit_code == 0
    Path("mine.yaml").write_text(text + "v2x: {loss: 0.1}\n")
    result = invoke(*words)
    assert result.exit_code == 2 and "other settings" in result.output
