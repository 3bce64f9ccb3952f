"""What a sweep's runs show: estimates with 95 % confidence intervals, and the worst runs."""

from __future__ import annotations

import math
import re
import statistics
import zlib
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from scipy import stats

from cav_core.names import ros_name
from cav_tools.sweep.records import SAFE_VERDICTS, Record

CONFIDENCE = 0.95
WORST_SHOWN = 5
SAFE = "safe"
YES_OR_NO = (SAFE, "ok")
SHARES = (*YES_OR_NO, "comfortable_share", "guard.share")  # the measures that lie between 0 and 1
GRAVEST_FIRST = ("contact", "off_road", "stuck", "failed", "incomplete")


class Estimate(NamedTuple):
    mean: float
    low: float  # NaN where one run gives no interval
    high: float

    def within(self, lowest: float, highest: float) -> Estimate:
        """With an interval that is cut off at what the measure can be."""
        return self if math.isnan(self.low) else Estimate(self.mean, max(self.low, lowest), min(self.high, highest))

    def times(self, factor: float) -> Estimate:
        """For a positive factor."""
        return Estimate(factor * self.mean, factor * self.low, factor * self.high)


class Measure(NamedTuple):
    label: str
    key: str  # its column in runs.csv, or SAFE
    worst: Callable[..., Any] | None = None  # min or max, where the worst run is to be named

    @property
    def name(self) -> str:
        """For a file. A detector's name may be any text, so an unusual one gets a checksum."""
        key = self.key.removeprefix("traffic.")
        is_plain = re.fullmatch(r"\w+(\.[a-z0-9_]+\.\w+)?", key)
        return key.replace(".", "_") if is_plain else f"{ros_name(key)}_{zlib.crc32(key.encode()):08x}"

    @property
    def scale(self) -> float:
        """The factor from its column to the unit of its label."""
        return 100.0 if self.key in SHARES else 1.0

    @property
    def counts_runs(self) -> bool:
        """Whether each run is a yes or a no."""
        return self.key in YES_OR_NO

    def of(self, run: Record) -> float | None:
        """In the unit of its label. A run that is not measured counts as a no, and has no other measure."""
        if self.key == SAFE:
            return self.scale * (run.summary["verdict"] in SAFE_VERDICTS)
        value = run.summary.get(self.key) if run.is_measured or self.counts_runs else None
        return None if value is None else self.scale * value

    def values(self, records: Sequence[Record]) -> list[float]:
        return [value for record in records if (value := self.of(record)) is not None]

    def estimate(self, records: Sequence[Record]) -> Estimate | None:
        """Only the times and the energy can be negative. Their intervals go below zero only if some run does."""
        values = self.values(records)
        if not values:
            return None
        if self.counts_runs:
            return share_of(sum(map(bool, values)), len(values)).times(self.scale)
        return mean_of(values).within(0.0 if min(values) >= 0 else -math.inf, 100.0 if self.key in SHARES else math.inf)


TIME_LOST = Measure("time lost (s)", "traffic.time_lost_s", max)
THROUGHPUT = Measure("throughput (vehicles/h)", "traffic.served_per_hour")
MEASURES = (
    TIME_LOST,
    Measure("safe runs (%)", SAFE),
    Measure("runs with the verdict ok (%)", "ok"),
    Measure("least gap (m)", "min_gap_m", min),
    THROUGHPUT,
    Measure("mean delay (s)", "traffic.delay_s", max),
    Measure("energy of a trip (Wh)", "traffic.energy_wh"),
    Measure("comfortable trips (%)", "comfortable_share"),
    Measure("rms acceleration (m/s²)", "rms_accel", max),
    Measure("peak lateral acceleration (m/s²)", "peak_lateral_accel", max),
)
QUEUES = (
    Measure("most vehicles in a jam", "traffic.max_slow"),
    Measure("most vehicles waiting to enter", "traffic.max_queued"),
)
DETECTED = {  # the labels of a detector's measures, by the ends of their keys
    "flow": "flow at {} (vehicles/h)",
    "max_flow": "busiest minute at {} (vehicles/h)",
    "speed": "speed at {} (m/s)",
    "density": "density at {} (vehicles/km in a lane)",
}
MOST_DETECTORS = 6  # that are shown; runs.csv has all
SPLITS = {"route": "traffic.routes.", "driver": "traffic.drivers."}


def measures_of(records: Sequence[Record]) -> list[Measure]:
    """Those to show. With endless traffic, its measures come first. Stored runs may lack some."""
    keys = dict.fromkeys(key for record in records for key in record.summary)
    found = (re.fullmatch(r"detectors\.(.*)\.flow", key, re.DOTALL) for key in keys)
    detected = [
        Measure(label.format(name), f"detectors.{name}.{key}")
        for name in [match[1] for match in found if match][:MOST_DETECTORS]
        for key, label in DETECTED.items()
    ]
    is_endless = any(record.summary.get("traffic.endless") for record in records)
    first = [TIME_LOST, *((THROUGHPUT, *QUEUES) if is_endless else ()), *detected]
    return list(dict.fromkeys([*(measure for measure in first if measure.key in keys), *MEASURES[1:]]))


def of_a_group(measures: Sequence[Measure]) -> list[Measure]:
    """Those that each route and each kind of driver has too."""
    return [measure for measure in measures if measure.key.startswith("traffic.") and measure not in QUEUES]


def groups(split: str, records: Sequence[Record], measures: Sequence[Measure]) -> dict[str, list[Measure]]:
    """These measures of a group for each route or each kind of driver, by its name."""
    prefix, ending = SPLITS[split], ".served"
    keys = {key for record in records for key in record.summary if key.startswith(prefix) and key.endswith(ending)}
    names = sorted(key[len(prefix) : -len(ending)] for key in keys)
    return {
        name: [Measure(each.label, f"{prefix}{name}.{each.key.removeprefix('traffic.')}") for each in measures]
        for name in names
    }


@cache
def share_of(hits: int, count: int) -> Estimate:
    """With Clopper and Pearson's exact interval, which holds at 0 and 1 too."""
    low, high = stats.binomtest(hits, count).proportion_ci(CONFIDENCE)
    return Estimate(hits / count, float(low), float(high))


def mean_of(values: Sequence[float]) -> Estimate:
    """With Student's interval."""
    mean, count = statistics.fmean(values), len(values)
    if count == 1:
        return Estimate(mean, math.nan, math.nan)
    half = float(stats.t.interval(CONFIDENCE, count - 1)[1]) * statistics.stdev(values) / math.sqrt(count)
    return Estimate(mean, mean - half, mean + half)


def worst(records: Sequence[Record]) -> list[tuple[str, Record]]:
    """Runs that went wrong, gravest first, then the worst by each measure. Each comes with the reason."""
    wrong = [record for verdict in GRAVEST_FIRST for record in records if record.summary["verdict"] == verdict]
    found = [
        (f"{record.summary['verdict']}: {record.summary['reasons'][:200]}", record) for record in wrong[:WORST_SHOWN]
    ]
    for measure in MEASURES:
        measured = [(value, i) for i, record in enumerate(records) if (value := measure.of(record)) is not None]
        if measured and measure.worst:
            value, index = measure.worst(measured)
            found.append((f"{measure.label}: {value:.2f}", records[index]))
    return found
