"""The world as RViz markers."""

from __future__ import annotations

import cmath
import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import shapely
from geometry_msgs.msg import Point, TransformStamped
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray

from cav_core.messages import Reference, Trajectory
from cav_core.road import Road
from cav_core.ros.encode import set_header, set_pose, set_stamp
from cav_core.timing import STEP
from merge_world.output import markings
from merge_world.ros import scene
from merge_world.traffic.replay import FIRST_TRACK
from merge_world.vehicles import Snapshot
from merge_world.world import World

Colour = tuple[float, float, float, float]

# Okabe and Ito's palette, which colour-blind readers can tell apart.
BODIES: dict[str, Colour] = {
    "cav": (0.34, 0.71, 0.91, 1.0),
    "external": (0.9, 0.62, 0.0, 1.0),
    "human": (0.8, 0.47, 0.65, 1.0),
    "recorded": (0.6, 0.6, 0.6, 1.0),
}
MERGING: Colour = (0.84, 0.37, 0.0, 1.0)  # an automated vehicle from a ramp, which shows how the two lanes interleave
PAVED, WHITE, FAINT = (0.25, 0.26, 0.28, 1.0), (1.0, 1.0, 1.0, 1.0), (1.0, 1.0, 1.0, 0.2)
MERGE_AREA, SIGN = (0.36, 0.33, 0.26, 1.0), (0.85, 0.65, 1.0, 1.0)
REFERENCE, NOMINAL = (0.0, 0.62, 0.45, 0.9), (0.94, 0.89, 0.26, 0.9)
LIFETIME = 4 * STEP  # so that what is no longer drawn goes
NAME_DISTANCE, NAME_HEIGHT = 3.0, 2.2  # widths of the body
NAME_IN_LANE = 1.4  # likewise: the height of a name that stands behind its vehicle, on a road with several lanes
LETTER = 0.6  # a letter's width over its height
SIGN_HEIGHT = 1.2  # lane widths
BODY_HEIGHT = 0.8  # widths of the body
EDGE_LINE, THIN_LINE, CENTRE_LINE, ROAD_DEPTH, OUTLINE_DETAIL = 1 / 12, 1 / 16, 1 / 40, 1 / 50, 1 / 200  # lane widths
BOLD, HAIRLINE = 1.5, 1 / 3  # times a thin line
STRIDE = 3  # of a curve's samples, every third is drawn


class Intent(NamedTuple):
    """What the world has overheard of one vehicle."""

    reference: Reference | None
    trajectory: Trajectory | None
    neighbours: Iterable[str]


class Stock:
    """Markers and points to fill in again, since making one takes far longer. Each array spoils the one before."""

    def __init__(self) -> None:
        self._markers: defaultdict[int, list[Any]] = defaultdict(list)  # by the type, whose other fields stay unset
        self._points: list[Any] = []
        self.begin()

    def begin(self) -> None:
        """Take back all that was handed out."""
        self._used_markers: Counter[int] = Counter()
        self._used_points = 0

    def marker(self, kind: int) -> Any:
        """One of this type."""
        markers, index = self._markers[kind], self._used_markers[kind]
        self._used_markers[kind] += 1
        if index == len(markers):
            markers.append(Marker(type=kind))
        return markers[index]

    def points(self, places: list[complex]) -> list[Any]:
        """One at each place."""
        first, self._used_points = self._used_points, self._used_points + len(places)
        self._points += [Point() for _ in range(self._used_points - len(self._points))]
        points = self._points[first : self._used_points]
        for point, place in zip(points, places, strict=True):
            point.x, point.y = place.real, place.imag
        return points


