"""A vehicle's rectangle from step to step, with the bounds that spare most exact tests of gaps and of the road."""

from __future__ import annotations

import math

from cav_core.timing import ROUNDING
from merge_world.output.trace import AUTOMATED, Row

FURTHEST, NEAREST = 16.0, 0.5  # body lengths by which a clear stretch reaches ahead
SIDEWAYS = 0.1  # body widths by which it reaches to each side


class Outline:
    """``row`` is the latest and ``earlier`` the one before, or the same in a vehicle's first step. Lengths are in m."""

    def __init__(self, row: Row) -> None:
        self.row = self.earlier = row
        self.index = 0  # among the rows of its step
        self.is_automated = False
        self.x = self.earlier_x = row.x
        self.y = self.earlier_y = row.y
        self.cos = self.sin = self.half_length = self.half_width = 0.0
        self.swing = 0.0  # the most by which the turn in this step has moved a corner
        self.reach = 0.0  # from its centre, of all that it has covered in this step
        self.along = 0.0  # its x or its y, by which the outlines are sorted

    def move(self, row: Row, index: int) -> None:
        """Go on to the next row."""
        self.earlier, self.row, self.index, self.is_automated = self.row, row, index, row.driver in AUTOMATED
        self.earlier_x, self.earlier_y, self.x, self.y = self.x, self.y, row.x, row.y
        self.cos, self.sin = math.cos(row.heading), math.sin(row.heading)
        self.half_length, self.half_width = row.length / 2, row.width / 2
        radius, turn = _size(self.half_length, self.half_width), abs(row.heading - self.earlier.heading)
        self.swing = radius * (turn if turn < math.pi else abs(math.remainder(turn, math.tau)))
        self.reach = radius + _size(self.x - self.earlier_x, self.y - self.earlier_y)

    def extent(self, cos: float, sin: float) -> float:
        """How far the body reaches from its centre in this direction."""
        along, across = self.cos * cos + self.sin * sin, self.cos * sin - self.sin * cos
        return self.half_length * abs(along) + self.half_width * abs(across)

    def distance(self, other: Outline) -> float:
        """Between the two centres."""
        return _size(other.x - self.x, other.y - self.y)

    def least_gap(self, other: Outline) -> float:
        """No more than the two bodies' gap at any time in the step.

        The gap along any one direction is such a bound. That between the centres suits two in a row, and that across
        this body two abreast.
        """
        x, y, distance = other.x - self.x, other.y - self.y, self.distance(other)
        if distance == 0:
            return 0.0
        side = math.copysign(1.0, y * self.cos - x * self.sin)
        abreast = self._gap_along(other, -side * self.sin, side * self.cos)
        return max(abreast, self._gap_along(other, x / distance, y / distance))

    def _gap_along(self, other: Outline, cos: float, sin: float) -> float:
        now = (other.x - self.x) * cos + (other.y - self.y) * sin
        before = (other.earlier_x - self.earlier_x) * cos + (other.earlier_y - self.earlier_y) * sin
        return min(now, before) - self.extent(cos, sin) - other.extent(cos, sin) - self.swing - other.swing - ROUNDING


class Stretch:
    """A rectangle around a body and ahead of it. If all of it is paved, a body within it is on the road."""

    def __init__(self, body: Outline, last: Stretch | None) -> None:
        """It reaches twice as far as the ``last`` one of that body if that was paved, and otherwise half as far."""
        ahead = FURTHEST if last is None else last.ahead * 2 if last.is_paved else last.ahead / 2
        self.ahead: float = min(max(ahead, NEAREST), FURTHEST)
        self.is_paved: bool = False
        shift = self.ahead * body.half_length
        self._x, self._y = body.x + shift * body.cos, body.y + shift * body.sin
        self._heading, self._cos, self._sin = body.row.heading, body.cos, body.sin
        self._half_width = body.half_width * (1 + 2 * SIDEWAYS)
        self._half_length = body.half_length + shift + self._half_width - body.half_width

    def clears(self, body: Outline) -> bool:
        """Whether it is paved, and holds all of the body."""
        x, y, cos, sin = body.x - self._x, body.y - self._y, self._cos, self._sin
        return (
            self.is_paved
            and abs(x * cos + y * sin) + body.extent(cos, sin) <= self._half_length
            and abs(y * cos - x * sin) + body.extent(-sin, cos) <= self._half_width
        )

    def as_row(self) -> Row:
        """As if it were a vehicle."""
        return Row(
            0.0, "", self._x, self._y, self._heading, 0.0, 0.0, 0.0, 2 * self._half_length, 2 * self._half_width, ""
        )


def close_pairs(bodies: list[Outline], record: float) -> list[tuple[Outline, Outline]]:
    """The pairs that may have touched in this step, in the order of their rows.

    With them come those with an automated vehicle that may have set a new least gap. ``record`` is the one so far.
    The bodies are sorted along the axis on which they spread further, so that each is compared with a few others.
    """
    left = bottom = math.inf
    right = top = -math.inf
    widest, has_automated = 0.0, False
    for body in bodies:
        left, right, bottom, top = min(left, body.x), max(right, body.x), min(bottom, body.y), max(top, body.y)
        widest, has_automated = max(widest, body.reach), has_automated or body.is_automated
    for body in bodies:
        body.along = body.x if right - left >= top - bottom else body.y
    ordered, found = sorted(bodies, key=_along), []
    for place, first in enumerate(ordered):
        for later in range(place + 1, len(ordered)):
            second = ordered[later]
            if second.along - first.along > first.reach + widest + (record if has_automated else 0.0):
                break
            counts = first.is_automated or second.is_automated
            if counts:
                record = min(record, first.distance(second))
            if first.least_gap(second) <= (record if counts else 0.0):
                found.append((min(first.index, second.index), max(first.index, second.index)))
    return [(bodies[i], bodies[j]) for i, j in sorted(found)]


def _along(body: Outline) -> float:
    return body.along


def _size(x: float, y: float) -> float:
    return math.sqrt(x * x + y * y)  # which mypyc compiles, and math.hypot not
