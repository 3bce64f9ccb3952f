"""A vehicle's cores know nothing of the rest of the scenario, and the world nothing of the controller."""

import gc
import os
import pickle
import subprocess
import sys
import types

import pytest

from cav_core import compiled
from cav_core.briefing import briefing_of
from cav_core.config.scenario import dump_scenario, load_scenario
from cav_core.config.versions import FALLS_BACK_ON
from cav_core.settings import Event, PlantSettings, Scenario, VehicleStart, WorldSettings
from merge_world.loop import Stack
from merge_world.prepare import prepare
from merge_world.world import World

ME = "{id: me, route: ramp, s: 30, speed: 15}"
FLEET = f"vehicles=[{ME}, {{id: other, route: main, s: 20, speed: 15}}]"
UNKNOWABLE = [
    f"vehicles=[{ME}, {{id: other, route: main, s: 70, speed: 9, length: 12}}]",
    "events=[{time: 3, vehicle: me, do: radio_off}, {time: 4, vehicle: other, do: brake}]",
    "plant={speed_gain: 1.1, steer_offset: 0.02, lag_factor: 1.3}",
    "world_model.brake=3",
]


def handed_to_cores(monkeypatch, *overrides):
    """The arguments with which the in-process loop builds each core of the vehicle ``me``."""
    scenario, handed = prepare("ramp", [FLEET, *overrides]), {}
    stack = Stack(scenario, scenario.vehicles[0])
    with monkeypatch.context() as patch:
        for kind in map(type, (stack.planner, stack.controller, stack.bridge, stack.interlock)):

            def spy(core, *arguments, build=kind.__init__):
                handed[type(core).__name__] = pickle.dumps(arguments)
                build(core, *arguments)

            patch.setattr(kind, "__init__", spy)
        Stack(scenario, scenario.vehicles[0])
    return handed


def test_what_a_vehicle_cannot_know_changes_nothing_that_its_cores_are_handed(monkeypatch, request):
    if compiled.IS_ON:  # a compiled class cannot be patched
        again = [sys.executable, "-m", "pytest", "-p", "no:cacheprovider", f"{__file__}::{request.node.name}"]
        subprocess.run(again, env=os.environ | {compiled.SWITCH: "1"}, check=True, timeout=300)
        return
    for change in UNKNOWABLE:  # The runs share one road, which keeps the shapes that it has been asked for.
        handed_to_cores(monkeypatch, change)
    usual = handed_to_cores(monkeypatch)
    assert usual.keys() == {"Planner", "Controller", "Bridge", "Interlock"}
    for change in UNKNOWABLE:
        assert handed_to_cores(monkeypatch, change) == usual, change
    assert handed_to_cores(monkeypatch, "guard.brake=6")["Controller"] != usual["Controller"]


def reachable_from(*roots):
    """Every object that these hold on to, leaving out code."""
    found, unvisited = {}, list(roots)
    while unvisited:
        each = unvisited.pop()
        if id(each) not in found and not isinstance(each, type | types.ModuleType | types.FunctionType):
            found[id(each)] = each
            unvisited += gc.get_referents(each)
    return found.values()


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_no_core_holds_on_to_the_scenario(preset):
    scenario = prepare("ramp", [*UNKNOWABLE, f"preset={preset}"])
    stack, secret = Stack(scenario, scenario.vehicles[0]), (Scenario, VehicleStart, Event, PlantSettings, WorldSettings)
    cores = stack.planner, stack.controller, stack.bridge, stack.interlock
    assert [each for each in reachable_from(*cores) if isinstance(each, secret)] == []
    assert any(isinstance(each, Event) for each in reachable_from(stack)), "the loop around them knows the events"


def test_a_briefing_has_the_vehicles_own_body():
    scenario = prepare("ramp", UNKNOWABLE[:1])
    assert [briefing_of(scenario, start).body.length for start in scenario.vehicles] == [3.5, 12]


BUSY = ["humans.share=0.5", "duration=20", "start.stretch=[30, 140]", "traffic={main: 3000, ramp: 3000}"]
OTHER_CONTROLLER = [
    "guard.brake=2",
    "guard={reaction: 1.5, margin: 6}",
    "planner={comfort_accel: 0.3, time_gap: 2, standstill_gap: 9}",
    "mpc.lateral_accel=0.2",
]


def history(source, *overrides):
    """Every body in every step of a world in which no automated vehicle gets a command."""
    world, bodies = World(prepare(source, [*BUSY, "sensors.range=50", *overrides], 3)), []
    while not world.over:
        bodies += [(body.name, body.driver, *body.state) for body in world.bodies]
        world.advance({name: vehicle.command for name, vehicle in world.automated().items()})
    assert {"human", "cav"} == {body[1] for body in bodies if int(body[0][3:]) > 10}, "both kinds must have arrived"
    return bodies


@pytest.mark.parametrize("change", OTHER_CONTROLLER)
def test_in_version_2_the_controllers_settings_change_no_start_arrival_or_human(change, tmp_path):
    assert history("ramp", change) == history("ramp")
    (old := tmp_path / "old.yaml").write_text("base: ramp")
    assert history(old) == history("ramp")
    assert history(old, change) != history(old), "a file of version 1 keeps its meaning"


@pytest.mark.parametrize("version", ["", "version: 1\n"])
def test_version_1_falls_back_on_the_controllers_settings_and_is_stored_as_version_3(tmp_path, version):
    (old := tmp_path / "old.yaml").write_text(f"{version}base: f1tenth\npreset: paper\nguard: {{brake: 1.5}}")
    scenario = load_scenario(old, ["planner.time_gap=0.8", "planner.patience=10"])
    for key, (section, name) in FALLS_BACK_ON.items():
        assert getattr(scenario.world_model, key) == getattr(getattr(scenario, section), name), key
    assert (scenario.world_model.brake, scenario.world_model.stall_time, scenario.version) == (1.5, 30, 3)
    (stored := tmp_path / "stored.yaml").write_text(dump_scenario(scenario))
    assert load_scenario(stored) == scenario


def test_what_version_1_says_of_the_world_itself_wins_and_its_fallback_survives_as_a_base(tmp_path):
    (tmp_path / "old.yaml").write_text("base: ramp\nguard: {brake: 4}\nworld_model: {margin: 3}")
    (tmp_path / "new.yaml").write_text("version: 2\nbase: old.yaml\nguard: {brake: 5}")
    assert load_scenario(tmp_path / "old.yaml", ["guard.margin=2"]).world_model.margin == 3
    assert load_scenario(tmp_path / "new.yaml").world_model.brake == 4
    (tmp_path / "first.yaml").write_text("version: 1\nbase: ramp")
    assert load_scenario(tmp_path / "first.yaml", ["guard.brake=4"]).world_model.brake == 4