def road_markers(road: Road) -> Any:
    """The paved area, its edges, its markings, and on single lanes their centres."""
    width, area, stock = _lane_width(road), road.drivable, Stock()
    triangles = shapely.get_parts(shapely.delaunay_triangles(shapely.segmentize(area, width)))
    paved = triangles[shapely.contains(area, shapely.centroid(triangles))]
    # Each ring ends with its first point again.
    corners = (shapely.get_coordinates(paved) @ [1, 1j]).reshape(len(paved), -1)[:, :-1].ravel()
    surface = _marker(stock, "road", 0, Marker.TRIANGLE_LIST, PAVED, 0.0, corners, -ROAD_DEPTH * width)
    surface.scale.x = surface.scale.y = surface.scale.z = 1.0
    outlines = shapely.get_rings(shapely.get_parts(area.simplify(OUTLINE_DETAIL * width)))
    rings = [shapely.get_coordinates(ring) @ [1, 1j] for ring in outlines]
    # As separate segments, since RViz twists a strip away to nothing at a sharp corner.
    edges = [
        _line(stock, "road_edges", number, WHITE, 0.0, ring.repeat(2)[1:-1], EDGE_LINE * width, kind=Marker.LINE_LIST)
        for number, ring in enumerate(rings)
    ]
    centres = [
        _line(
            stock,
            "lane_centres",
            number,
            FAINT,
            0.0,
            np.r_[route.lane.points[::STRIDE], route.lane.points[-1]],
            CENTRE_LINE * width,
        )
        for number, route in enumerate(() if road.has_lanes else road.routes.values())
    ]
    return _array([surface, *edges, *centres, *_markings(stock, road, width), *_signs(stock, road, width)], road)


def _markings(stock: Stock, road: Road, width: float) -> Iterator[Any]:
    """The lane lines, and a tint on each lane that ends, from P to Q."""
    for number, line in enumerate(markings.lane_lines(road)):
        ends = markings.dashes(line).ravel()
        yield _line(stock, "lane_lines", number, WHITE, 0.0, ends, THIN_LINE * width, kind=Marker.LINE_LIST)
    for number, merge in enumerate(road.merges):
        right, left = np.split(markings.merge_area(merge), 2)
        left = left[::-1]
        corners = np.c_[right[:-1], right[1:], left[1:], right[:-1], left[1:], left[:-1]].ravel()
        area = _marker(stock, "merges", number, Marker.TRIANGLE_LIST, MERGE_AREA, 0.0, corners, -ROAD_DEPTH * width / 2)
        area.scale.x = area.scale.y = area.scale.z = 1.0
        yield area


def _signs(stock: Stock, road: Road, width: float) -> Iterator[Any]:
    for number, sign in enumerate(markings.signs(road)):
        bars, place = np.concatenate(sign.bars), sign.post + 2 * SIGN_HEIGHT * width * sign.outward
        yield _line(stock, "speed_limit_lines", number, SIGN, 0.0, bars, EDGE_LINE * width, kind=Marker.LINE_LIST)
        label = _marker(stock, "speed_limits", number, Marker.TEXT_VIEW_FACING, SIGN, 0.0)
        set_pose(label.pose.position, label.pose.orientation, place.real, place.imag, 0.0)
        label.text, label.scale.z = sign.text, SIGN_HEIGHT * width
        yield label


def vehicle_markers(world: World, intents: Mapping[str, Intent], stock: Stock | None = None) -> Any:
    """Bodies and names, and the lines of the vehicles whose intents are given."""
    time, thin, markers = world.time, THIN_LINE * _lane_width(world.road), []
    stock = stock or Stock()
    stock.begin()
    places = {body.name: body.state.point for body in world.bodies}
    main_side = _side_for_names(world.road)
    for body in world.bodies:
        number, vehicle = body.track % FIRST_TRACK, world.vehicles.get(body.name)
        merges = vehicle is not None and world.road.graph.positions[vehicle.route.name].is_joining
        side = 0.0 if world.road.has_lanes else -main_side if merges else main_side
        markers += _body_and_name(stock, body, number, time, merges, side)
        reference, trajectory, _ = intents.get(body.name) or (None, None, ())
        if reference and time - reference.time <= LIFETIME:
            ahead = reference.points[max(round((time - reference.anchor) / STEP), 0) :: 2 * STRIDE]
            markers.append(_line(stock, "references", number, REFERENCE, time, ahead, thin))
        if trajectory and time - trajectory.time <= LIFETIME:
            markers.append(
                _line(stock, "trajectories", number, NOMINAL, time, trajectory.points[::STRIDE], BOLD * thin, thin)
            )
    pairs = {tuple(sorted((name, other))) for name, intent in intents.items() for other in intent.neighbours}
    ends = [places[name] for pair in sorted(pairs) if places.keys() >= set(pair) for name in pair]
    markers.append(_line(stock, "radio_links", 0, FAINT, time, ends, HAIRLINE * thin, kind=Marker.LINE_LIST))
    drawn = [m for m in markers if m.type in (Marker.CUBE, Marker.TEXT_VIEW_FACING) or len(m.points) > 1]
    for marker in drawn:
        set_stamp(marker.lifetime, LIFETIME)
    return _array(drawn, world.road)


