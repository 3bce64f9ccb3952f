"""The map: lanes, the graph that joins them, routes through it, and the zones in which routes meet."""

from cav_core.road.build import road_of
from cav_core.road.graph import LaneGraph, Merge
from cav_core.road.lane import Lane
from cav_core.road.road import Road
from cav_core.road.route import Route
from cav_core.road.zones import Conflict

__all__ = ["Conflict", "Lane", "LaneGraph", "Merge", "Road", "Route", "road_of"]
