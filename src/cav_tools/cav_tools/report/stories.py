"""Each vehicle's story for the report: its trip, its decisions, and whom it heard."""

from __future__ import annotations

import math
import zlib
from collections import defaultdict
from collections.abc import Container
from pathlib import Path
from typing import Any

from cav_core.errors import InputError
from cav_tools.steps import count_lines
from merge_world.output.run_files import DECISIONS, HEARD, TRIPS
from merge_world.output.trace import read_table

TRIP_FIGURES = {
    "delay_s": "delay {:.1f} s",
    "effort": "effort {:.1f} m²/s³",
    "hardest_braking": "hardest braking {:.1f} m/s²",
    "min_ttc_s": "least time to collision {:.1f} s",
    "energy_wh": "energy {:.0f} Wh",
    "fuel_ml": "fuel {:.1f} ml",
}
UNSEEN_PAUSES = 3  # times the interval between the report's samples: a pause in hearing that is too short to draw
MOST_ROWS = {DECISIONS: 40_000, HEARD: 100_000}  # of a longer file, only some vehicles' rows are kept
MOST_BRAKINGS = 200  # so many of the first hard brakings are kept in any case


class Stories:
    """A stored run may have none of these files, and then has no stories. ``brakings`` counts the hard ones."""

    def __init__(self, folder: Path, interval: float, vehicles: Container[str]) -> None:
        """``interval`` is the time between two of the report's samples, in s. Only the ``vehicles`` are shown."""
        self.brakings = 0
        # Powers of two, so that a vehicle which is kept from the longer file is kept from the other too.
        self._one_in = {name: 1 << (count_lines(folder / name) // n).bit_length() for name, n in MOST_ROWS.items()}
        self._texts: dict[str, int] = {}
        self._stories: dict[str, dict[str, Any]] = defaultdict(lambda: {"trip": "", "decisions": [], "heard": {}})
        self._pause = UNSEEN_PAUSES * interval
        for name, add in ((TRIPS, self._add_trip), (DECISIONS, self._add_decision), (HEARD, self._add_span)):
            try:
                for row in read_table(folder / name):
                    is_braking = name == DECISIONS and row["decision"] == "braking" and row["state"] != "ended"
                    self.brakings += is_braking
                    is_listed = is_braking and self.brakings <= MOST_BRAKINGS
                    if row["vehicle"] in vehicles and (is_listed or self._keeps(name, row["vehicle"])):
                        add(self._stories[row["vehicle"]], row)
            except (KeyError, TypeError, ValueError) as error:
                raise InputError(f"{folder / name} is damaged: {error!r}") from error

    @property
    def texts(self) -> list[str]:
        """A decision has its texts as indices into these, since most of them recur."""
        return list(self._texts)

    def of(self, vehicle: str) -> dict[str, Any]:
        """``trip`` is a sentence, ``decisions`` has rows of the file, and ``heard`` has spans of time by sender.

        ``leftOut`` names the files whose rows of this vehicle are missing.
        """
        return self._stories[vehicle] | {"leftOut": [name for name in MOST_ROWS if not self._keeps(name, vehicle)]}

    def _keeps(self, file: str, vehicle: str) -> bool:
        return zlib.crc32(vehicle.encode()) % self._one_in.get(file, 1) == 0

    def _add_trip(self, story: dict[str, Any], row: dict[str, str]) -> None:
        figures = [form.format(_finite(row[key])) for key, form in TRIP_FIGURES.items() if row[key]]
        story["trip"] = ", ".join(["comfortable" if row["comfortable"] == "1" else "not comfortable", *figures])

    def _add_decision(self, story: dict[str, Any], row: dict[str, str]) -> None:
        texts = (row[key] for key in ("decision", "other", "state", "reason"))
        indices = [self._texts.setdefault(text, len(self._texts)) for text in texts]
        story["decisions"].append([_finite(row["time"]), *indices])

    def _add_span(self, story: dict[str, Any], row: dict[str, str]) -> None:
        spans, since, until = story["heard"].setdefault(row["other"], []), _finite(row["since"]), _finite(row["until"])
        if spans and 0 <= since - spans[-1][1] < self._pause:
            spans[-1][1] = until
        else:
            spans.append([since, until])


def _finite(text: str) -> float:
    """A cell as a number that JSON can hold."""
    if not math.isfinite(number := float(text)):
        raise ValueError(f"{text} is not finite")
    return number
