"""The list of processes as launch actions. Each file in launch/ is one call of a function here."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch.actions import (
    DeclareLaunchArgument,
    ExecuteProcess,
    GroupAction,
    IncludeLaunchDescription,
    LogInfo,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnShutdown
from launch.launch_description_sources import PythonLaunchDescriptionSource

from cav_core.errors import InputError
from cav_core.names import ros_name
from cav_core.settings import Scenario
from launch import LaunchDescription
from merge_world.assumptions import broken_assumptions
from merge_world.domain import check_free
from merge_world.processes import (
    Process,
    has_tool,
    new_run_id,
    prepare_for_ros,
    report_command,
    run_processes,
    vehicle_processes,
)
from merge_world.run_files import SCENARIO, SUMMARY
from merge_world.run_folder import create_run_folder
from merge_world.rviz import layout_for
from merge_world.seats import seats_of

Arguments = Mapping[str, str]

CLOSING_TIME = "60"  # s that a process has to finish its files
_SCENARIO = {
    "seed": ("", "Seeds the start, the traffic and the radio."),
    "preset": ("", "paper or paper_script. Default: the method with all repairs."),
    "set": ("", 'Settings to change, as "KEY=VALUE KEY=VALUE".'),
}
_RUN = {
    "rviz": ("true", "Show the run in RViz."),
    "record": ("false", "Record a bag in the run's folder."),
    "external": ("", "Vehicles that a real driver moves, as cav1,cav2."),
    "out": ("", "The run's folder. Default: a new one under runs/."),
}
_VEHICLE = {
    "id": ("cav1", "The vehicle, as the scenario names it."),
    "world": ("false", "Follow a world that runs elsewhere. Otherwise it is a real car, on the system clock."),
    "run": ("", "Follow only the world of this run. Default: the first that is heard."),
    "params": ("", "A ROS parameter file with settings."),
    "remap": ("", 'Topics to remap, as "odom:=/ekf/odom drive:=/drive".'),
}


def run_description(scenario: str, launch_file: str) -> Any:
    """A whole run. Each vehicle is the vehicle.launch.py beside ``launch_file``."""
    vehicle_file = str(Path(launch_file).with_name("vehicle.launch.py"))
    return description(_scenario_arguments(scenario) | _RUN, lambda given: _run(given, vehicle_file))


def vehicle_description() -> Any:
    return description(_scenario_arguments("ramp") | _VEHICLE, _vehicle)


def description(declared: Mapping[str, tuple[str, str]], actions: Callable[[Arguments], list[Any]]) -> Any:
    """``declared`` has each argument's default and meaning. Bad input ends the launch before anything starts."""

    def start(context: Any) -> list[Any]:
        try:
            return actions({name: context.launch_configurations[name] for name in declared})
        except (InputError, OSError) as error:
            print(f"Error: {error}", file=sys.stderr, flush=True)
            raise SystemExit(2) from None

    arguments = [DeclareLaunchArgument(name, default_value=d, description=m) for name, (d, m) in declared.items()]
    return LaunchDescription([*arguments, OpaqueFunction(function=start)])


def flag(given: Arguments, name: str) -> bool:
    if given[name].lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name} is {given[name]!r}; allowed: true, false")
    return given[name].lower() in ("true", "1")


