"""What becomes of a name that a user chose, in the places where it would not stay plain text."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection
from itertools import islice

LISTED = 4  # names in a sentence
LONGEST_ROS_NAME = 128
_FORMULA = re.compile(r"(^|[;\t\r\n])[\s\"]*[=+\-@]")  # some spreadsheets also begin a cell after a semicolon


def ros_name(vehicle: str) -> str:
    """A vehicle's namespace, without the slash: ``7`` gives ``v7``, and ``Müller-2`` gives ``Muller_2``."""
    letters = "".join(c for c in unicodedata.normalize("NFKD", vehicle) if not unicodedata.combining(c))
    spelt = "".join(f"u{ord(c):x}" if c.isalnum() and not c.isascii() else c for c in letters)
    name = re.sub(r"[^A-Za-z0-9]+", "_", spelt)[:LONGEST_ROS_NAME]
    return name if name[:1].isalpha() else f"v{name}"


def is_formula(text: str) -> bool:
    """Whether a spreadsheet would compute this text."""
    return bool(_FORMULA.search(text))


def as_text(text: str) -> str:
    """A CSV cell that a spreadsheet shows and does not compute."""
    return _FORMULA.sub(lambda match: f"{match[1]}'{match[0][len(match[1]) :]}", text)


def listed(names: Collection[str]) -> str:
    """For a sentence: the first few, and how many more there are."""
    return ", ".join(islice(names, LISTED)) + (f" and {len(names) - LISTED} more" if len(names) > LISTED else "")
