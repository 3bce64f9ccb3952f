"""Builds a vehicle's planner from a scenario. Only a plug-in is handed the scenario itself."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import cast

from cav_core import plugins
from cav_core.briefing import briefing_of
from cav_core.settings import Scenario, VehicleStart
from cav_planner.method import Method
from cav_planner.order import ORDERS
from cav_planner.order.tickets import BUILT_IN
from cav_planner.planner import METHODS, Planner


def planner_for(scenario: Scenario, start: VehicleStart) -> Planner:
    """The planner of one of the scenario's vehicles, with the method and the order that the settings name."""
    settings, method, order = scenario.planner, None, None
    if settings.method not in METHODS:
        found = plugins.find("planner.method", settings.method, "planners", METHODS)
        method = partial(cast("Callable[[Scenario, VehicleStart], Method]", found), scenario, start)
    if settings.order not in BUILT_IN:
        order = partial(plugins.find("planner.order", settings.order, "orders", ORDERS), scenario)
    return Planner(briefing_of(scenario, start), method, order)
