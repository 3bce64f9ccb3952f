"""The edges of OpenDRIVE's lanes, from their widths or their borders. pyxodr mirrors borders on the right."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cav_core.arrays import Array
from cav_tools.maps.network import arc_length

OVERLAP = 0.5  # m by which a border may reach into the lane inside it, as a fitted curve does where a lane tapers


class LaneEdges(NamedTuple):
    """One lane of a lane section, at some samples of the reference line."""

    lane: Any  # its XML element
    along: Array  # m from the section's start
    inner: Array  # points
    outer: Array


def lane_edges(section: Any, kept: Array) -> Iterator[LaneEdges]:
    """Every lane of one of pyxodr's lane sections, at the samples whose numbers are ``kept``."""
    line = section.lane_section_reference_line @ [1, 1j]
    along, points = arc_length(line)[kept], line[kept]
    left = 1j * np.exp(1j * np.angle(np.gradient(line)))[kept]
    lane_offset = ((section.lane_section_offset_line[kept] @ [1, 1j] - points) / left).real
    for group, side in (("left", 1), ("right", -1)):
        lanes = sorted(section.lane_section_xml.iterfind(f"{group}/lane"), key=lambda lane: abs(int(lane.attrib["id"])))
        # By the standard, a border is a t: metres to the left of the reference line. Some files measure it from the
        # lane offset, or outwards on either side. They are known by lanes that would be inside out.
        ways_to_read = ((0 * lane_offset, 1), (lane_offset, 1), (lane_offset, side))
        readings = [_edges(lanes, along, lane_offset, side, origin, sign) for origin, sign in ways_to_read]
        edges = next((t for t in readings if (side * np.diff(t, axis=0) > -OVERLAP).all()), readings[0])
        for lane, inner, outer in zip(lanes, edges, edges[1:], strict=False):
            yield LaneEdges(lane, along, points + inner * left, points + outer * left)


def _edges(lanes: Sequence[Any], along: Array, lane_offset: Array, side: int, origin: Array, sign: int) -> Array:
    """t of the edges on one side, from the inside out, (lanes + 1, samples). A border b lies at origin + sign · b."""
    edges = [lane_offset]
    for lane in lanes:
        if lane.find("width") is not None:  # the standard has it go before a border
            outer = edges[-1] + side * _evaluated(lane.findall("width"), along)
        else:
            outer = origin + sign * _evaluated(lane.findall("border"), along)
        edges.append(np.where(np.isnan(outer), edges[-1], outer))
    return np.array(edges)


def _evaluated(records: Sequence[Any], along: Array) -> Array:
    """a + b ds + c ds² + d ds³ of whichever record is in force, with ds from its start. NaN before the first."""
    values = np.full(len(along), np.nan)
    starts = [float(record.get("sOffset", record.get("s", 0))) for record in records]
    for start, record in sorted(zip(starts, records, strict=True), key=lambda pair: pair[0]):
        coefficients = [float(record.attrib[key]) for key in "dcba"]
        if not np.isfinite([start, *coefficients]).all():
            raise ValueError(f"a lane's {record.tag} is not a number")
        values = np.where(along >= start, np.polyval(coefficients, along - start), values)
    return values
