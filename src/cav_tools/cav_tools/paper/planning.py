"""The figures about the plan: its rounds, its convergence, and Table III."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from cav_core.timing import STEP
from cav_tools.paper.sheet import Sheet, legend_above, line, panels
from cav_tools.paper.study import CONSTANT, FLEETS, PAIRWISE, ROUNDS, TABLE_TWO, Study

TABLE_THREE = dict(zip(FLEETS, (62.963, 68.804, 70.115, 70.723, 74.530, 84.008, 92.826, 101.094), strict=True))  # ms
SHOWN_ROUNDS = (1, 10, 20, 30)


def sheets(study: Study) -> Iterator[Sheet]:
    yield from (_rounds(study), _convergence(study), _table_three(study))


def _rounds(study: Study) -> Sheet:
    plan = study.plans(TABLE_TWO)[0]
    figure, axes = panels(3.4, 2, 2, sharex=True, sharey=True)
    times, rows = STEP * np.arange(plan.positions.shape[2]), []
    for number, panel in zip(SHOWN_ROUNDS, axes, strict=True):
        for start, s in zip(plan.scenario.vehicles or (), plan.positions[number - 1], strict=True):
            panel.plot(times, s, label=f"from {start.route}", linewidth=0.7, **line(start.route != "main"))
            rows += [(number, start.id, time, value) for time, value in zip(times, s, strict=True)]
        panel.set(title=f"round {number}", xlabel="time (s)", ylabel="position s (m)")
        panel.label_outer()
    legend_above(figure, axes[0], 2)
    note = "Algorithm 2 with Table II, for ten vehicles."
    return Sheet("plan_rounds", "The plan at several rounds", note, figure, ("round", "vehicle", "time_s", "s_m"), rows)


def _convergence(study: Study) -> Sheet:
    figure, axes = panels(4.4, 3, 2, sharex="col", sharey="row", gridspec_kw={"width_ratios": (2, 1)})
    rows, early = [], len(study.plans(TABLE_TWO)[0].violation)
    for index, method in enumerate((TABLE_TWO, CONSTANT, PAIRWISE)):
        for plan in study.plans(method):
            rounds = np.arange(1, len(plan.violation) + 1)
            variance = plan.variance if len(plan.variance) else np.full(len(rounds), np.nan)
            columns = zip(rounds, variance, plan.violation, plan.excess, strict=True)
            rows += [(method, plan.scenario.seed, *values) for values in columns]
            look = {"label": method} if plan.scenario.seed == 0 else {"alpha": 0.4, "linewidth": 0.5}
            for row, values in enumerate((variance, np.maximum(plan.violation, 1e-3), np.abs(plan.excess))):
                for panel, part in zip(axes[2 * row :], (slice(early), slice(early - 1, None)), strict=False):
                    panel.semilogy(rounds[part], values[part], **line(index), **look)
    for panel, label in zip(axes[::2], ("variance of y", "gap violation (m)", "|cost − optimum| (%)"), strict=True):
        panel.axvline(ROUNDS, color="0.4", linewidth=0.5)
        panel.set_ylabel(label)
    for panel in axes:
        panel.grid()
    axes[4].set(xlabel="round", xlim=(0, early))
    axes[4].set_ylim(bottom=1e-3)
    axes[5].set(xlabel="later rounds")
    legend_above(figure, axes[0], 2)
    note = (
        f"Ten vehicles; faint lines are further starts, and the upright line is round {ROUNDS}. Each method is held "
        "against a centralised solve of its own problem. Violations under 1 mm are drawn as 1 mm. "
        "The pairwise method has no y."
    )
    header = ("method", "seed", "round", "variance", "violation_m", "cost_above_optimum_percent")
    return Sheet("convergence", "Variance of y, gap violation and cost", note, figure, header, rows)


def plan_time(study: Study, vehicles: int, preset: str = "paper") -> float:
    """Milliseconds of the mean vehicle for all rounds, in the median repeat."""
    return float(np.median(study.plan_ms(vehicles, preset).mean(axis=1)))


def _table_three(study: Study) -> Sheet:
    totals = {
        "the paper's figures": list(TABLE_THREE.values()),
        "Algorithm 2 here": [plan_time(study, vehicles) for vehicles in FLEETS],
        "pairwise here": [plan_time(study, vehicles, "default") for vehicles in FLEETS],
    }
    figure, (axes,) = panels(2.2)
    for index, (label, values) in enumerate(totals.items()):
        axes.semilogy(FLEETS, values, marker="os^"[index], label=label, **line(index))
    axes.set(xlabel="vehicles", ylabel=f"time for {ROUNDS} rounds (ms)")
    axes.set_ylim(bottom=min(1.0, *totals["pairwise here"], *totals["Algorithm 2 here"]))
    axes.grid()
    legend_above(figure, axes, 2)
    header = ["vehicles", *(f"{label}, {part} (ms)" for label in totals for part in ("round", "total"))]
    rows = [
        [vehicles, *(values[index] / rounds for values in totals.values() for rounds in (ROUNDS, 1))]
        for index, vehicles in enumerate(FLEETS)
    ]
    note = "One vehicle's time, without the radio. The paper's figures are from its authors' computer."
    return Sheet("table_three", "Table III: time to plan", note, figure, header, rows, is_table=True)
