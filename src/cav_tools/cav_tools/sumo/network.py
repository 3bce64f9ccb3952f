"""A layout as SUMO's network. SUMO's drivers see only lengths, so the road is drawn straight, with s as x."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path

from cav_tools.sumo.files import Attributes, write_elements
from cav_tools.sumo.layout import Edge, Layout
from cav_tools.sumo.programs import run_program

NETWORK = "road.net.xml"
NODES, EDGES, CONNECTIONS = "road.nod.xml", "road.edg.xml", "road.con.xml"
CAR, TRUCK, NOBODY = "passenger", "custom1", "authority"  # SUMO's own class for trucks would bring other defaults
ZIPPER_SIGHT = 400.0  # m before a zipper from which drivers sort themselves
JUNCTION_LENGTH = 0.1  # m
RAMP_OFFSET = 20.0  # m from the main route at which a ramp is drawn


def write_network(folder: Path, layout: Layout, with_zippers: bool) -> None:
    """A lane that ends is a dead end, unless it ends in a zipper."""
    starts = {edge: f"n{number:03}" for number, edge in enumerate(layout.edges)}
    zippers = {edge.following for edge in layout.edges if with_zippers and _ending(edge)}
    nodes: list[Attributes] = [
        {"id": name, "x": edge.start, "y": _offset(layout, edge), "type": "zipper" if edge in zippers else "priority"}
        for edge, name in starts.items()
    ]
    nodes.append({"id": "z", "x": layout.edges[-1].end, "y": 0, "type": "priority"})
    edges = [
        {
            "id": edge.name,
            "from": starts[edge],
            "to": starts[edge.following] if edge.following else "z",
            "numLanes": len(edge.strips),
            "speed": layout.road.speed_limit,
            "length": edge.end - edge.start,
        }
        for edge in layout.edges
    ]
    lanes: dict[object, list[Attributes]] = {edge.name: list(_lanes(layout, edge)) for edge in layout.edges}
    connections = (each for edge in layout.edges for each in _connections(layout, edge, with_zippers))
    write_elements(folder / NODES, "nodes", (("node", node) for node in nodes))
    write_elements(folder / EDGES, "edges", (("edge", edge) for edge in edges), "lane", lanes)
    write_elements(folder / CONNECTIONS, "connections", (("connection", each) for each in connections))
    files = {"node-files": NODES, "edge-files": EDGES, "connection-files": CONNECTIONS}
    options = {"output-file": NETWORK, "junctions.limit-turn-speed": -1, "offset.disable-normalization": "true"}
    run_program("netconvert", {**files, **options}, folder, timeout=60)


def _ending(edge: Edge) -> list[str]:
    """The lanes that end with an edge."""
    return [lane for lane in edge.lanes if edge.following and lane not in edge.following.lanes]


def _offset(layout: Layout, edge: Edge) -> float:
    """The y of an edge's beginning. A ramp comes from the side on which it joins."""
    if not layout.is_ramp(edge):
        return 0
    *_, last = (each for each in edge.onward() if layout.is_ramp(each))
    assert last.following
    return -RAMP_OFFSET if last.following.lanes[0] in last.lanes else RAMP_OFFSET


def _lanes(layout: Layout, edge: Edge) -> Iterator[Attributes]:
    """Nobody enters a ramp's lane that ends. Trucks change towards the fast side only out of a lane that ends there."""
    for index, strip in enumerate(edge.strips):
        lane: dict[str, object] = {"index": index, "speed": strip.speed_limit}
        if index + 1 < len(edge.strips):
            if not strip.is_open or _is_barred(layout, strip.name, edge.lanes[index + 1]):
                lane["changeLeft"] = NOBODY
            elif layout.road.has_lanes and not _leads_to_faster_lane(layout, edge, index):
                lane["changeLeft"] = CAR
        if index and (not edge.strips[index - 1].is_open or _is_barred(layout, strip.name, edge.lanes[index - 1])):
            lane["changeRight"] = NOBODY
        yield lane


def _is_barred(layout: Layout, source: str, target: str) -> bool:
    """Whether a lane change leads into a ramp's lane that ends, other than on the way to the road."""
    graph = layout.road.graph
    return graph.positions[target].is_joining and bool(graph.merge_of(target)) and graph.successor(source) != target


def _leads_to_faster_lane(layout: Layout, edge: Edge, index: int) -> bool:
    graph, name = layout.road.graph, edge.lanes[index]
    return any(line.name == graph.successor(name) and line.side is layout.fast_side for line in graph.neighbours(name))


def _connections(layout: Layout, edge: Edge, with_zippers: bool) -> Iterator[Attributes]:
    if not (following := edge.following):
        return
    for index, lane in enumerate(edge.lanes):
        onward: str | None = lane
        while with_zippers and onward and onward not in following.lanes:
            onward = layout.road.graph.successor(onward)
        if onward and onward in following.lanes:
            yield {
                "from": edge.name,
                "fromLane": index,
                "to": following.name,
                "toLane": following.lanes.index(onward),
                "length": JUNCTION_LENGTH,
                "visibility": ZIPPER_SIGHT,
            }
