"""What the default gains: the presets on the same starts, and each repair switched off alone."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cav_tools.paper.records import LONGEST_DRIVE, DriveRecord
from cav_tools.paper.sheet import Sheet, legend_above, panels
from cav_tools.paper.study import PRESETS, Study, repairs
from cav_tools.sweep.plots import COLOURS, MARKERS

HEADER = (
    "situation", "variant", "runs", "with contact", "off the road", "not through",
    "least gap (m)", "rms accel. (m/s²)", "peak lateral accel. (m/s²)", "duration (s)",
)  # fmt: skip
NOTE = (
    f"Runs last until all are through, or {LONGEST_DRIVE:g} s. With hard braking, four vehicles drive the ramp for "
    "10 s, and the first on the main lane brakes to a stop unannounced. The gap and the lateral acceleration are the "
    "worst of the runs; the rms acceleration and the duration are medians."
)


def sheets(study: Study) -> Iterator[Sheet]:
    small = study.scope.small_repairs
    yield _compared(study, "presets", "The default against the paper's presets", PRESETS)
    yield _compared(study, "repairs", "The default with each repair switched off alone", repairs(), small)


def _compared(
    study: Study, name: str, title: str, variants: Mapping[str, tuple[str, ...]], small: bool = False
) -> Sheet:
    figure, axes = panels(1.1 + 0.25 * len(variants), 1, 3, sharey=True)
    rows = []
    for index, situation in enumerate(study.situations((), small)):
        table = [_outcome(study.situations(overrides, small)[situation]) for overrides in variants.values()]
        rows += [[situation, variant, *outcome] for variant, outcome in zip(variants, table, strict=True)]
        places = np.arange(len(variants)) + 0.22 * (index - 1)
        for column, panel in enumerate(axes, 4):
            values = [outcome[column] for outcome in table]
            panel.plot(values, places, MARKERS[index], color=COLOURS[index], label=situation, clip_on=False)
    labels = ("least\ngap\n(m)", "rms\naccel.\n(m/s²)", "peak\nlateral\n(m/s²)")
    for panel, label in zip(axes, labels, strict=True):
        panel.set(xlabel=label, xlim=(0, 1.1 * panel.get_xlim()[1]), ylim=(len(variants) - 0.5, -0.5))
        for place in range(0, len(variants), 2):
            panel.axhspan(place - 0.5, place + 0.5, color="0.94", linewidth=0)
    axes[2].set(xscale="symlog", xlim=(0, 2 * axes[2].get_xlim()[1]))
    axes[2].xaxis.set_major_formatter("{x:g}")
    axes[0].set_yticks(range(len(variants)), [variant.replace("=", "\n= ") for variant in variants], linespacing=0.9)
    legend_above(figure, axes[0], 3)
    return Sheet(name, title, NOTE, figure, HEADER, rows, is_table=True)


def _outcome(records: Sequence[DriveRecord]) -> list[Any]:
    def of(key: str) -> list[float]:
        return [record.summary[key] for record in records if record.summary[key] is not None] or [np.nan]

    open_ended = records[0].scenario.duration is None
    return [
        len(records),
        int(np.count_nonzero(of("contacts"))),
        int(np.count_nonzero(of("off_road"))),
        int(np.count_nonzero(of("unfinished"))) if open_ended else None,
        float(min(of("min_gap_m"))),
        float(np.median(of("rms_accel"))),
        float(max(of("peak_lateral_accel"))),
        float(np.median([record.times[-1] for record in records])),
    ]
