"""What was released keeps working: its names, and the files that it wrote.

Run this file to add new names to public_surface.txt. It never removes one.
"""

import inspect
import json
import re
import shutil
from pathlib import Path

import click
import pytest
import yaml

from cav_core.config.scenario import builtin_names, dump_scenario, load_scenario
from cav_core.config.schema import declared
from cav_core.messages import Plan
from cav_core.plugins import GROUPS
from cav_mpc.problem import Qp
from cav_mpc.solvers import Solution, Solver
from cav_mpc.terms import Horizon
from cav_planner.method import Method, Round, Situation
from cav_tools import api, reference
from cav_tools.bags.topics import recorded_topics
from cav_tools.cli import COMMANDS, cli
from merge_world.output import decisions, hearing, radio, trips
from merge_world.output.trace import Row
from merge_world.traffic.human_model import Neighbour, View
from v2x_bridge.channel import Channel

HERE = Path(__file__).absolute().parent
ROOT, RELEASED = HERE.parents[1], HERE / "public_surface.txt"
ONE_REAL_CAR = {"vehicles": [{"id": "a", "route": "main", "s": 0, "speed": 0}], "external": ["a"]}
PLUG_IN_TYPES = (Method, Situation, Round, Plan, Horizon, Solver, Solution, Qp, Channel, View, Neighbour)


def surface():
    for name in COMMANDS:
        yield f"command {name}"
        for parameter in cli.get_command(click.Context(cli), name).params:
            yield from (f"option {name} {flag}" for flag in parameter.opts if flag.startswith("-"))
    for key, node in declared().items():
        yield f"setting {key}"
        entry = node.get("items") or node.get("additionalProperties") or {}
        yield from (f"setting {key}[].{inner}" for inner in entry.get("properties", ()))
        yield from (f"value {key} {value}" for value in node.get("enum", ()))
    for folder in ("scenarios", "presets", "radios"):
        yield from (f"{folder} {name}" for name in builtin_names(folder))
    yield from (f"column {name}" for name in Row._fields)
    for file, module in (("vehicles", trips), ("decisions", decisions), ("heard", hearing), ("radio", radio)):
        yield from (f"column {file}.csv {name}" for name in module.COLUMNS)
    yield from (f"api {name}" for name in api.__all__ if hasattr(api, name))
    for function in (api.load, api.run, api.Run, api.Run.table, api.Simulation, api.parallel_env, api.gym_env):
        yield from (f"api {function.__qualname__}({name})" for name in inspect.signature(function).parameters)
    yield from (f"api Run.{name}" for name in vars(api.Run) if not name.startswith("_"))
    yield from (f"api Simulation.{name}" for name in vars(api.Simulation) if not name.startswith("_"))
    yield from (f"observation {index} {name}" for index, name in enumerate(api.Observation._fields))
    yield from (f"entry points cav_merge.{group}" for group in GROUPS.values())
    for path in ROOT.glob("src/cav_msgs/msg/*.msg"):
        fields = re.findall(r"^(\w\S*) +(\w+)", path.read_text("utf-8"), re.MULTILINE)
        yield from (f"message {path.stem} {kind} {name}" for kind, name in fields)
    yield from (f"launch {path.name}" for path in ROOT.glob("launch/*.launch.py"))
    for path in ROOT.glob("src/*/*/**/launching.py"):  # as text, since launch has no wheel
        for name in re.findall(r'"(\w+)": \([\w"]', path.read_text("utf-8")):
            yield f"launch argument {path.parent.name} {name}"
    yield from (f"topic {t.name} {t.kind}" for t in recorded_topics(api.load("ramp", ONE_REAL_CAR)))
    for kind in PLUG_IN_TYPES:
        names = {*vars(kind), *kind.__annotations__}
        yield from (f"plug-in {kind.__module__}.{kind.__name__}.{name}" for name in names if not name.startswith("_"))


def keys(summary, prefix=""):
    nested = (keys(value, f"{prefix}{key}.") for key, value in summary.items() if isinstance(value, dict))
    return {prefix + key for key in summary}.union(*nested)


def test_no_released_name_is_lost():
    assert set(RELEASED.read_text().splitlines()) - set(surface()) == set()


