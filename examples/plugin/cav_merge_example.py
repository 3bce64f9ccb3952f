"""A merge order, a cost term and a channel model. pyproject.toml gives them their names."""

from random import Random

import casadi as ca

from cav_core.messages import Plan
from cav_core.road import road_of
from cav_core.settings import Scenario, V2xSettings
from cav_mpc.terms import Horizon
from cav_planner.order import by_arrival


def ramp_first(scenario: Scenario, me: Plan) -> float:
    """The lower ticket goes first, so this gives ramp vehicles a start of one second."""
    on_ramp = road_of(scenario).routes[me.route].merge is not None
    return by_arrival(scenario, me) - (1.0 if on_ramp else 0.0)


def thrift(horizon: Horizon) -> ca.SX:
    """Residuals whose squares the controller keeps small. These make it spare the pedals."""
    return 3.0 * horizon.accel


class Tunnel:
    """A radio whose loss grows evenly with distance, until nothing arrives at 50 m."""

    def __init__(self, settings: V2xSettings, random: Random) -> None:
        self._latency, self._random = settings.latency, random

    def delay(self, sender: str, time: float, distance: float) -> float | None:
        return self._latency if self._random.random() > distance / 50 else None
