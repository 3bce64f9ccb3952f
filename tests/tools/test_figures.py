"""The figures for a paper: what they plot, and that they fit a column."""

import csv
import re
from pathlib import Path

import pytest

from cav_tools import api
from cav_tools.sweep.axis import axis_of
from cav_tools.sweep.grid import Design
from cav_tools.sweep.records import Record, read_sweep
from cav_tools.sweep.statistics import TIME_LOST, measures_of

figure = pytest.importorskip("matplotlib.figure")
agg = pytest.importorskip("matplotlib.backends.backend_agg")
plots = pytest.importorskip("cav_tools.sweep.plots")

RISING = ["[[0, 300], [5, 900]]", "[[0, 300], [5, 4000], [9, 0]]"]


@pytest.fixture
def saved(monkeypatch):
    """The figures that are written, for a look at their parts."""
    found, save = [], figure.Figure.savefig

    def noting(self, *args, **options):
        save(self, *args, **options)
        found.append(self)

    monkeypatch.setattr(figure.Figure, "savefig", noting)
    return found


def table(folder, name):
    return list(csv.DictReader(Path(folder, name).read_text("utf-8").splitlines()))


def assert_fits_a_column(path, drawn):
    data = Path(path).read_bytes()
    assert re.search(rb"/MediaBox \[ 0 0 252 ", data)  # 3.5 inches
    assert b"/FontFile2" in data and b"/Type3" not in data
    labels = [text for axes in drawn.axes for text in (axes.xaxis.label, axes.yaxis.label, *axes.get_xticklabels())]
    assert all(7 <= text.get_fontsize() <= 9 for text in labels)
    box = drawn.get_tightbbox(agg.FigureCanvasAgg(drawn).get_renderer())
    assert box.x0 >= 0 and box.y0 >= 0 and box.x1 <= 3.5 and box.y1 <= drawn.get_figheight()


def test_time_lost_is_plotted_against_the_share_of_automated_vehicles(saved):
    lost = {"1": (80, 100), "0.9": (70, 74), "0.4": (10, 20), "0.7": (40, 50)}
    cases = {
        (share,): [Record("", 0, (share,), {"verdict": "ok", "traffic.time_lost_s": each}) for each in seeds]
        for share, seeds in lost.items()
    }
    design = Design("bottleneck", (), {"humans.share": list(lost)})
    first, *_ = plots.setting_panels(design, "humans.share", cases, measures_of(cases[("1",)]))
    plots.write_for_paper(first, Path("a.pdf"))
    (axes,) = saved[0].axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("automated vehicles (%)", "time lost (s)")
    assert axes.containers[0][0].get_xydata().tolist() == [[0, 90], [10, 72], [30, 45], [60, 15]]
    assert first.measure.name == "time_lost_s" and b"/Subtype /Image" not in Path("a.pdf").read_bytes()
    assert_fits_a_column("a.pdf", saved[0])


def test_long_names_and_several_lines_fit_too_and_differ_in_grey(saved):
    varied = {"traffic.main": [*RISING, "900"], "options.x.$y": [f"{'long ' * 20}{n}$" for n in range(3)]}
    design = Design("flow", (), varied)
    cases = {case: [Record("", 0, case, {"verdict": "ok", "traffic.time_lost_s": 1})] for case in design.cases}
    for key in varied:
        plots.write_for_paper(plots.setting_panels(design, key, cases, [TIME_LOST])[0], Path("a.pdf"))
        assert_fits_a_column("a.pdf", saved[-1])
        assert len({each[0].get_marker() for each in saved[-1].axes[0].containers}) == 3


@pytest.mark.parametrize(
    ("key", "values", "label", "places"),
    [
        ("traffic.ramp", ["900", "300"], "demand on ramp (vehicles/h)", [900, 300]),
        ("traffic.ramp", [*RISING, "500"], "peak demand on ramp (vehicles/h)", [900, 4000, 500]),
        ("traffic.ramp", [RISING[0], "900"], "demand on ramp (vehicles/h)", [0, 1]),
        ("v2x.latency", ["0", "0.1"], "v2x.latency (s)", [0, 0.1]),
        ("preset", ["default", "paper"], "preset", [0, 1]),
        ("options.a.b", ["1", "inf"], "options.a.b", [0, 1]),
    ],
)
def test_an_axis_has_words_a_unit_and_a_place_for_each_value(key, values, label, places):
    axis = axis_of(key, values)
    assert (axis.label, axis.places) == (label, places)


def test_a_sweep_of_demands_over_time_plots_its_queues_and_detectors(invoke, monkeypatch):
    monkeypatch.setattr("cav_tools.sweep.report._pictures", lambda *_: {})  # only the panels below are drawn
    words = ["duration=8", "flow.warm_up=0", "humans.share=1", "detectors=[{name: a.B, route: main, s: 40}]"]
    words = [word for setting in words for word in ("--set", setting)]
    invoke(
        "sweep", "flow", "--seeds", 0, *words, "--vary", f"traffic.main={','.join(RISING)}", "--jobs", 1, "--out", "o"
    )
    (design, records), rows = read_sweep(Path("o")), table("o", "runs.csv")
    panels = plots.setting_panels(design, "traffic.main", {run.case: [run] for run in records}, measures_of(records))
    keys = ["traffic.time_lost_s", "traffic.served_per_hour", "traffic.max_slow", "traffic.max_queued"]
    keys += [f"detectors.a.B.{key}" for key in ("flow", "max_flow", "speed", "density")]
    assert [panel.measure.key for panel in panels[:8]] == keys and float(rows[1]["detectors.a.B.flow"]) > 0
    for panel, key in zip(panels, keys, strict=False):
        panel.draw(axes := figure.Figure().subplots())
        expected = [[peak, float(row[key])] for peak, row in zip((900, 4000), rows, strict=True) if row[key]]
        assert axes.containers[0][0].get_xydata().tolist() == expected, key
    assert "density at a.B" in Path("o/report.html").read_text("utf-8")


def test_a_runs_plots_of_traffic_are_written_on_request(invoke, saved):
    api.run(api.load("flow", {"duration": 12, "humans.share": 1, "traffic": {"main": 2000, "ramp": 2000}}), "run")
    assert invoke("report", "run", "--figures", "paper").exit_code == 0
    names = ["speed-main", "speed-ramp", "flow-density", "demand-throughput-queue"]
    for name, drawn in zip(names, saved, strict=True):
        assert_fits_a_column(f"paper/{name}.pdf", drawn)
    speeds = api.Run("run").table()["speed"]
    assert speeds.min() - 0.1 < saved[0].axes[0].images[0].get_array().mean() < speeds.max() + 0.1
    api.run(api.load("ramp", {"duration": 0.1, "start.per_route": 1}), "listed")
    result = invoke("report", "listed", "--figures", "none")
    assert result.exit_code == 2 and "without endless traffic" in result.output and not Path("none").exists()
