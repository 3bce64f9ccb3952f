"""Mends the OpenDRIVE that ``netconvert --lefthand`` writes.

It has no ``rule`` for left-hand traffic, and its connecting roads lie beside the lanes that they should connect.
"""

from __future__ import annotations

from typing import Any

from cav_tools.maps.network import Strip, angle

OPTION = '<lefthand value="true"/>'  # in the comment in which netconvert lists its options
U_TURN = 2.5  # rad


def is_left_hand_export(root: Any) -> bool:
    return any(OPTION in (comment.text or "") for comment in root.itersiblings(preceding=True))


def without_misplaced_junctions(roads: list[Any], by_road: dict[Any, list[Strip]]) -> list[Strip]:
    """The strips outside junctions. Where a connecting road was, the nearest lanes of its two roads are linked."""
    connecting = [road for road in roads if road.get("junction", "-1") != "-1"]
    ordinary = {road.get("id"): strips for road, strips in by_road.items() if road.get("junction", "-1") == "-1"}
    kept = [strip for strips in ordinary.values() for strip in strips]
    for strip in kept:
        strip.after, strip.before = [], []
    for road in connecting:
        ends = (road.find(f"link/{key}") for key in ("predecessor", "successor"))
        sources, targets = ([] if end is None else ordinary.get(end.get("elementId"), []) for end in ends)
        _link_nearest(sources, targets, len(road.findall("lanes/laneSection/*/lane[width]")))
    return kept


def _link_nearest(sources: list[Strip], targets: list[Strip], count: int) -> None:
    """Link ``count`` pairs of lanes, in the order in which they lie side by side."""
    count = min(count, len(sources), len(targets))
    choices = [
        list(zip(sources[first : first + count], targets[other : other + count], strict=True))
        for first in range(len(sources) - count + 1)
        for other in range(len(targets) - count + 1)
    ]
    for source, target in min(
        choices, key=lambda pairs: sum(abs(one.centre[-1] - two.centre[0]) for one, two in pairs)
    ):
        if angle(source.direction(source.length), target.direction(0)) < U_TURN:
            source.lead_to(target)
