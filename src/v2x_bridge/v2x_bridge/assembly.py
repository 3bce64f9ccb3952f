"""Builds a vehicle's bridge from a scenario, and keeps the scenario's events outside it."""

from __future__ import annotations

from cav_core import plugins
from cav_core.road import road_of
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import slot_time
from v2x_bridge.bridge import Bridge
from v2x_bridge.channel import CHANNELS

MERGING_BEFORE, MERGING_AFTER = 5.0, 2.0  # s at the speed limit, from the entry of a conflict zone


def bridge_for(scenario: Scenario, start: VehicleStart) -> Bridge:
    """The bridge of one of the scenario's vehicles. Its channel draws from a generator of its own."""
    channel = plugins.plug_in(scenario, "v2x.channel", scenario.v2x.channel, CHANNELS)
    limit, zones = scenario.road.speed_limit, road_of(scenario).zones(start.route).values()
    merging = [(zone.entry - MERGING_BEFORE * limit, zone.entry + MERGING_AFTER * limit) for zone in zones]
    return Bridge(start.id, scenario.v2x, f"{scenario.seed} radio {start.id}", channel, merging)


class Outages:
    """When the scenario switches one vehicle's radio off. Whoever runs the bridge tells it, at that time."""

    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        self._events = [event for event in scenario.events if event.do == "radio_off" and event.vehicle == start.id]

    def apply(self, bridge: Bridge, slot: int) -> None:
        """Switch the radio as it is in this slot."""
        if self._events:
            bridge.switch(on=not any(event.lasts_at(slot_time(max(slot, 0))) for event in self._events))
