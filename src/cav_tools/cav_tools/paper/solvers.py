"""The figures that compare the solvers at the junctions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np
from matplotlib.colors import LogNorm

from cav_core.arrays import Array
from cav_core.timing import STEP
from cav_tools.paper.records import DriveRecord
from cav_tools.paper.scenes import JUNCTIONS, origin_style
from cav_tools.paper.sheet import Sheet, legend_above, line, panels
from cav_tools.paper.study import ALPHAS, SCENES, SOLVERS, Study
from cav_tools.sweep.plots import COLOURS

HEAT_MAPS = {
    "ms": ("time", "time of a step (ms)", "One vehicle's whole step of three iterations, on the wall clock."),
    "iterations": (
        "iterations",
        "solver iterations in a step",
        "Summed over a step's three solves. An iteration of OSQP is far cheaper than one of the others.",
    ),
}


def sheets(study: Study) -> Iterator[Sheet]:
    for scene, (name, title) in JUNCTIONS.items():
        records = {SOLVERS[solver]: study.junction(scene, solver) for solver in SOLVERS}
        yield from (_heat_map(name, title, records, key) for key in HEAT_MAPS)
        yield _commands(name, title, records)
        yield _least_gap(f"{name}_distance", f"{title}: least distance by solver", records)
    alphas = {f"α = {alpha}": study.alpha(alpha) for alpha in ALPHAS}
    yield _least_gap("crossroads_alpha", "Crossroads: least distance by α", alphas)
    yield _by_scene(study)


def common_part(study: Study, scene: str) -> int:
    """The control steps that every solver's run has."""
    return min(len(study.junction(scene, solver).times) for solver in SOLVERS) - 1


def measured(record: DriveRecord, key: str, steps: int | None = None) -> Array:
    values = record.series[key][:steps]
    return values[np.isfinite(values)]


def _heat_map(name: str, title: str, records: Mapping[str, DriveRecord], key: str) -> Sheet:
    what, label, note = HEAT_MAPS[key]
    names = next(iter(records.values())).names
    figure, axes = panels(3.6 if len(names) < 4 else 4.8, len(records), sharex=True)
    low, high = np.percentile(np.concatenate([measured(record, key) for record in records.values()]), (0.5, 99.9))
    low = max(low, 1.0 if key == "iterations" else 1e-3)
    norm, rows = LogNorm(low, max(high, 10 * low)), []
    for panel, (solver, record) in zip(axes, records.items(), strict=True):
        values, failed = record.series[key], record.series["failed"]
        extent = (0, STEP * len(values), len(names) + 0.5, 0.5)
        image = panel.imshow(np.maximum(values.T, low), norm=norm, extent=extent, aspect="auto", interpolation="none")
        steps, vehicles = np.nonzero(failed == 1)
        panel.plot(STEP * (steps + 0.5), vehicles + 1, "x", color="black", markersize=2.5, markeredgewidth=0.6)
        panel.set_title(solver + (f": {len(steps)} steps failed (×)" if len(steps) else ""), loc="left")
        panel.set(ylabel="vehicle", yticks=sorted({1, (len(names) + 1) // 2, len(names)}))
        rows += [
            (solver, names[index], float(record.times[step]), values[step, index], int(failed[step, index]))
            for step, index in np.argwhere(np.isfinite(values)).tolist()
        ]
    axes[-1].set(xlabel="time (s)", xlim=(0, max(record.times[-1] for record in records.values())))
    figure.colorbar(image, ax=axes, label=label, aspect=40, pad=0.02, extend="both")
    header = ("solver", "vehicle", "time_s", key, "failed")
    note += " White: the vehicle is through, or the run has ended."
    return Sheet(f"{name}_{what}", f"{title}: {what} by solver, vehicle and step", note, figure, header, rows)


def _commands(name: str, title: str, records: Mapping[str, DriveRecord]) -> Sheet:
    figure, axes = panels(5.2, len(records), 2, sharex=True, sharey="col")
    rows = []
    for (solver, record), left, right in zip(records.items(), axes[::2], axes[1::2], strict=True):
        accel, steer = record.series["accel"], np.degrees(record.series["steer"])
        for index, vehicle in enumerate(record.names):
            left.plot(record.times, accel[:, index], linewidth=0.5, **origin_style(record, index))
            right.plot(record.times, steer[:, index], linewidth=0.5, **origin_style(record, index))
            columns = zip(record.times, accel[:, index], steer[:, index], strict=True)
            rows += [(solver, vehicle, *values) for values in columns if np.isfinite(values[1])]
        left.set_title(solver, loc="left")
    axes[4].set_ylabel("acceleration (m/s²)")
    axes[5].set_ylabel("steering angle (°)")
    for panel in axes[-2:]:
        panel.set_xlabel("time (s)")
    legend_above(figure, axes[0], 3 if len(record.names) < 4 else 2)
    header = ("solver", "vehicle", "time_s", "accel_m_s2", "steer_deg")
    note = "A line for each vehicle. Table I makes steering cheap and sets no bound on its rate."
    return Sheet(f"{name}_commands", f"{title}: acceleration and steering", note, figure, header, rows)


def _least_gap(name: str, title: str, records: Mapping[str, DriveRecord]) -> Sheet:
    figure, (axes,) = panels(2.4)
    rows = []
    for index, (label, record) in enumerate(records.items()):
        axes.plot(record.times, record.least_gap, label=label, **line(index))
        rows += [(label, *values) for values in zip(record.times, record.least_gap, strict=True)]
    axes.set(xlabel="time (s)", ylabel="least distance (m)", xlim=(0, 10), ylim=(0, 8))
    axes.grid()
    legend_above(figure, axes, 3)
    note = "Between the two bodies that are nearest, so 0 is contact."
    return Sheet(name, title, note, figure, ("run", "time_s", "least_gap_m"), rows)


def _by_scene(study: Study) -> Sheet:
    figure, (axes,) = panels(2.4)
    rows: list[list[object]] = []
    for index, (solver, label) in enumerate(SOLVERS.items()):
        for place, scene in enumerate(SCENES):
            record, steps = study.junction(scene, solver), common_part(study, scene)
            time, iterations = (float(measured(record, key, steps).mean()) for key in ("ms", "iterations"))
            look = {"color": COLOURS[index], "hatch": ("", "////", "....", "\\\\\\\\", "xxxx")[index]}
            axes.bar(place + 0.17 * (index - 2), time, 0.17, label=label, edgecolor="white", linewidth=0, **look)
            failed, gap = int(measured(record, "failed", steps).sum()), float(np.nanmin(record.least_gap[: steps + 1]))
            rows.append([scene, label, round(STEP * steps, 1), time, iterations, failed, gap])
    axes.set(yscale="log", ylabel="mean time of a step (ms)", xlabel="junction and vehicles")
    axes.set_xticks(range(len(SCENES)), [f"T, {n}" if scene == "T" else f"cross, {n}" for scene, n in SCENES.items()])
    axes.set_ylim(bottom=min(1.0, axes.get_ylim()[0]))
    legend_above(figure, axes, 3)
    header = ("scene", "solver", "over (s)", "step (ms)", "iterations", "failed steps", "least gap (m)")
    note = "Means over the time that all five runs share. A step counts as failed if any of its three solves does."
    rows.sort(key=lambda row: list(SCENES).index(str(row[0])))
    return Sheet("solvers", "The solvers at 3, 4, 8 and 12 vehicles", note, figure, header, rows, is_table=True)
