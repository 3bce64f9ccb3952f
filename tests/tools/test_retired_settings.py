"""The settings that version 3 of the format no longer has."""

import json
from pathlib import Path

import pytest
import yaml

from cav_core.config.retired import RETIRED
from cav_core.config.scenario import dump_scenario, load_scenario
from cav_core.config.schema import declared
from cav_tools import api
from merge_world.checks.cautions import warnings_for

SAMPLES = Path(__file__).absolute().parent / "samples"
DROPPED = [key for key, setting in RETIRED.items() if not setting.successors]
BRIEF = ["--set", "duration=0.2", "--set", "start.per_route=1"]


def written(version, key, value):
    section, name = key.split(".")
    Path("old.yaml").write_text(yaml.safe_dump({"base": "ramp", section: {name: value}} | version))
    return "old.yaml"


def test_none_is_still_declared_and_each_advice_names_settings_that_are():
    assert not RETIRED.keys() & declared().keys()
    for setting in RETIRED.values():
        named = {word.strip(",") for word in setting.advice.split() if "." in word}
        assert named and all(key in declared() or key in setting.successors for key in named)


@pytest.mark.parametrize("version", [{}, {"version": 1}, {"version": 2}])
@pytest.mark.parametrize("key", DROPPED)
def test_an_older_file_is_warned_only_of_what_it_had_changed(version, key):
    usual, default = load_scenario("ramp"), RETIRED[key].default
    unchanged = api.load(written(version, key, default))
    changed = api.load(written(version, key, 0.77))
    assert warnings_for(unchanged) == [] and changed.humans == usual.humans and changed.version == 3
    assert [text.split()[0] for text in warnings_for(changed)] == [key]
    assert warnings_for(api.load("old.yaml", {key: default})) == []


@pytest.mark.parametrize("key", RETIRED)
def test_a_file_of_version_3_is_told_what_to_use(key, invoke):
    result = invoke("sim", written({"version": 3}, key, list(RETIRED[key].default) if key not in DROPPED else 0.5))
    assert result.exit_code == 2 and f"{key} is no setting from version 3 on; {RETIRED[key].advice}" in result.output


def test_the_size_of_trucks_goes_to_their_class():
    Path("new.yaml").write_text(f"version: 3\nbase: {written({'version': 2}, 'flow.truck_size', [16.5, 2.55])}")
    for source, settings, size in (
        ("new.yaml", {}, (16.5, 2.55)),
        ("new.yaml", {"classes.truck.length": 10}, (10, 2.55)),
        ("flow", {"flow.truck_size": [9, 2]}, (9, 2)),
    ):
        scenario = api.load(source, settings)
        assert (scenario.classes["truck"].length, scenario.classes["truck"].width) == size
        assert warnings_for(scenario) == []


def test_an_override_is_warned_of_in_the_terminal_the_summary_and_python(invoke):
    result = invoke("sim", "ramp", *BRIEF, "--set", "humans.courtesy=0,5", "--out", "run")
    (warning,) = json.loads(Path("run/summary.json").read_text())["warnings"]
    assert result.exit_code == 0 and warning.startswith("humans.courtesy is no longer") and warning in result.output
    assert warnings_for(api.load("run/scenario.yaml")) == []
    with pytest.warns(UserWarning, match="humans.politeness is no longer"):
        api.run(api.load("run/scenario.yaml", {"humans.politeness": 1}))


def test_a_sweep_may_vary_one(invoke):
    result = invoke("sweep", "ramp", *BRIEF, "--vary", "humans.courtesy=0,1", "--seeds", 0, "--jobs", 1, "--out", "s")
    assert result.exit_code == 0 and "humans.courtesy is no longer" in result.output
    assert [len(api.Run(f"s/runs/case{case}-seed0").summary["warnings"]) for case in (1, 2)] == [0, 1]


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("humans.courtesy=2", "humans.courtesy is 2; allowed: a number from 0 to 1"),
        ("humans.merge_brake=hard", "is 'hard'"),
        ("humans.merge_brake=null", "allowed: a number"),
        ("flow.truck_size=12", "allowed: a list of 2"),
        ("flow.truck_size=[12]", "flow.truck_size[1] is missing"),
        ("flow.truck_size=[12, 2, 3]", "has 3 entries"),
    ],
)
def test_a_bad_value_is_still_refused(override, words, invoke):
    result = invoke("sim", "ramp", "--set", override)
    assert result.exit_code == 2 and words in result.output, result.output


def test_a_truck_of_a_stored_run_keeps_the_body_that_it_was_driven_with():
    scenario = load_scenario(SAMPLES / "run_v1" / "scenario.yaml", ["road.speed_limit=30"])
    Path("again.yaml").write_text(dump_scenario(scenario))
    (truck,) = (start for start in scenario.vehicles if scenario.class_of(start) == "truck")
    expected = scenario.vehicle.model_copy(update={"length": 12, "width": truck.width, "wheelbase": 12})
    assert scenario.body(truck) == expected and scenario.cruise(truck) == 30 and load_scenario("again.yaml") == scenario
