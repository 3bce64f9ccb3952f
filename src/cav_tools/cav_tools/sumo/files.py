"""Writes SUMO's XML files, each of which is a list of elements."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree import ElementTree

Attributes = Mapping[str, object]


def write_elements(
    path: Path,
    root: str,
    elements: Iterable[tuple[str, Attributes]],
    inner_tag: str = "",
    inner: Mapping[object, Iterable[Attributes]] | None = None,
) -> None:
    """``elements`` are pairs of a tag and its attributes. ``inner`` ones go inside that whose id is their key."""
    tree = ElementTree.Element(root)
    for tag, attributes in elements:
        element = _add(tree, tag, attributes)
        for child in inner.get(attributes["id"], ()) if inner else ():
            _add(element, inner_tag, child)
    ElementTree.indent(tree)
    ElementTree.ElementTree(tree).write(path, encoding="utf-8")


def _add(parent: ElementTree.Element, tag: str, attributes: Attributes) -> ElementTree.Element:
    return ElementTree.SubElement(parent, tag, {key: str(value) for key, value in attributes.items()})
