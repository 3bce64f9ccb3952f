"""The settings of the map."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from cav_core.settings.declaring import Coordinate, Name, Polygon, Section, setting


class RouteSettings(Section):
    """One lane, and the route that begins on it."""

    name: Name = setting(..., "", "The name of the lane, and of the route that begins on it.")
    points: tuple[tuple[Coordinate, Coordinate, Annotated[float, Field(gt=0, le=100)]], ...] = setting(
        ..., "m", "The lane's centre in driving order, as [x, y, width]. A smooth curve is laid through them."
    )
    start: float = setting(
        0.0, "m", "The s of the first point. A lane that joins another takes that one's s instead.", -1e6, 1e6
    )
    through: float | None = setting(
        None, "m", "The s at which vehicles leave the run. Default: two lane widths before the lane's end."
    )
    joins: Name | None = setting(
        None, "", "The route into which this lane merges. The lane ends at its last point, which is Q."
    )
    join_from: float | None = setting(
        None, "m", "P, the s from which vehicles may cross the lane line into the route that this one joins."
    )


class RoadSettings(Section):
    """The road, unless it is one of the paper's junctions."""

    speed_limit: float = setting(
        22.2, "m/s", "The speed limit, which is also the speed that vehicles want by default.", 0.1, 70
    )
    routes: tuple[RouteSettings, ...] = setting((), "", "The lanes. Leave it empty if junction.layout draws the road.")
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
