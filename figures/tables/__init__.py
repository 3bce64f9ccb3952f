"""Every table, by the name that ``make figures TABLE=NAME`` takes, in the order of the page."""

from collections.abc import Callable

from figures.scope import Scope
from figures.table import Table
from figures.tables import (
    baseline,
    bottleneck,
    channel,
    faults,
    humans,
    imperfect,
    lane_maps,
    loss,
    maps,
    merging,
    motorway,
    planning,
    policies,
    radio,
    ros,
    scale,
    speed,
    traffic,
    udp,
)

TABLES: dict[str, Callable[[Scope], Table]] = {
    "merging": merging.random_starts,
    "junctions": merging.junction_routes,
    "baseline": baseline.table,
    "imperfect": imperfect.table,
    "planning": planning.table,
    "speed": speed.table,
    "faults": faults.table,
    "loss": loss.table,
    "airtime": radio.airtime,
    "channel": channel.table,
    "poor_radio": radio.poor_radios,
    "policies": policies.table,
    "ros": ros.table,
    "udp": udp.table,
    "maps": maps.sumos_maps,
    "roads": maps.outside_maps,
    "lane_maps": lane_maps.table,
    "traffic": traffic.endless_traffic,
    "real_radios": traffic.on_real_radios,
    "sumo": traffic.against_sumo,
    "bottleneck": bottleneck.breakdowns,
    "one_lane": bottleneck.one_lane,
    "shares": humans.curve,
    "humans": humans.cases,
    "motorway": motorway.full,
    "motorway_cases": motorway.harder,
    "encounters": motorway.close_encounters,
    "motorway_cost": motorway.cost,
    "scale": scale.table,
}
