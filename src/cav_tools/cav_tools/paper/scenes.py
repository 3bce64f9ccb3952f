"""The figures that look at the road from above: routes, snapshots and driven paths."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from cav_core.arrays import Array
from cav_core.road import road_of
from cav_core.road.junction import ARMS
from cav_core.timing import STEP
from cav_tools.paper.records import DriveRecord
from cav_tools.paper.sheet import Sheet, legend_above, panels
from cav_tools.paper.study import Study
from cav_tools.sweep.plots import COLOURS
from merge_world.bodies import Bodies

View = tuple[float, float, float, float]  # x from and to, y from and to

JUNCTIONS = {"T": ("t_junction", "T-junction"), "12": ("crossroads", "Crossroads")}
SNAPSHOTS = {"ramp": (2.6, 3.0, 4.0, 5.3, 6.2, 7.9), "T": (0.0, 2.2, 3.3, 4.4), "12": (1.0, 3.0, 5.0, 6.0, 7.0, 8.0)}
NEAR: dict[str, View] = {"ramp": (85, 175, -11, 6), "T": (-23, 23, -23, 9), "12": (-24, 24, -24, 24)}
STRETCHED: View = (40, 220, -13, 8)


def sheets(study: Study) -> Iterator[Sheet]:
    yield _snapshots("ramp", "Ramp", study.ramp("paper")[0], "ramp")
    yield _ramp_paths(study)
    for scene, (name, title) in JUNCTIONS.items():
        yield _routes(name, title, study.junction(scene))
        yield _snapshots(name, title, study.junction(scene), scene)
        yield _junction_paths(name, title, study, scene)


def origin_style(record: DriveRecord, index: int) -> dict[str, Any]:
    """Colour and label by the lane or the arm that a vehicle comes from."""
    origin = (record.scenario.vehicles or ())[index].route.partition("_")[0]
    return {"color": COLOURS[ARMS.index(origin) if origin in ARMS else origin != "main"], "label": f"from {origin}"}


def _snapshots(name: str, title: str, record: DriveRecord, scene: str) -> Sheet:
    times, columns = SNAPSHOTS[scene], 1 if scene == "ramp" else 2
    height = {"ramp": 5.0, "T": 2.9, "12": 5.3}[scene]
    figure, axes = panels(height, len(times) // columns, columns, sharex=True, sharey=True)
    series, body, rows = record.series, record.scenario.vehicle, []
    for time, panel in zip(times, axes, strict=True):
        step = min(round(time / STEP), len(record.times) - 2)  # the last step with a trajectory
        _road(panel, record, NEAR[scene], f"t = {record.times[step]:.1f} s")
        for index in np.flatnonzero(np.isfinite(series["x"][step])).tolist():
            pose = [series[key][step, index] for key in ("x", "y", "heading")]
            corners = Bodies(np.array([[*pose, 0, 0, body.length, body.width]])).corners[0]
            style, points = origin_style(record, index), record.nominal.get((step, index), np.empty(0, complex))
            panel.fill(corners.real, corners.imag, linewidth=0, zorder=3, **style)
            panel.plot(points.real, points.imag, color=style["color"], linewidth=0.6)
            rows += [(float(record.times[step]), record.names[index], k, p.real, p.imag) for k, p in enumerate(points)]
    legend_above(figure, axes[0], 2 if scene != "T" else 3)
    note = "With preset paper. The line ahead of each body is its nominal trajectory for the next 3 s."
    header = ("time_s", "vehicle", "steps_ahead", "x_m", "y_m")
    return Sheet(f"{name}_snapshots", f"{title}: snapshots", note, figure, header, rows)


def _ramp_paths(study: Study) -> Sheet:
    paper = study.ramp("paper")[0]
    drawn = {"reference, paper": (paper, paper.reference)}
    for preset in ("paper", "paper_script", "default"):
        drawn[f"driven, {preset}"] = study.ramp(preset)[0], _driven(study.ramp(preset)[0])
    figure, axes = panels(4.4, len(drawn), sharex=True)
    rows = _paths(axes, drawn, STRETCHED, to_scale=False)
    legend_above(figure, axes[0], 2)
    note = "One random start under each preset. The y axis is stretched."
    return Sheet("ramp_paths", "Ramp: reference and driven paths", note, figure, _PATH_HEADER, rows)


def _routes(name: str, title: str, record: DriveRecord) -> Sheet:
    routes, starts = road_of(record.scenario).routes, record.scenario.vehicles or ()
    paths = [routes[v.route].lane.at(np.arange(v.s, v.through or 0.0, 0.25))[0] for v in starts]
    few = len(starts) < 4
    figure, axes = panels(2.8 if few else 3.7)
    rows = _paths(axes, {"routes": (record, paths)}, (-26, 26, -26, 9) if few else (-44, 44, -44, 44))
    for index, path in enumerate(paths):
        circle = {
            "boxstyle": "circle,pad=0.15",
            "facecolor": "white",
            "edgecolor": origin_style(record, index)["color"],
        }
        axes[0].text(path[0].real, path[0].imag, index + 1, ha="center", va="center", fontsize=7, bbox=circle)
    axes[0].set_title("", loc="left")
    legend_above(figure, axes[0], 3 if few else 2)
    note = "Each vehicle's reference. Its number stands where it starts."
    return Sheet(f"{name}_routes", f"{title}: routes", note, figure, _PATH_HEADER, rows)


def _junction_paths(name: str, title: str, study: Study, scene: str) -> Sheet:
    records = {"paper": study.junction(scene), "default": study.junction(scene, None)}
    figure, axes = panels(1.8 if scene == "T" else 2.35, 1, 2, sharey=True)
    view = (-15, 15, -15, 8 if scene == "T" else 15)
    rows = _paths(axes, {preset: (record, _driven(record)) for preset, record in records.items()}, view)
    legend_above(figure, axes[0], 3 if scene == "T" else 2)
    note = "Paths of the bodies' centres. The default preset has rounded kerbs and a plan."
    return Sheet(f"{name}_paths", f"{title}: driven paths", note, figure, _PATH_HEADER, rows)


_PATH_HEADER = ("panel", "vehicle", "x_m", "y_m")


def _paths(
    axes: Sequence[Any], drawn: dict[str, tuple[DriveRecord, list[Array]]], view: View, to_scale: bool = True
) -> list[Sequence[object]]:
    rows: list[Sequence[object]] = []
    for panel, (label, (record, paths)) in zip(axes, drawn.items(), strict=True):
        _road(panel, record, view, label, to_scale)
        for index, path in enumerate(paths):
            panel.plot(path.real, path.imag, linewidth=0.7, **origin_style(record, index))
            rows += [(label, record.names[index], point.real, point.imag) for point in path]
    return rows


def _driven(record: DriveRecord) -> list[Array]:
    return [path[np.isfinite(path)] for path in (record.series["x"] + 1j * record.series["y"]).T]


def _road(axes: Any, record: DriveRecord, view: View, title: str, to_scale: bool = True) -> None:
    for part in shapely.get_parts(shapely.simplify(road_of(record.scenario).drivable, 0.02)):
        axes.fill(*part.exterior.xy, facecolor="0.93", edgecolor="0.3", linewidth=0.5)
    axes.set(xlim=view[:2], ylim=view[2:], xlabel="x (m)", ylabel="y (m)", aspect="equal" if to_scale else "auto")
    axes.set_title(title, loc="left")
    axes.label_outer()