def test_a_scenario_of_version_1_opens():
    scenario = api.load(HERE / "samples/scenario_v1.yaml")
    assert [(v.id, v.s, v.length, v.driver) for v in scenario.vehicles] == [
        ("a", 62, None, "cav"), ("7", 60, 12, "cav"), ("h", 90, None, "human"),
    ]  # fmt: skip
    assert (scenario.v2x.loss, scenario.v2x.range, scenario.events[1].duration) == (0.3, 400, 1.5)


def test_a_scenario_of_version_2_opens():
    scenario = api.load(HERE / "samples/scenario_v2.yaml")
    assert (scenario.guard.brake, scenario.world_model.brake, scenario.world_model.within_sight) == (5, 6, False)


def test_a_run_of_version_1_opens_and_runs_again_with_all_its_keys(invoke):
    old = api.Run(shutil.copytree(HERE / "samples/run_v1", "old"))
    assert old.table("7")["speed"][0] == 19
    assert invoke("report", "old").exit_code == 0 and Path("old/report.html").exists()
    new = api.run(api.load("old/scenario.yaml"))
    assert keys(old.summary) - {f"guard.rules.{rule}" for rule in old.summary["guard"]["rules"]} <= keys(new.summary)


def test_a_sweep_of_version_1_goes_on_with_more_seeds_but_not_with_other_settings(invoke):
    folder = Path(shutil.copytree(HERE / "samples/sweep_v1", "sweep"))
    words = ["--set", "start.per_route=1", "--set", "duration=0.3", "--vary", "v2x.loss=0,0.3", "--out", folder]
    assert invoke("sweep", "f1tenth", "--seeds", "0-1", *words).exit_code == 2
    result = invoke("sweep", "ramp", "--seeds", "0-1", "--jobs", 1, *words)
    assert result.exit_code == 0 and "2 are done already" in result.output
    assert len((folder / "runs.csv").read_text().splitlines()) == 1 + 4


def test_a_sweep_of_version_1_whose_world_followed_the_guard_goes_on_only_in_that_world(invoke):
    folder = Path(shutil.copytree(HERE / "samples/sweep_v1", "sweep"))
    for path in folder.glob("runs/*/scenario.yaml"):
        stored = yaml.safe_load(path.read_text())
        path.write_text(yaml.safe_dump(stored | {"guard": stored["guard"] | {"brake": 4.0}}))
    manifest = json.loads((folder / "sweep.json").read_text())
    manifest["set"].append("guard.brake=4")
    (folder / "sweep.json").write_text(json.dumps(manifest))
    words = [word for each in manifest["set"] for word in ("--set", each)]
    words += ["--vary", "v2x.loss=0,0.3", "--seeds", "0-1", "--jobs", 1, "--out", folder]
    refused = invoke("sweep", "ramp", *words)
    assert refused.exit_code == 2 and "--set version=1" in refused.output
    result = invoke("sweep", "ramp", *words, "--set", "version=1")
    assert result.exit_code == 0 and "2 are done already" in result.output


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
    Path(shutil.copytree(HERE / "samples/run_v1", "run"), name).write_text(text)
    result = invoke("report", "run")
    assert result.exit_code == 2 and name in result.output and cause in result.output


def test_the_generated_files_are_up_to_date():
    advice = "run: python -m cav_tools.reference"
    assert (ROOT / reference.PAGE).read_text("utf-8") == reference.settings_page(), advice
    stored, fresh = (json.loads(text) for text in ((ROOT / reference.SCHEMA).read_bytes(), reference.json_schema()))
    assert stored == fresh, advice


def test_the_schema_takes_real_scenarios_and_no_misspelt_one():
    validator = pytest.importorskip("jsonschema").Draft202012Validator(json.loads(reference.json_schema()))
    for path in [*ROOT.glob("config/*/*.yaml"), *HERE.glob("samples/scenario_v*.yaml")]:
        validator.validate(yaml.safe_load(path.read_text("utf-8")))
    validator.validate(yaml.safe_load(dump_scenario(load_scenario("flow"))))
    assert not any(validator.is_valid({"v2x": wrong}) for wrong in ({"los": 0.1}, {"loss": 2}, {"preset": "x"}))


if __name__ == "__main__":
    known = RELEASED.read_text().splitlines() if RELEASED.exists() else []
    RELEASED.write_text("".join(f"{name}\n" for name in sorted({*known, *surface()})))
