"""How one human driver differs from the others."""

from __future__ import annotations

from random import Random
from typing import NamedTuple

from cav_core.settings import Scenario


class Temperament(NamedTuple):
    """A driver's own parameters. No vehicle is ever told them."""

    speed_share: float  # of the limit, that the driver wants
    time_gap: float  # s
    accel: float  # m/s²


def temperament_of(scenario: Scenario, name: str) -> Temperament:
    """Drawn uniformly from the seed and the vehicle's id. Changing one spread leaves the other draws as they are."""
    humans, random = scenario.humans, Random(f"{scenario.seed} driver {name}")
    return Temperament(
        speed_share=1 + humans.speed_spread * random.uniform(-1, 1),
        time_gap=humans.time_gap * (1 + humans.time_gap_spread * random.uniform(-1, 1)),
        accel=humans.accel * (1 + humans.accel_spread * random.uniform(-1, 1)),
    )
