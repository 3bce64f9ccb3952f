"""Promises to yield. A vehicle makes one by naming another in its plan's ``leaders``, and it lasts planner.promise."""

from __future__ import annotations

from collections.abc import Iterable

from cav_core.messages import Plan


class PromiseBook:
    """The promises that one vehicle has made, and those that it has heard.

    The maker keeps a promise for as long as the other side may rely on it, even if it has changed its mind. So a lost
    packet never leaves two vehicles who both expect the other to yield.
    """

    def __init__(self, name: str, duration: float) -> None:
        """``duration`` is how long a promise lasts, in s."""
        self._name, self._duration = name, duration
        self._made: dict[str, float] = {}  # when each ends, by the vehicle that goes first
        self._renewed: tuple[str, ...] = ()

    def make(self, plan: Plan) -> None:
        """Note the promises in a plan that this vehicle sends."""
        self._renewed = plan.leaders
        for leader in plan.leaders:
            self._made[leader] = plan.time + self._duration

    def received(self, heard: Iterable[Plan]) -> dict[str, float]:
        """When each promise to this vehicle ends, by its maker. ``heard`` has each neighbour's latest plan."""
        return {other.sender: other.time + self._duration for other in heard if self._name in other.leaders}

    def binding(self, now: float, received: dict[str, float]) -> tuple[str, ...]:
        """Those to whom it must still yield. One who has since promised to go second has let it off."""
        self._made = {
            leader: end
            for leader, end in self._made.items()
            if leader in self._renewed or (end >= now and leader not in received)
        }
        return tuple(self._made)
