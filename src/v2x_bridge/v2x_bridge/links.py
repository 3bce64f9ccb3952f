"""Whom a bridge listens to, and what it keeps for each sender. Every store has a bound, whatever arrives."""

from __future__ import annotations

import math

from cav_core.settings import V2xSettings
from cav_core.timing import NEVER
from v2x_bridge.packet import Packet, unpack
from v2x_bridge.wire import Message

RATE = 4  # payloads that a sender may send in each slot, on average
MOST_AT_ONCE = 40.0  # and at once
RECEDING = 1.2  # times the farthest link's distance: how far a bridge with no link to spare listens
MAX_UNFINISHED = 4  # split payloads from one sender


class Link:
    """One sender."""

    def __init__(self, slot: int, distance: float) -> None:
        self.last_slot, self.distance = slot, distance  # in which it was heard, and how far off it was then, in m
        self.allowance = MOST_AT_ONCE  # payloads that it may still send
        self.last_trajectory = self.last_plan = NEVER  # the ``serial`` of each
        self.unfinished: dict[tuple[int, int, int], dict[int, bytes]] = {}

    def take(self, slot: int, packet: Packet, distance: float) -> list[Message] | str:
        """The messages that a packet completes, or the reason for which it is dropped."""
        allowance = self.allowance + RATE * (slot - self.last_slot)
        self.allowance = (allowance if allowance < MOST_AT_ONCE else MOST_AT_ONCE) - 1 / packet.parts
        self.last_slot, self.distance = slot, distance
        if self.allowance < 0:
            self.allowance = 0.0
            return "rate"
        return packet.content if packet.parts == 1 else self._take_part(packet)

    def _take_part(self, packet: Packet) -> list[Message] | str:
        key = packet.slot, packet.number, packet.parts
        parts = self.unfinished.setdefault(key, {})
        if packet.part in parts:
            return "repeated"
        parts[packet.part] = packet.payload
        if len(parts) == packet.parts:
            del self.unfinished[key]
            payload = b"".join(parts[part] for part in range(packet.parts))
            return unpack(packet.version, packet.sender, packet.slot, complex(packet.x, packet.y), payload)
        if len(self.unfinished) > MAX_UNFINISHED:
            del self.unfinished[min(self.unfinished)]
            return "incomplete"
        return []


class Links:
    """At most v2x.neighbours links, in ``by_sender``. A nearer sender takes the place of the farthest."""

    def __init__(self, settings: V2xSettings) -> None:
        self._most, self._range = settings.neighbours, settings.range
        self.by_sender: dict[str, Link] = {}
        self.listening_range = settings.range  # m: what comes from further is dropped unseen
        self._farthest = math.inf  # m, while every link is taken

    def review(self, oldest: float) -> None:
        """Drop the senders that have not been heard since the slot ``oldest``."""
        farthest = 0.0
        for link in self.by_sender.values():
            if link.last_slot < oldest:
                self.by_sender = {name: each for name, each in self.by_sender.items() if each is not link}
            elif link.distance > farthest:
                farthest = link.distance
        self._farthest = farthest if len(self.by_sender) >= self._most else math.inf
        self.listening_range = min(RECEDING * self._farthest, self._range)

    def add(self, sender: str, slot: int, distance: float) -> Link | None:
        """A link for a new sender, or None if all are taken by nearer ones."""
        links = self.by_sender
        if len(links) >= self._most:
            if distance >= self._farthest:
                return None
            farthest = max(links, key=lambda name: links[name].distance)
            self._farthest = links[farthest].distance
            if distance >= self._farthest:
                return None
            del links[farthest]
        link = links[sender] = Link(slot, distance)
        return link
