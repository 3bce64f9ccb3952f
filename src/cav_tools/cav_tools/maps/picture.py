"""Draws what was found: the whole map with its ramps, and the scenario on the map's own lanes."""

from __future__ import annotations

import cmath
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from cav_core.arrays import Array
from cav_core.road import road_of
from cav_core.settings import Scenario
from cav_tools.maps.network import Network, pairs
from cav_tools.maps.ramps import Ramp
from cav_tools.maps.scenario_text import printable

COLOURS = {"main": "#0072b2", "ramp": "#d55e00"}
MOST_NUMBERS = 40


def draw(path: Path, network: Network, ramps: Sequence[Ramp], found: Ramp, scenario: Scenario, title: str) -> None:
    figure = Figure(figsize=(13, 8), layout="constrained")
    axes = figure.subplot_mosaic([["map", "routes"], ["merge", "merge"]], width_ratios=(2, 3), height_ratios=(3, 2))
    figure.suptitle(textwrap.fill(printable(f"{title}: {found}"), 150, max_lines=3), parse_math=False, fontsize=11)
    routes = road_of(scenario).routes

    whole = axes["map"]
    whole.add_collection(LineCollection([pairs(strip.centre) for strip in network.strips], colors="0.65", lw=0.6))
    for name, route in routes.items():
        whole.plot(*pairs(route.lane.points).T, color=COLOURS[name])
    for number, ramp in enumerate(ramps[:MOST_NUMBERS], 1):
        whole.annotate(str(number), (ramp.place.real, ramp.place.imag), weight="bold" if ramp is found else None)
    whole.set(title="The map, with the numbers for --ramp", xlabel="x (m)", ylabel="y (m)")
    whole.set_aspect("equal", "datalim")

    _scene(axes["routes"], network, found, scenario, lambda points: points)
    axes["routes"].set(title="The scenario", xlabel="x (m)", ylabel="y (m)")
    axes["routes"].set_aspect("equal", "datalim")
    axes["routes"].legend(fontsize=9)

    p, q = found.place, found.main.chain.point(found.main.q)
    turn = cmath.rect(1, -cmath.phase(q - p))
    _scene(axes["merge"], network, found, scenario, lambda points: (points - p) * turn)
    near = (np.concatenate([route.lane.points for route in routes.values()]) - p) * turn
    across = near.imag[(near.real > -30) & (near.real < abs(q - p) + 30)]
    axes["merge"].set(xlim=(-60, abs(q - p) + 40), ylim=(across.min() - 6, across.max() + 6))
    axes["merge"].set(title="The merge, turned and stretched", xlabel="from P (m)", ylabel="to the left (m)")
    figure.savefig(path, dpi=100, format="png")


def _scene(axes: Axes, network: Network, found: Ramp, scenario: Scenario, place: Callable[[Array], Array]) -> None:
    road = road_of(scenario)
    lanes = [pairs(place(strip.outline())) for strip in network.near(road.drivable, 60)]
    axes.add_collection(PolyCollection(lanes, facecolors="0.9", edgecolors="0.6", lw=0.5), autolim=False)
    for index, part in enumerate(shapely.get_parts(road.drivable)):
        ring = pairs(place(shapely.get_coordinates(part.exterior) @ [1, 1j]))
        axes.fill(*ring.T, fc="#f0e44266", ec="black", lw=0.6, label=None if index else "paved")
    for index, vehicle in enumerate(scenario.recorded):
        track = pairs(place(np.array(vehicle.track)[:, 1:3] @ [1, 1j]))
        axes.plot(*track.T, ".-", color="#009e73", lw=0.7, markevery=[0], label=None if index else "recorded")
    low, high = scenario.start.stretch
    for settings in scenario.road.routes:
        lane, colour = road.routes[settings.name].lane, COLOURS[settings.name]
        axes.plot(*pairs(place(lane.points)).T, color=colour, lw=1, label=settings.name)
        axes.plot(*pairs(place(np.array(settings.points)[:, :2] @ [1, 1j])).T, ".", color=colour, ms=4)
        start = pairs(place(lane.points[(lane.s >= low) & (lane.s <= high)]))
        axes.plot(*start.T, color=colour, lw=5, alpha=0.35, label=f"random start on {settings.name}")
    for letter, s in (("P", found.ramp.p), ("Q", found.ramp.q)):
        x, y = pairs(place(np.array([found.ramp.chain.point(s)])))[0]
        axes.annotate(letter, (x, y), (0, -26), textcoords="offset points", ha="center", arrowprops={"arrowstyle": "-"})
