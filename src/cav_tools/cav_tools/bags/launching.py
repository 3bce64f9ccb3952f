"""What replay.launch.py starts: ``cav-merge replay`` and RViz."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess, Shutdown

from cav_core.errors import InputError
from merge_world.ros.launching import Arguments, description

_ARGUMENTS = {
    "bag": ("", "A rosbag2 folder, one .mcap or .db3 file, or the folder of a recorded run."),
    "rate": ("1", "Play this many times as fast."),
    "start": ("0", "Begin at this time of the run, in s."),
    "loop": ("false", "Play again and again, until Ctrl-C."),
    "also": ("", 'Further topics to publish, even those that command a car, as "/cav1/odom /cav1/drive".'),
    "rviz": ("true", "Show the bag in RViz."),
}


def replay_description() -> Any:
    return description(_ARGUMENTS, _replay)


def _replay(given: Arguments) -> list[Any]:
    from cav_tools.bags.location import LIBRARIES
    from cav_tools.extras import require
    from merge_world.ros.launch_actions import flag, rviz

    require("bags", *LIBRARIES)
    from cav_tools.bags.bag import open_bag

    if not given["bag"]:
        raise InputError("bag is missing; name one as bag:=PATH")
    path, viewers = Path(given["bag"]).expanduser().absolute(), []
    with open_bag(path) as bag:
        if flag(given, "rviz"):
            viewers = rviz(bag.scenario())
    options = [f"--{name}={given[name]}" for name in ("rate", "start")]
    options += [f"--also={topic}" for topic in given["also"].split()] + ["--loop"] * flag(given, "loop")
    command = [sys.executable, "-m", "cav_tools", "replay", str(path), *options]
    player = ExecuteProcess(cmd=command, name="replay", output="screen", on_exit=[Shutdown(reason="the bag is over")])
    return [player, *viewers]
