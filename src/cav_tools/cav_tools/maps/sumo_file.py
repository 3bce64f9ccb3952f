"""Reads a SUMO network with sumolib."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from cav_tools.extras import require
from cav_tools.maps.network import Network, Strip

SLIP_ROADS = ("_link", "ramp", "entry")  # in the edge types that come from OpenStreetMap and OpenDRIVE


def read_sumo(path: Path) -> Network:
    require("maps", "sumolib")
    import sumolib

    net = sumolib.net.readNet(str(path), withInternal=True, withFoes=False, lxml=False)
    lanes = [lane for edge in net.getEdges() for lane in edge.getLanes() if lane.allows("passenger")]
    strips = {}
    for lane in lanes:
        centre, edge = np.array([complex(*point) for point in lane.getShape()]), lane.getEdge()
        internal = edge.getFunction() == "internal"
        strips[lane.getID()] = Strip(
            lane.getID(),
            centre,
            np.full(len(centre), lane.getWidth()),
            lane.getSpeed(),
            junction=internal,
            slip_road=any(word in (edge.getType() or "").lower() for word in SLIP_ROADS),
            # In a junction SUMO works the speed out from the bend and the two edges, so it is no limit of its own.
            limits=np.full(len(centre), np.nan if internal else lane.getSpeed()),
        )
    for lane in lanes:
        for connection in lane.getOutgoing():
            onward = strips.get(connection.getViaLaneID() or connection.getToLane().getID())
            if onward and connection.getDirection() not in ("t", "T"):  # no U-turns
                strips[lane.getID()].lead_to(onward)
    return Network(strips.values(), keeps_left=_keeps_left(net))


def _keeps_left(net: Any) -> bool | None:
    """SUMO numbers an edge's lanes from the slow one. None if no edge has two."""
    votes = 0
    for edge in net.getEdges(withInternal=False):
        shapes = [[complex(*point) for point in lane.getShape()] for lane in edge.getLanes()]
        if len(shapes) > 1 and len(shapes[0]) > 1:
            slow, fast = shapes[0], shapes[-1]
            votes += np.sign(((fast[0] - slow[0]) * (slow[1] - slow[0]).conjugate()).imag)
    return bool(votes < 0) if votes else None
