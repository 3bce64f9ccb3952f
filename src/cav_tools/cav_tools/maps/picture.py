"""Draws what was found: the whole map with its ramps, and the scenario on the map's own lanes."""

from __future__ import annotations

import bisect
import cmath
import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import shapely
import shapely.geometry
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.transforms import Bbox

from cav_core.arrays import Array
from cav_core.road import road_of
from cav_core.settings import Scenario
from cav_tools.maps.network import Network, pairs
from cav_tools.maps.ramps import Ramp
from cav_tools.maps.scenario_text import printable

COLOURS = {"main": "#0072b2", "ramp": "#d55e00"}
PAVED = "#f0e44266"
MOST_NUMBERS = 40
TITLE_SIZE = 11  # points
TITLE_WIDTH = 0.96  # of the picture's
MOST_TITLE_LINES = 6
NUMBER_BOX = (22, 18)  # pixels that a ramp's number takes, across and up


def draw(path: Path, network: Network, ramps: Sequence[Ramp], found: Ramp, scenario: Scenario, title: str) -> None:
    """Write the picture of the ramp ``found`` as a PNG file."""
    figure_of(network, ramps, found, scenario, title).savefig(path, dpi="figure", format="png")


def figure_of(network: Network, ramps: Sequence[Ramp], found: Ramp, scenario: Scenario, title: str) -> Figure:
    """The picture, laid out and ready to be saved."""
    figure = Figure(figsize=(13, 8), dpi=100, constrained_layout=True)
    canvas = FigureCanvasAgg(figure)
    ratios = {"width_ratios": (2, 3), "height_ratios": (3, 2)}
    axes = figure.subplot_mosaic([["map", "routes"], ["merge", "merge"]], gridspec_kw=ratios)
    figure.suptitle(wrapped(printable(f"{title}: {found}"), canvas), parse_math=False, fontsize=TITLE_SIZE)
    routes = road_of(scenario).routes

    whole = axes["map"]
    whole.add_collection(LineCollection([pairs(strip.centre) for strip in network.strips], colors="0.65", lw=0.6))
    for name, route in routes.items():
        whole.plot(*pairs(route.lane.points).T, color=COLOURS[name])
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
    figure.draw_without_rendering()  # settles where on the page each ramp lies
    number_ramps(whole, ramps, found)
    return figure


def wrapped(text: str, canvas: FigureCanvasAgg) -> str:
    """Lines that fit the picture as they are drawn. A name that is wider than a line is broken too."""
    renderer, font = canvas.get_renderer(), FontProperties(size=TITLE_SIZE)  # type: ignore[no-untyped-call]

    def fits(line: str) -> bool:
        width = renderer.get_text_width_height_descent(line, font, ismath=False)[0]
        return bool(width <= TITLE_WIDTH * canvas.figure.bbox.width)

    lines: list[str] = []
    while text and len(lines) < MOST_TITLE_LINES:
        count = bisect.bisect(range(1, len(text) + 1), False, key=lambda end: not fits(text[:end]))
        end = count if count == len(text) or " " not in text[1:count] else text.rindex(" ", 0, count)
        lines.append(text[:end])
        text = text[end:].lstrip()
    return "\n".join(lines) + ("…" if text else "")


def number_ramps(axes: Axes, ramps: Sequence[Ramp], found: Ramp | None) -> None:
    """Each ramp's number in the nearest free place, with a line to the ramp."""
    numbered = [(number, ramp) for number, ramp in enumerate(ramps, 1) if number <= MOST_NUMBERS or ramp is found]
    places = [(ramp.place.real, ramp.place.imag) for _, ramp in numbered]
    pixels = axes.transData.transform(places)
    taken = [Bbox.from_bounds(x - 2, y - 2, 4, 4) for x, y in pixels]
    for (number, ramp), place, (x, y) in zip(numbered, places, pixels, strict=True):
        box = next(box for box in _boxes_around(x, y, axes.bbox) if not box.count_overlaps(taken))
        taken.append(box)
        axes.annotate(
            str(number),
            place,
            (box.intervalx.mean() - x, box.intervaly.mean() - y),
            textcoords="offset pixels",
            ha="center",
            va="center",
            weight="bold" if ramp is found else None,
            arrowprops={"arrowstyle": "-", "lw": 0.5, "shrinkA": 0, "shrinkB": 0, "color": "0.3"},
        ).set_in_layout(False)


def _boxes_around(x: float, y: float, frame: Bbox) -> Iterator[Bbox]:
    """Places for a number within a frame, in pixels, the nearest to (x, y) first."""
    width, height = NUMBER_BOX
    lefts, bottoms = (
        np.arange(frame.x0, frame.x1 - width, width / 2),
        np.arange(frame.y0, frame.y1 - height, height / 2),
    )
    middle = (x - width / 2, y - height / 2)
    for left, bottom in sorted(itertools.product(lefts, bottoms), key=lambda corner: math.dist(corner, middle)):
        yield Bbox.from_bounds(left, bottom, width, height)


def _scene(axes: Axes, network: Network, found: Ramp, scenario: Scenario, place: Callable[[Array], Array]) -> None:
    road = road_of(scenario)
    lanes = [pairs(place(strip.outline())) for strip in network.near(road.drivable, 60)]
    axes.add_collection(PolyCollection(lanes, facecolors="0.9", edgecolors="0.6", lw=0.5), autolim=False)
    for index, part in enumerate(shapely.get_parts(road.drivable)):
        # An island is left unfilled if its ring runs the other way round than the outer one.
        rings = shapely.get_rings(shapely.geometry.polygon.orient(part))
        outlines = [Outline(pairs(place(shapely.get_coordinates(ring) @ [1, 1j])), closed=True) for ring in rings]
        style = {"fc": PAVED, "ec": "black", "lw": 0.6, "label": None if index else "paved"}
        axes.add_patch(PathPatch(Outline.make_compound_path(*outlines), **style))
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
