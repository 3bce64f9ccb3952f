"""How much is measured, and who judges it."""

from __future__ import annotations

from pathlib import Path
from typing import Any, NamedTuple

Settings = dict[str, Any]  # with the keys of --set


class Scope(NamedTuple):
    """By default every table has its full size. The limits are for trying the tool out."""

    judge: Path | None = None  # a script that must agree that a run is safe
    most_seeds: int | None = None
    duration: float | None = None  # s after which every run is cut short
    few_vehicles: bool = False  # where each costs much: on ROS, in a centralised solve, and in large fleets

    def seeds(self, count: int) -> range:
        """The first ``count`` seeds, or as many of them as the scope allows."""
        return range(count if self.most_seeds is None else min(count, self.most_seeds))

    def settings(self, settings: Settings) -> Settings:
        """A run's settings, with those added that cut it short."""
        return settings if self.duration is None else settings | {"duration": self.duration, "flow.warm_up": 0}

    @property
    def judge_files(self) -> tuple[Path, ...]:
        """The files on which a verdict depends."""
        return (self.judge,) if self.judge else ()


TRIAL = Scope(most_seeds=2, duration=2.0, few_vehicles=True)
