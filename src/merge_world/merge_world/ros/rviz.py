"""The RViz layout, with its view fitted to a scenario's road."""

from __future__ import annotations

import cmath

import numpy as np
import yaml

from cav_core.config.scenario import BUILTIN
from cav_core.road import road_of
from cav_core.settings import Scenario
from merge_world.ros import scene

CANVAS = 1150, 700  # pixels of the layout's window that show the scene, less a margin
MERGE_LENGTHS = 4  # how much road is shown before and after a merge


def layout_for(scenario: Scenario) -> str:
    """The text of a .rviz file. The view holds the merge and every vehicle that is listed."""
    road = road_of(scenario)
    routes = road.routes.values()
    points, along = np.concatenate([route.lane.points for route in routes]), 1 + 0j
    if merge := next(iter(road.merges), None):
        centre, along = merge.target.pose(merge.middle)
        points = points[np.abs(points - centre) <= (MERGE_LENGTHS + 0.5) * (merge.end - merge.start)]
    starts = [road.route_of(start).lane_at(start.s).pose(start.s)[0] for start in scenario.vehicles or ()]
    turned = np.r_[points, starts] / along
    low, high = complex(turned.real.min(), turned.imag.min()), complex(turned.real.max(), turned.imag.max())
    middle, size = (low + high) / 2 * along, high - low + 1 + 1j
    scale = min(CANVAS[0] / size.real, CANVAS[1] / size.imag)
    layout = yaml.safe_load((BUILTIN / "rviz" / "merge.rviz").read_text())
    if origin := scene.origin_of(road):
        layout["Visualization Manager"]["Global Options"]["Fixed Frame"] = scene.FRAME
        middle -= origin
    view = {"X": middle.real, "Y": middle.imag, "Angle": cmath.phase(along), "Scale": scale}
    layout["Visualization Manager"]["Views"]["Current"].update(view)
    return yaml.safe_dump(layout)