def _side_for_names(road: Road) -> float:
    """Where names are clear of the road: away from a ramp, or else on the right. 1 is left, and -1 right."""
    for merge in road.merges:
        return -math.copysign(1.0, merge.target.locate(merge.source.pose(merge.start)[0])[1])
    return -1.0


def _body_and_name(stock: Stock, body: Snapshot, number: int, time: float, merges: bool, side: float) -> list[Any]:
    """With a ``side`` of 0, the name stands behind the body, where it covers no other lane."""
    group, (_, x, y, heading, _) = "recorded_" if body.driver == "recorded" else "", body.state
    colour = MERGING if merges and body.driver == "cav" else BODIES[body.driver]
    box = _marker(stock, f"{group}bodies", number, Marker.CUBE, colour, time, z=BODY_HEIGHT / 2 * body.width)
    set_pose(box.pose.position, box.pose.orientation, x, y, heading)
    box.scale.x, box.scale.y, box.scale.z = float(body.length), float(body.width), BODY_HEIGHT * body.width
    height = (NAME_HEIGHT if side else NAME_IN_LANE) * body.width
    behind = (body.length + LETTER * height * (len(body.name) + 1)) / 2
    place = body.state.point + cmath.rect(1, heading) * (1j * side * NAME_DISTANCE * body.width if side else -behind)
    label = _marker(stock, f"{group}names", number, Marker.TEXT_VIEW_FACING, WHITE, time, z=2.0 * body.width)
    set_pose(label.pose.position, label.pose.orientation, place.real, place.imag, 0.0)
    label.text, label.scale.z = body.name, height
    return [box, label]


def scene_frame(road: Road) -> Any:
    """The message for /tf_static that RViz needs for this road, or None."""
    if not (origin := scene.origin_of(road)):
        return None
    frame = TransformStamped(child_frame_id=scene.FRAME)
    set_header(frame.header, 0.0)
    set_pose(frame.transform.translation, frame.transform.rotation, origin.real, origin.imag, 0.0)
    return TFMessage(transforms=[frame])


def _array(markers: list[Any], road: Road) -> Any:
    """RViz keeps a marker's pose in double precision until it is in the fixed frame, but never its points."""
    if origin := scene.origin_of(road):
        for marker in (marker for marker in markers if marker.points):
            marker.pose.position.x, marker.pose.position.y = origin.real, origin.imag
            for point in marker.points:
                point.x, point.y = point.x - origin.real, point.y - origin.imag
    return MarkerArray(markers=markers)


def _lane_width(road: Road) -> float:
    return min(route.lane.width(route.lane.start) for route in road.routes.values())


def _line(
    stock: Stock, group: str, number: int, colour: Colour, time: float, points: Any, width: float, z: float = 0.0,
    kind: int = Marker.LINE_STRIP,
) -> Any:  # fmt: skip
    marker = _marker(stock, group, number, kind, colour, time, points if np.isfinite(points).all() else (), z)
    marker.scale.x = width
    return marker


def _marker(
    stock: Stock, group: str, number: int, kind: int, colour: Colour, time: float, points: Any = (), z: float = 0.0
) -> Any:
    marker = stock.marker(kind)
    marker.ns, marker.id = group, number
    set_header(marker.header, time)
    marker.color.r, marker.color.g, marker.color.b, marker.color.a = colour
    marker.pose.position.z = float(z)
    marker.points = stock.points(np.asarray(points, complex).tolist())
    return marker