def rviz(scenario: Scenario) -> list[Any]:
    """RViz with the merge in view, or a word on why not."""
    if not shutil.which("rviz2"):
        return [LogInfo(msg="rviz2 is not installed; going on without it.")]
    if sys.platform == "linux" and not (os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")):
        return [LogInfo(msg="There is no display; going on without RViz.")]
    with tempfile.NamedTemporaryFile("w", suffix=".rviz", delete=False) as file:
        file.write(layout_for(scenario))
    remove = OpaqueFunction(function=lambda _: Path(file.name).unlink(missing_ok=True))
    command = ["rviz2", "-d", file.name, "--ros-args", "-p", "use_sim_time:=true"]
    return [ExecuteProcess(cmd=command, output="log"), RegisterEventHandler(OnShutdown(on_shutdown=[remove]))]


def _scenario_arguments(scenario: str) -> dict[str, tuple[str, str]]:
    return {"scenario": (scenario, "A YAML file, or a built-in name."), **_SCENARIO}


def _overrides(given: Arguments) -> list[str]:
    """A value may hold spaces, so only those before a ``KEY=`` separate."""
    named = [f"{key}={given[key]}" for key in ("seed", "preset") if given[key]]
    return named + [each for each in re.split(r"\s+(?=[\w.]+=)", given["set"].strip()) if each]


def _run(given: Arguments, vehicle_file: str) -> list[Any]:
    scenario = prepare_for_ros(given["scenario"], _overrides(given), None, given["external"])
    check_free(os.environ)
    record, show, actions = flag(given, "record"), flag(given, "rviz"), []
    if record and not has_tool("recorder"):
        record, actions = False, [LogInfo(msg="The recorder of cav_tools is not installed; going on without a bag.")]
    folder = create_run_folder(given["out"] or None, scenario).resolve()
    run = new_run_id()
    processes, actions = run_processes(scenario, folder, record, run), actions + _warnings(scenario)
    for process in processes:
        if process.role == "world":
            ending = [Shutdown(reason="the run is over"), OpaqueFunction(function=lambda _: _report(folder))]
            actions.append(_execute(process, on_exit=ending))
        elif process.role == "recorder":
            actions.append(_execute(process))
    blank = dict.fromkeys(_SCENARIO | _VEHICLE, "")
    for seat in dict.fromkeys(process.seat for process in processes if process.seat):
        arguments = blank | {"id": seat, "scenario": str(folder / SCENARIO), "world": "true", "run": run}
        source = PythonLaunchDescriptionSource(vehicle_file)
        actions.append(GroupAction([IncludeLaunchDescription(source, launch_arguments=arguments.items())]))
    return actions + (rviz(scenario) if show else [])


def _vehicle(given: Arguments) -> list[Any]:
    overrides, seat, world = _overrides(given), ros_name(given["id"]), flag(given, "world")
    scenario = prepare_for_ros(given["scenario"], overrides, None)
    if seat not in (seats := seats_of(scenario)):
        raise InputError(f"id: {given['scenario']} has no automated {given['id']!r}; allowed: {', '.join(seats)}")
    if given["params"] and not Path(given["params"]).is_file():
        raise InputError(f"params: there is no file {given['params']}")
    more = ["--params-file", given["params"]] if given["params"] else []
    more += [word for rule in given["remap"].split() for word in ("-r", rule)]
    parameters = {
        "scenario": given["scenario"],
        "world": world,
        "run": given["run"],
        **({"set": overrides} if overrides else {}),
    }
    nodes = [_execute(process) for process in vehicle_processes(scenario, seat, parameters, more)]
    return nodes if world else _warnings(scenario) + nodes


def _warnings(scenario: Scenario) -> list[Any]:
    return [LogInfo(msg=f"Warning: {warning}") for warning in broken_assumptions(scenario)]


def _execute(process: Process, on_exit: list[Any] | None = None) -> Any:
    return ExecuteProcess(
        cmd=list(process.command),
        name=process.name.replace("/", "."),
        output="screen",
        on_exit=on_exit,
        respawn=process.restart is not None,
        respawn_delay=process.restart,
        sigterm_timeout=CLOSING_TIME,
    )


def _report(folder: Path) -> list[Any]:
    """Not an action of its own, as launch starts none after Ctrl-C."""
    if not has_tool("report"):
        return [LogInfo(msg=f"cav_tools is not installed, so there is no report. The run is in {folder}.")]
    if (folder / SUMMARY).is_file():
        subprocess.run(report_command(folder), start_new_session=True, check=False)
    return []
