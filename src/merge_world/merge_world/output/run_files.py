"""The files of a run's folder, and how those that are written in one piece get there."""

from __future__ import annotations

import json
import math
from pathlib import Path
from typing import Any

from cav_core.errors import InputError

RUN_VERSION = 1  # of the folder as a whole; summary.json states it
SCENARIO, ROAD, TRACE, PLANS = "scenario.yaml", "road.geojson", "trace.csv", "plans.csv"
TRIPS, DECISIONS, HEARD, RADIO = "vehicles.csv", "decisions.csv", "heard.csv", "radio.csv"
DETECTORS = "detectors.csv"
TABLES = (TRACE, PLANS, TRIPS, DECISIONS, HEARD, RADIO, DETECTORS)  # which are written as the run goes
SUMMARY, REPORT, BAG = "summary.json", "report.html", "bag"
REPEATS = "repeats"  # the folder, within that of a finished run, for the runs that repeat it
DIGITS = 6  # of a number in the summary
MARK = ".in-process"  # there while an in-process run has not ended


def partial_name(name: str) -> str:
    """The name that a file has while ``write_whole`` writes it, and keeps if the process is killed then."""
    return f".{name}.partial"


def write_whole(path: Path, text: str) -> None:
    """Afterwards the file is whole, or as it was before."""
    partial = path.with_name(partial_name(path.name))
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        if partial.exists():
            partial.unlink()


def write_summary(folder: Path, summary: dict[str, Any]) -> dict[str, Any]:
    """Returns the summary as it was stored."""
    stored: dict[str, Any] = _plain({"version": RUN_VERSION, **summary})
    write_whole(folder / SUMMARY, json.dumps(stored, indent=2) + "\n")
    return stored


def read_summary(folder: Path) -> dict[str, Any]:
    """That of a run's folder. Raises ``InputError`` if it is missing, damaged or of a newer version."""
    path = folder / SUMMARY
    try:
        summary = json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"{folder} is not the folder of a run that has ended: it has no {SUMMARY}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}") from error
    if not isinstance(summary, dict) or not isinstance(summary.get("version"), int):
        raise InputError(f"{path} is no run's summary: it states no version")
    if summary["version"] > RUN_VERSION:
        raise InputError(f"{path} has version {summary['version']}, from a newer cav-merge; this reads {RUN_VERSION}")
    return summary


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, float):
        return round(float(value), DIGITS) if math.isfinite(value) else None
    if isinstance(value, list):
        return [_plain(item) for item in value]
    return value.item() if hasattr(value, "item") else value
