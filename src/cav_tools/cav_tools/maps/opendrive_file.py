"""Reads OpenDRIVE with pyxodr, which samples each road's reference line and lane offset."""

from __future__ import annotations

import cmath
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cav_core.arrays import Array
from cav_core.errors import InputError
from cav_tools.extras import require
from cav_tools.maps.network import Network, Strip, angle, metres_per_second
from cav_tools.maps.opendrive_lanes import lane_edges
from cav_tools.maps.opendrive_mending import is_left_hand_export, without_misplaced_junctions

RESOLUTION = 0.1  # m; pyxodr rejects tight curves that are sampled more coarsely
STRIDE = 10  # samples, of which one is kept
SHORTEST = 0.5  # m of a lane section
SHARPEST = 0.5  # 1/m; no car drives a tighter curve, and on one pyxodr gives up and writes a plot to the disk
WIDEST_GAP = 3.0  # m from the end of a lane to the start of the next
SLIP_ROADS = {"entry", "onRamp", "connectingRamp", "mwyEntry", "slipLane"}
FOR_CARS = {"driving", "exit", "offRamp", "mwyExit", *SLIP_ROADS}


def read_opendrive(path: Path, mend: bool = False) -> Network:
    """With ``mend``, the junctions that netconvert misplaces in left-hand traffic are replaced by direct links."""
    require("maps", "pyxodr")
    from pyxodr.road_objects.network import RoadNetwork
    from pyxodr.road_objects.road import Road

    root = RoadNetwork(str(path)).root
    roads, is_mirrored = root.findall("{*}road"), mend and is_left_hand_export(root)
    by_road: dict[Any, list[Strip]] = {}
    for element in roads:
        try:
            _tidy(element)
            if float(element.get("length", SHORTEST)) >= SHORTEST:
                with np.errstate(all="ignore"):
                    by_road[element] = list(_strips(Road(element, RESOLUTION)))
        except (ArithmeticError, LookupError, ValueError, NotImplementedError) as error:
            raise InputError(f"road {element.get('id')!r} cannot be read: {repr(error)[:200]}") from error
    strips = [strip for own in by_road.values() for strip in own]
    _link(strips)
    if is_mirrored:
        strips = without_misplaced_junctions(roads, by_road)
    return Network(strips, keeps_left=is_mirrored or any(road.get("rule") == "LHT" for road in roads))


def _tidy(road: Any) -> None:
    """Restate the degenerate curves that pyxodr fails on, and drop the heights, which a flat world has no use for."""
    for element in road.iter("{*}*"):
        element.tag = element.tag.rpartition("}")[2]
    for profile in road.findall("elevationProfile"):
        road.remove(profile)
    for geometry in road.findall("planView/geometry"):
        length = float(geometry.attrib["length"])
        for curve in geometry.xpath("arc|spiral"):
            first, last = (float(curve.get(key, curve.get("curvature", 0))) for key in ("curvStart", "curvEnd"))
            sharpest = max(abs(first), abs(last))
            if sharpest * length**2 < 0.001 or sharpest > SHARPEST:
                curve.tag = "line"
            elif abs(last - first) * length**2 < 0.01:  # an arc is within a millimetre of it
                curve.tag, curve.attrib["curvature"] = "arc", repr((first + last) / 2)
        if length < RESOLUTION / 10:
            geometry.getparent().remove(geometry)


def _strips(road: Any) -> Iterator[Strip]:
    """Each lane for cars in each of a road's sections, once for each direction in which it is driven."""
    sections, xml = road.lane_sections, road.road_xml
    for number, section in enumerate(sections):
        count = len(section.lane_section_reference_line)
        if count * RESOLUTION < SHORTEST:
            continue
        kept = np.linspace(0, count - 1, count // STRIDE + 2).round().astype(int)
        start = float(section.lane_section_xml.attrib["s"])
        for lane, along, inner, outer in lane_edges(section, kept):
            if lane.get("type") not in FOR_CARS:
                continue
            if lane.find("width") is None and lane.find("border") is None:
                raise ValueError(f"lane {lane.get('id')} has neither a width nor a border")
            limits = _speed_limits(xml, lane, start, along)
            for way in _ways(xml, lane):
                yield Strip(
                    f"{road.id}{f'.{number}' if len(sections) > 1 else ''}/{int(lane.attrib['id'])}",
                    ((inner + outer) / 2)[::way],
                    np.abs(outer - inner)[::way],
                    next((float(limit) for limit in limits if 0 < limit < np.inf), None),
                    # A whole ramp may be one junction's connecting road.
                    junction=xml.get("junction", "-1") != "-1" and count * RESOLUTION < 60,
                    slip_road=lane.get("type") in SLIP_ROADS,
                    limits=limits[::way],
                )


def _ways(road: Any, lane: Any) -> tuple[int, ...]:
    """In which directions a lane is driven: 1 is along the reference line, and -1 against it."""
    usual = 1 if (int(lane.attrib["id"]) < 0) == (road.get("rule") != "LHT") else -1
    return {"reversed": (-usual,), "both": (usual, -usual)}.get(lane.get("direction"), (usual,))


def _speed_limits(road: Any, lane: Any, start: float, along: Array) -> Array:
    """In m/s, at distances ``along`` a lane section that begins at s = ``start``. A lane's own go before its road's."""
    records = [(float(speed.getparent().get("s", 0)) - start, speed) for speed in road.iterfind("type/speed")]
    records += [(float(speed.get("sOffset", 0)), speed) for speed in lane.iterfind("speed")]
    limits = np.full(len(along), np.nan)
    for offset, speed in records:
        # A record at the section's very end belongs to the next one.
        if offset < max(along[-1] - SHORTEST, SHORTEST):
            limit = metres_per_second(speed.get("max", "") + speed.get("unit", ""))
            limits[along + SHORTEST >= offset] = np.inf if speed.get("max") == "no limit" else limit or np.nan
    return limits


def _link(strips: list[Strip]) -> None:
    """A lane leads to the nearest that begin where it ends. This holds for every kind of junction."""
    starts = shapely.STRtree([shapely.Point(strip.centre[0].real, strip.centre[0].imag) for strip in strips])
    for strip in strips:
        end, heading = complex(strip.centre[-1]), strip.direction(strip.length)
        gaps = {}
        for index in sorted(starts.query(shapely.Point(end.real, end.imag), "dwithin", WIDEST_GAP)):
            other = strips[index]
            step = (other.point(0) - end) * cmath.rect(1, -cmath.phase(heading))
            in_line = step.real > -1 and abs(step.imag) < 1 and angle(other.direction(0), heading) < 1
            if in_line and other is not strip and min(other.widths[0], strip.widths[-1]) > 1:
                gaps[other] = abs(step)
        for other, gap in gaps.items():
            if gap < min(gaps.values()) + SHORTEST / 2:
                strip.lead_to(other)
