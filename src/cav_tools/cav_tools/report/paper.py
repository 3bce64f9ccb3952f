"""The report's plots of endless traffic, as PDF files for one column of a paper. It needs the extra plots."""

from __future__ import annotations

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cav_core.config.scenario import load_scenario
from cav_core.errors import InputError
from cav_core.names import ros_name
from cav_tools.column import LEGEND, column_figure, plain
from cav_tools.report import run_time_of
from cav_tools.report.traffic import EMPTY, TOP, Traffic
from cav_tools.steps import read_steps
from cav_tools.sweep.plots import COLOURS, MARKERS
from merge_world.output.run_files import SCENARIO, TRACE

ROUTE_COLOURS = ("#0072b2", "#e69f00", "#cccccc")  # each lighter than the last; more routes get no lines of their own


def write_figures(run: Path, folder: Path) -> None:
    """Those of the run in the folder ``run``, into ``folder``."""
    run_time, scenario = run_time_of(run), load_scenario(run / SCENARIO)
    if not scenario.traffic:
        raise InputError(f"--figures: {run} is a run without endless traffic, and so has no plots of that")
    reader = Traffic(run, scenario, run_time)
    for step in read_steps(run / TRACE):
        reader.add(step)
    traffic = reader.data()
    names = [ros_name(lane["name"]) for lane in traffic["lanes"]]
    for index, (name, lane) in enumerate(zip(names, traffic["lanes"], strict=True)):
        alike = names[:index].count(name)  # a lane that ends may begin again
        with column_figure(folder / f"speed-{name}{f'-{1 + alike}' if alike else ''}.pdf") as figure:
            _draw_speeds(figure, traffic, lane)
    with column_figure(folder / "flow-density.pdf", 2.8) as figure:
        _draw_flow_against_density(figure.subplots(), traffic)
    with column_figure(folder / "demand-throughput-queue.pdf", 4) as figure:
        flows, queues = figure.subplots(2, sharex=True, gridspec_kw={"height_ratios": (3, 2)})
        _draw_flows(flows, traffic)
        _draw_queues(queues, traffic)


def _draw_speeds(figure: Figure, traffic: Mapping[str, Any], lane: Mapping[str, Any]) -> None:
    shades = np.frombuffer(base64.b64decode(lane["speeds"]), np.uint8).reshape(lane["rows"], -1)
    speeds, axes = np.where(shades == EMPTY, np.nan, shades / TOP * traffic["topSpeed"]), figure.subplots()
    extent = 0, shades.shape[1] * traffic["cellTime"], lane["start"], lane["end"]
    image = axes.imshow(
        speeds, origin="lower", extent=extent, aspect="auto", interpolation="none", vmin=0, vmax=traffic["topSpeed"]
    )
    figure.colorbar(image, label="speed (m/s)")
    for index, (s, text) in enumerate(lane["marks"]):
        axes.axhline(s, color="white", linewidth=0.5)
        axes.axhline(s, color="black", linestyle="--", linewidth=0.5)
        box = {"facecolor": "white", "linewidth": 0, "pad": 0.8}
        place, anchor = (0.02 + 0.05 * (index % 2), s), axes.get_yaxis_transform()
        axes.text(*place, plain(text, 30), transform=anchor, va="center", fontsize=8, bbox=box, zorder=3)
    axes.set(title=plain(lane["name"], 40), xlabel="time (s)", ylabel="position s (m)", xlim=(0, traffic["edges"][-1]))


def _draw_flow_against_density(axes: Axes, traffic: Mapping[str, Any]) -> None:
    lanes = traffic["lanes"]
    if len(lanes) > len(MARKERS):
        lanes = [{"name": "all lanes", "points": [point for lane in lanes for point in lane["points"]]}]
    for lane, colour, marker in zip(lanes, COLOURS, MARKERS, strict=False):
        points = np.reshape(lane["points"], (-1, 2)).T
        axes.plot(*points, marker, color=colour, markersize=2.4, mew=0, alpha=0.7, label=plain(lane["name"], 24))
    if minutes := [point for detector in traffic["detectors"] for point in detector["points"]]:
        axes.plot(*np.transpose(minutes), "+", color="black", markersize=3, mew=0.5, label="detectors' minutes")
    axes.set(xlabel="density (vehicles/km in a lane)", ylabel="flow (vehicles/h in a lane)")
    axes.set(xlim=(0, None), ylim=(0, None))
    axes.grid(alpha=0.3)
    if lanes:
        axes.legend(ncol=2, markerscale=2, **LEGEND)


def _draw_flows(axes: Axes, traffic: Mapping[str, Any]) -> None:
    routes = traffic["routes"]
    total = {key: sum(route[key] for route in routes) for key in ("demand", "throughput")}
    axes.plot(traffic["moments"], total["demand"], "--", color="black", label="demand")
    axes.stairs(total["throughput"], traffic["edges"], baseline=None, color="black", lw=1.2, label="throughput")
    for route, colour in zip(routes if 1 < len(routes) <= len(ROUTE_COLOURS) else (), ROUTE_COLOURS, strict=False):
        axes.plot(traffic["moments"], route["demand"], "--", color=colour, linewidth=0.6)
        label = plain(f"from {route['name']}", 24)
        axes.stairs(route["throughput"], traffic["edges"], baseline=None, color=colour, lw=0.6, label=label)
    axes.set(ylabel="flow (vehicles/h)", ylim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend(ncol=2, **LEGEND)


def _draw_queues(axes: Axes, traffic: Mapping[str, Any]) -> None:
    slow = f"below {traffic['slowBelow']:.3g} m/s"
    axes.plot(traffic["moments"], traffic["slow"], color="black", linewidth=0.7, label=slow)
    axes.fill_between(traffic["moments"], traffic["waiting"], color="#f0c566", lw=0, label="waiting to enter")
    axes.set(xlabel="time (s)", ylabel="queue (vehicles)", xlim=(0, traffic["edges"][-1]), ylim=(0, None))
    axes.grid(alpha=0.3)
    axes.legend(ncol=2, **LEGEND)
