"""``python -m cav_tools.live.watcher RUN_FOLDER`` serves the live view of that run until a signal comes.

It is a process of its own that nobody waits for, so no browser can hold the run up.
"""

from __future__ import annotations

import os
import sys
from html import escape
from pathlib import Path

from rclpy.utilities import remove_ros_args

from cav_core.config.scenario import load_scenario
from cav_core.errors import InputError
from cav_core.road import road_of
from cav_core.ros.batches import Batches
from cav_core.ros.parameters import offer_settings
from cav_core.ros.process import Process, run
from cav_core.settings import Scenario
from cav_core.timing import STEP
from cav_tools.live.feed import Feed
from cav_tools.live.server import serving
from cav_tools.report import player_page
from cav_tools.report.stage import Stage
from merge_world.output.run_files import REPORT, SCENARIO
from merge_world.traffic.arrivals import kinds_of_arrival

NICENESS = 5
LAST_LOOKS = 15  # steps for which it goes on at the end, so that an open page gets the verdict


def watch(process: Process) -> int:
    arguments = remove_ros_args(sys.argv)[1:]
    if len(arguments) != 1:
        raise InputError("the watcher takes one argument: a run's folder")
    folder = Path(arguments[0])
    scenario, node = load_scenario(folder / SCENARIO), process.node("watcher")
    offer_settings(node, scenario, {})
    stage, batches = Stage(folder, road_of(scenario)), Batches(node)
    feed = Feed(node, batches, scenario, stage)
    os.nice(NICENESS)
    with serving(_page(folder, scenario, stage), feed.news) as address:
        print(f"Watch it live at {address}", flush=True)
        while not process.interrupted:
            batches.pause(STEP)
            feed.listen()
        for _ in range(LAST_LOOKS if feed.has_audience else 0):
            batches.pause(STEP)
            feed.listen()
    return 0


def _page(folder: Path, scenario: Scenario, stage: Stage) -> str:
    groups = [
        {"driver": "external" if start.id in scenario.external else start.driver, "route": start.route}
        for start in (*(scenario.vehicles or ()), *kinds_of_arrival(scenario))
    ]
    groups += [{"driver": "recorded", "route": ""}] * bool(scenario.recorded)
    data = {"live": True, "vehicles": [], "groups": groups, "duration": 0, "interval": STEP, **stage.data()}
    heading = (
        '<h1 id="verdict">Live</h1>'
        f'<p id="ending" class="note" hidden>The plots are in <code>{escape(str(folder / REPORT))}</code>.</p>'
    )
    return player_page("cav-merge, live", heading, data, live=True)


if __name__ == "__main__":
    run(watch)
