"""The settings of the map."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from cav_core.settings.declaring import Coordinate, Name, Polygon, Section, setting

MAX_LANES = 12
Points = tuple[tuple[Coordinate, Coordinate, Annotated[float, Field(gt=0, le=100)]], ...]
SpeedLimits = tuple[tuple[Annotated[float, Field(ge=-1e6, le=1e6)], Annotated[float, Field(ge=0.1, le=70)]], ...]


class LaneSpan(Section):
    """A stretch on which one of a route's lanes exists. A lane with no such entry runs the whole way."""

    lane: int = setting(..., "", "The lane's number.", 0, MAX_LANES - 1)
    start: float | None = setting(None, "m", "The s at which it begins. Default: its first point.", -1e6, 1e6)
    end: float | None = setting(None, "m", "The s at which it ends. Default: its last point.", -1e6, 1e6)
    points: Points = setting(
        (), "m", "Its own centre, as [x, y, width]. Default: parallel to the route's points, and as wide."
    )
    speed_limits: SpeedLimits | None = setting(None, "m, m/s", "Its own speed limits. Default: those of the route.")


class RouteSettings(Section):
    """One lane or several side by side, and the route that begins on them."""

    name: Name = setting(..., "", "The name of the route.")
    points: Points = setting(
        ..., "m", "The centre of lane 0 in driving order, as [x, y, width]. A smooth curve is laid through them."
    )
    start: float = setting(
        0.0, "m", "The s of the first point. A lane that joins another takes that one's s instead.", -1e6, 1e6
    )
    entry: float | None = setting(
        None, "m", "The s at which the arrivals of traffic enter. Default: a vehicle's length into the lane.", -1e6, 1e6
    )
    through: float | None = setting(
        None,
        "m",
        "The s at which vehicles leave the run. Default: two lane widths before the end, or four among several lanes. "
        "A vehicle whose front would pass the end leaves sooner.",
    )
    joins: Name | None = setting(
        None, "", "The route into which this lane merges. The lane ends at its last point, which is Q."
    )
    join_from: float | None = setting(
        None, "m", "P, the s from which vehicles may cross the lane line into the route that this one joins."
    )
    goes_on: bool = setting(
        False, "", "Whether a route that joins another stays beside it to the end of the road, as an added lane."
    )
    lanes: int = setting(1, "", "The number of lanes. Lane 0 is the slow one.", 1, MAX_LANES)
    side: Literal["left", "right"] = setting(
        "left", "", "The side of lane 0 on which the other lanes lie. It is right for left-hand traffic."
    )
    spans: tuple[LaneSpan, ...] = setting((), "", "The lanes that begin late, end early, or have a line of their own.")
    speed_limits: SpeedLimits = setting(
        (), "m, m/s", "Pairs of [s, limit] in driving order. Each holds up to the next. Default: road.speed_limit."
    )


class RoadSettings(Section):
    """The road, unless it is one of the paper's junctions."""

    speed_limit: float = setting(
        22.2, "m/s", "The highest speed limit, which is also the speed that vehicles want by default.", 0.1, 70
    )
    truck_length: float = setting(
        7.5, "m", "The length from which a vehicle is a truck, which keeps to the slow lane.", 0.05, 100
    )
    pass_on_slow_side: bool = setting(
        False, "", "Whether a human driver may pass on the slow side. Slow and queued traffic always may."
    )
    routes: tuple[RouteSettings, ...] = setting((), "", "The routes. Leave it empty if junction.layout draws the road.")
    paved: tuple[Polygon, ...] = setting(
        (), "m", "Polygons that are paved in addition to the lanes, each as a list of [x, y]."
    )


class JunctionSettings(Section):
    """The paper's junctions, and their starts."""

    layout: Literal["t", "crossroads"] | None = setting(None, "", "The junction to draw in place of road.routes.")
    vehicles: int = setting(12, "", "The number of vehicles at the crossroads. A T-junction always has three.", 1, 12)
    random: bool = setting(False, "", "Whether the seed draws the routes and the starts. If not, they are the paper's.")
    width: float = setting(8.5, "m", "The width of each two-way road (W).", 0.5, 50)
    kerb_radius: float = setting(6.0, "m", "The radius of the corners. 0 gives the paper's sharp turns.", 0, 50)
