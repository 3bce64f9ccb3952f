"""What a run of `bottleneck` says about its jam, by the definitions that field studies use."""

from __future__ import annotations

import csv
from collections import defaultdict
from pathlib import Path
from statistics import fmean, median
from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d

from cav_core.arrays import Array
from cav_core.demand import HOUR
from cav_core.timing import STEP
from cav_tools.steps import read_steps

MINUTE, KM_PER_HOUR = 60, 3.6  # s, and km/h in 1 m/s
ZONE = (1500.0, 2250.0)  # m, up to the ramp's end
JAM_SPEED, JAM_MINUTES = 60.0, 3  # km/h
BEFORE_MINUTES = 5
PEAK, RAMP_WINDOW = (600, 1200), 300  # s
LANE_EDGE = -1.75  # m, the y of the line between the ramp and the road
STANDING = 0.1  # m/s
HARD_BRAKING = 4.0  # m/s²

PLACES, APART, AROUND = (1200.0, 1400.0, 1600.0, 1800.0), 200.0, 25.0  # m
TREND, LAGS = 120, range(10, 120)  # s


class Samples(NamedTuple):
    """Each vehicle at each whole second, in order of time."""

    time: Array
    vehicle: Array  # a number
    x: Array
    y: Array
    speed: Array
    from_ramp: Array


def read_samples(trace: Path) -> Samples:
    """Of a run's trace.csv."""
    numbers: dict[str, int] = {}
    parts = []
    for step in read_steps(trace):
        if step.number % round(1 / STEP) == 0:
            vehicles = [numbers.setdefault(name, len(numbers)) for name in step.texts("vehicle")]
            from_ramp = [route == "ramp" for route in step.texts("route")]
            columns = [step.values(name) for name in ("x", "y", "speed")]
            parts.append(np.array([[round(step.time)] * len(step), vehicles, *columns, from_ramp]))
    time, vehicle, x, y, speed, ramp = np.concatenate([np.empty((len(Samples._fields), 0)), *parts], axis=1)
    return Samples(time.astype(int), vehicle.astype(int), x, y, speed, ramp > 0)


def jammed_minutes(samples: Samples) -> list[int]:
    """Those in a spell of at least three, in each of which the road's mean speed in ``ZONE`` is under 60 km/h."""
    inside = (samples.y > LANE_EDGE) & (samples.x > ZONE[0]) & (samples.x < ZONE[1])
    inside &= samples.time < samples.time.max(initial=0)  # the run's last instant is no minute
    minutes = samples.time[inside] // MINUTE
    slow = np.bincount(minutes, KM_PER_HOUR * samples.speed[inside] - JAM_SPEED) < 0
    spells = [range(first, first + JAM_MINUTES) for first in range(len(slow) - JAM_MINUTES + 1)]
    return sorted({minute for spell in spells if slow[spell].all() for minute in spell})


def lane_flows(detectors: Path) -> list[float]:
    """For each minute, the mean over the lanes, in vehicles an hour."""
    flows = defaultdict(list)
    with detectors.open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            flows[float(row["begin"])].append(float(row["flow"]))
    return [fmean(each) for each in flows.values()]


def wave_speed(samples: Samples, begin: int, end: int) -> float | None:
    """In km/h against the traffic: 200 m over the lag at which two places' speeds agree best, as a median of pairs."""

    def speeds_at(place: float) -> Array | None:
        near = (samples.y > LANE_EDGE) & (np.abs(samples.x - place) < AROUND)
        counts, sums = np.bincount(samples.time[near]), np.bincount(samples.time[near], samples.speed[near])
        seen = np.flatnonzero(counts)
        speeds = np.interp(np.arange(begin, end), seen, sums[seen] / counts[seen])
        return speeds - uniform_filter1d(speeds, TREND) if KM_PER_HOUR * speeds.mean() < JAM_SPEED else None

    found = []
    for place in PLACES:
        first, then = speeds_at(place), speeds_at(place - APART)
        if first is not None and then is not None:
            agreement = [np.corrcoef(first[:-lag], then[lag:])[0, 1] for lag in LAGS]
            if (lag := LAGS[int(np.argmax(agreement))]) not in (LAGS[0], LAGS[-1]):  # or there is no peak
                found.append(KM_PER_HOUR * APART / lag)
    return median(found) if found else None


def breakdown(samples: Samples, flows: list[float]) -> dict[str, float | None]:
    """Nothing if there is none. The flows are for a lane, and ``drop`` is in per cent."""
    minutes = jammed_minutes(samples)
    if not minutes:
        return {}
    windows = [flows[last - BEFORE_MINUTES : last] for last in range(BEFORE_MINUTES, minutes[0] + 1)]
    before, discharge = max(map(fmean, windows), default=None), fmean(flows[minute] for minute in minutes)
    at_the_end = (samples.time > samples.time[-1] - MINUTE) & (samples.y > LANE_EDGE)
    return {
        "before": before,
        "discharge": discharge,
        "drop": 100 * (1 - discharge / before) if before else None,
        "waves": wave_speed(samples, MINUTE * minutes[0], MINUTE * (minutes[-1] + 1)),
        "is_gone": float((KM_PER_HOUR * samples.speed[at_the_end] >= JAM_SPEED).all()),
    }


def ramp_service(samples: Samples) -> dict[str, float]:
    """The ramp's least hourly flow in five minutes of the peak, its longest stand in s, and who stops in per cent."""
    merged = samples.from_ramp & (samples.x > ZONE[1])
    times = samples.time[merged][np.unique(samples.vehicle[merged], return_index=True)[1]]
    windows = range(PEAK[0], PEAK[1] - RAMP_WINDOW + 1)
    least = min(int(((times >= begin) & (times < begin + RAMP_WINDOW)).sum()) for begin in windows)
    stands, longest = samples.from_ramp & (samples.y < LANE_EDGE) & (samples.speed < STANDING), 0
    stopped = np.unique(samples.vehicle[stands])
    for vehicle in stopped:
        seconds = samples.time[stands & (samples.vehicle == vehicle)]
        longest = max(longest, *map(len, np.split(seconds, np.flatnonzero(np.diff(seconds) > 1) + 1)))
    everybody = max(len(np.unique(samples.vehicle[samples.from_ramp])), 1)
    return {"ramp_flow": least * HOUR / RAMP_WINDOW, "stand": longest, "stopped": 100 * len(stopped) / everybody}


def braking_hard(trips: Path) -> float:
    """The per cent of the vehicles in vehicles.csv that ever braked above 4 m/s²."""
    with trips.open(encoding="utf-8", newline="") as file:
        hard = [float(row["hardest_braking"]) > HARD_BRAKING for row in csv.DictReader(file)]
    return 100 * fmean(hard) if hard else 0.0
