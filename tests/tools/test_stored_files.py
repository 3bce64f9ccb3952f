"""What users stored with a release opens whole. test_paired.py has the sweeps, and test_wire.py the packets."""

import csv
import json
import shutil
from pathlib import Path

import pytest
import yaml

from cav_core.config.retired import RETIRED
from cav_core.config.scenario import dump_scenario, load_scenario
from cav_tools import api
from merge_world.output.trace import Row

HERE = Path(__file__).absolute().parent
SAMPLES = HERE / "samples"


def keys(summary, prefix=""):
    nested = (keys(value, f"{prefix}{key}.") for key, value in summary.items() if isinstance(value, dict))
    return {prefix + key for key in summary}.union(*nested)


def values(tree, key=()):
    """Each scalar of a file, by its whole key."""
    if not isinstance(tree, dict | list):
        return {key: tree}
    branches = tree.items() if isinstance(tree, dict) else enumerate(tree)
    return {whole: value for name, branch in branches for whole, value in values(branch, (*key, name)).items()}


def test_a_scenario_of_version_1_opens():
    scenario = api.load(SAMPLES / "scenario_v1.yaml")
    assert [(v.id, v.s, v.length, v.driver) for v in scenario.vehicles] == [
        ("a", 62, None, "cav"), ("7", 60, 12, "cav"), ("h", 90, None, "human"),
    ]  # fmt: skip
    assert (scenario.v2x.loss, scenario.v2x.range, scenario.events[1].duration) == (0.3, 400, 1.5)


def test_a_scenario_of_version_2_opens():
    scenario = api.load(SAMPLES / "scenario_v2.yaml")
    assert (scenario.guard.brake, scenario.world_model.brake, scenario.world_model.within_sight) == (5, 6, False)


def test_a_scenario_of_version_3_opens():
    scenario = api.load(SAMPLES / "scenario_v3.yaml")
    truck, classes = scenario.vehicles[0], scenario.classes
    assert (scenario.class_of(truck), truck.time, classes["truck"].mass, classes["bus"].share) == (
        "truck",
        0.3,
        3e4,
        0.05,
    )
    assert scenario.traffic == {"main": ((0, 900), (600, 1800)), "ramp": 500}
    assert (scenario.detectors[0].s, scenario.events[0].duration) == (600, 30)


@pytest.mark.parametrize(
    "path", sorted(SAMPLES.rglob("scenario.yaml")), ids=lambda path: str(path.relative_to(SAMPLES))
)
def test_every_setting_of_a_stored_run_reads_back_unchanged(path):
    stored, read = (yaml.safe_load(text) for text in (path.read_text("utf-8"), dump_scenario(load_scenario(path))))
    assert len(values(stored)) > 100 and read["version"] == 3 and stored.pop("version") in (1, 2)
    assert stored["flow"].pop("truck_size") == [read["classes"]["truck"][key] for key in ("length", "width")]
    lost = values(stored).items() - values(read).items()
    assert all(value == RETIRED[".".join(key)].default for key, value in lost)


@pytest.mark.parametrize(("name", "vehicle", "speed"), [("run_v1", "7", 19), ("run_0.2.0", "Müller", 25)])
def test_a_stored_run_opens_unchanged_and_runs_again_with_all_its_keys(invoke, name, vehicle, speed):
    old = api.Run(shutil.copytree(SAMPLES / name, "old"))
    assert old.table(vehicle)["speed"][0] == speed
    assert old.summary == json.loads((SAMPLES / name / "summary.json").read_bytes())
    rows, table = list(csv.DictReader((SAMPLES / name / "trace.csv").read_text("utf-8").splitlines())), old.table()
    for column in rows[0]:
        kind = type(table[column].tolist()[0])
        assert table[column].tolist() == [kind(row[column]) for row in rows], column
    assert invoke("report", "old").exit_code == 0 and Path("old/report.html").exists()
    assert all(path.read_bytes() == Path("old", path.name).read_bytes() for path in (SAMPLES / name).iterdir())
    new = api.run(api.load("old/scenario.yaml"))
    assert keys(old.summary) - {f"guard.rules.{rule}" for rule in old.summary["guard"]["rules"]} <= keys(new.summary)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("summary.json", '{"version": 2}', "newer"),
        ("summary.json", '{"version": 1}', "damaged"),
        ("trace.csv", "time,vehicle\n", "lacks the columns"),
        ("trace.csv", ",".join(Row._fields) + "\n0.0,a,1", "line 2"),
        ("road.geojson", "[]", "damaged"),
    ],
)
def test_a_newer_or_damaged_run_is_refused(name, text, cause, invoke):
    Path(shutil.copytree(SAMPLES / "run_v1", "run"), name).write_text(text)
    result = invoke("report", "run")
    assert result.exit_code == 2 and name in result.output and cause in result.output


def test_a_bag_of_the_second_release_gives_back_its_run_and_its_commands(invoke):
    bag = HERE.parent / "bags" / "samples" / "bag_0.2.0"
    assert invoke("report", bag, "--out", "run").exit_code == 0
    assert Path("run/trace.csv").read_bytes() == bag.with_name("bag_0.2.0_trace.csv").read_bytes()
    assert invoke("replay", bag, "--recompute").exit_code == 0
