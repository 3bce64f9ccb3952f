"""The world's process. It writes the run's folder.

The parameters are ``folder``, a run's folder with its scenario in it; ``run``, which its ticks carry; and
``recorded``, to wait for a recorder.
"""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from time import monotonic, sleep
from typing import Any, cast

from rclpy.node import Node

from cav_core.config.scenario import dropped_from
from cav_core.errors import InputError
from cav_core.ros.parameters import offer_settings, parameter
from cav_core.ros.process import KEEPS_UP, Process, run, take_turns
from cav_core.timing import STEP
from merge_world.output.run_files import SCENARIO
from merge_world.output.run_writer import RunWriter
from merge_world.ros import domain
from merge_world.ros.chronicle import Chronicle
from merge_world.ros.option_reads import ReadsListener
from merge_world.ros.processes import prepare_for_ros
from merge_world.ros.world_node import WorldNode

OWN_PARAMETERS = {
    "folder": ("", "The run's folder, with its scenario in it."),
    "run": ("", "Tells this run's ticks from any other's."),
    "recorded": (False, "Whether to wait for a recorder."),
}


class _UntilRefused:
    """Passes calls on to a ``RunWriter``, and interrupts the run once a file cannot be written, as on a full disk.

    The calls come from callbacks, for whose exceptions the executor prints a traceback.
    """

    def __init__(self, writer: RunWriter, process: Process) -> None:
        self._writer, self._process = writer, process
        self.error: OSError | None = None

    def __getattr__(self, name: str) -> Callable[..., None]:
        method = getattr(self._writer, name)

        def call(*arguments: Any, **keywords: Any) -> None:
            if self.error is None:
                try:
                    method(*arguments, **keywords)
                except OSError as error:
                    self.error, self._process.interrupted = error, True

        setattr(self, name, call)
        return call


def _listen_for_another_run(process: Process, node: Node) -> None:
    """Before this world publishes anything that the other's vehicles would take for theirs."""
    deadline = monotonic() + domain.DISCOVERY
    while monotonic() < deadline and not process.interrupted:
        if node.count_publishers("/tick"):
            raise InputError(domain.another_run(os.environ))
        sleep(STEP)


def serve(process: Process) -> int:
    """Run the world's node to the end, and return the exit status."""
    with domain.claimed(os.environ):
        return _serve(process)


def _serve(process: Process) -> int:
    node = process.node("merge_world")
    if not (folder := parameter(node, "folder", "")):
        raise InputError("the parameter folder is missing; the launch files and `cav-merge up` make one")
    scenario = prepare_for_ros(str(Path(folder, SCENARIO)), (), None)
    dropped = dropped_from(Path(folder, SCENARIO).read_text("utf-8"))  # for the summary's warnings
    scenario = scenario.with_origin(replace(scenario.origin, dropped=dropped))
    if not KEEPS_UP:
        print("This rclpy has no events executor, so only a small fleet keeps up with real time.", file=sys.stderr)
    if scenario.time_can_wait():
        take_turns()
    offer_settings(node, scenario, OWN_PARAMETERS)
    if domain.reaches_other_computers(os.environ):
        _listen_for_another_run(process, node)
    try:
        chronicle = Chronicle(node, scenario)
        writer = RunWriter(Path(folder), scenario, chronicle.frame)
        reads, guarded = ReadsListener(node, scenario), _UntilRefused(writer, process)
        world = WorldNode(process, node, scenario, cast(RunWriter, guarded))
        try:
            process.spin()
        finally:
            world.close()
            if world.over:
                reads.catch_up()
            guarded.world(world.world)
            repeatable = scenario.clock == "lockstep" and not any(scenario.traffic.values())
            waited = world.time.lost if scenario.clock == "realtime" and scenario.time_can_wait() else 0.0
            cause = world.refusal or world.failure or (guarded.error and guarded.error.strerror) or ""
            is_cut = not world.over or guarded.error is not None
            summary = writer.close(world.missed_steps, world.realtime_factor, is_cut, repeatable, cause, waited)
            chronicle.close(summary)
        if guarded.error:
            raise guarded.error
    except OSError as error:
        raise InputError(f"{error.filename or folder}: {error.strerror}; the run ends here") from error
    if world.refusal:
        raise InputError(world.refusal)
    if summary["input_errors"]:
        raise InputError("; ".join(summary["input_errors"]))
    return 0 if summary["verdict"] in ("ok", "interrupted") and not world.failure else 1


def main() -> None:
    """The entry point of the world's process."""
    run(serve)


if __name__ == "__main__":
    main()
