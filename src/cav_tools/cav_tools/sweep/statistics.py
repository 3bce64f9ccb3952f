"""What a sweep's runs show: estimates with 95 % confidence intervals, and the worst runs."""

from __future__ import annotations

import math
import statistics
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from scipy.special import betaincinv, stdtrit

from cav_tools.sweep.store import Record

TAIL = 0.025
WORST_SHOWN = 5


class Estimate(NamedTuple):
    mean: float
    low: float  # NaN where one run gives no interval
    high: float


class Measure(NamedTuple):
    label: str
    of: Callable[[Mapping[str, Any]], float | None]  # one run's flat summary
    is_share: bool = False

    def values(self, records: Sequence[Record]) -> list[float]:
        return [value for record in records if (value := self.of(record.summary)) is not None]

    def estimate(self, records: Sequence[Record]) -> Estimate | None:
        values = self.values(records)
        if not values:
            return None
        return share_of(int(sum(values)), len(values)) if self.is_share else mean_of(values)


# A run that failed shows nothing to be safe, and so counts against both shares.
MEASURES = (
    Measure("safe runs (%)", lambda run: run.get("contacts") == 0 and run.get("off_road") == 0, True),
    Measure("safe and complete runs (%)", lambda run: run["ok"], True),
    Measure("least gap (m)", lambda run: run.get("min_gap_m")),
    Measure("mean delay (s)", lambda run: run.get("traffic.delay_s")),
    Measure("rms acceleration (m/s²)", lambda run: run.get("rms_accel")),
    Measure("peak lateral acceleration (m/s²)", lambda run: run.get("peak_lateral_accel")),
)


def share_of(hits: int, count: int) -> Estimate:
    """In per cent, with Clopper and Pearson's exact interval, which holds at 0 and 100 too."""
    low = betaincinv(hits, count - hits + 1, TAIL) if hits else 0.0
    high = betaincinv(hits + 1, count - hits, 1 - TAIL) if hits < count else 1.0
    return Estimate(100 * hits / count, 100 * float(low), 100 * float(high))


def mean_of(values: Sequence[float]) -> Estimate:
    """With Student's interval."""
    mean, count = statistics.fmean(values), len(values)
    half = float(stdtrit(count - 1, 1 - TAIL)) * statistics.stdev(values) / math.sqrt(count) if count > 1 else math.nan
    return Estimate(mean, mean - half, mean + half)


def worst(records: Sequence[Record]) -> list[tuple[str, Record]]:
    """Runs that went wrong, gravest first, then the worst by each measure. Each comes with the reason."""
    gravity = ("contact", "off_road", "failed", "incomplete")
    wrong = [record for verdict in gravity for record in records if record.summary["verdict"] == verdict]
    found = [
        (f"{record.summary['verdict']}: {record.summary['reasons'][:200]}", record) for record in wrong[:WORST_SHOWN]
    ]
    for measure, pick in zip(MEASURES[2:], (min, max, max, max), strict=True):
        measured = [(value, i) for i, record in enumerate(records) if (value := measure.of(record.summary)) is not None]
        if measured:
            value, index = pick(measured)
            found.append((f"{measure.label}: {value:.2f}", records[index]))
    return found
