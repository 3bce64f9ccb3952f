"""One vehicle's bridge: packs what it sends, and passes what it hears through the channel and the checks."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from operator import attrgetter
from random import Random

from cav_core import plugins
from cav_core.messages import Inbox, Plan, Trajectory
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import SLOT, SLOTS_PER_STEP, slot_time
from v2x_bridge.channel import CHANNELS, Radio
from v2x_bridge.codec import Message, encode
from v2x_bridge.packet import FIRST_VERSION, VERSION, Packet, pack, unpack

MAX_HELD = 4096  # packets, in each of the two queues
FUTURE_SLOTS = 3  # clocks may differ by this much
RATE = 4  # payloads that a sender may send in each slot, on average
BURST = 40
RECEDING = 1.2  # times the farthest link's distance: how far a bridge with no link to spare listens
MAX_UNFINISHED = 4  # split payloads from one sender
_SENDING_ORDER = attrgetter("slot", "sender", "number", "part")


@dataclass(slots=True)
class _Link:
    heard: int
    distance: float
    allowance: float = BURST
    latest: dict[type, tuple[int, int]] = field(default_factory=dict)  # by kind of message
    unfinished: dict[tuple[int, int, int], dict[int, bytes]] = field(default_factory=dict)


class Bridge:
    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        self._name, self._settings = start.id, scenario.v2x
        channel = plugins.find("v2x.channel", scenario.v2x.channel, "channels", CHANNELS)
        self.failures = plugins.Failures()
        try:
            self._channel = channel(scenario.v2x, Random(f"{scenario.seed} radio {start.id}"))
        except plugins.FAULTS as error:
            self.failures.note("v2x.channel", scenario.v2x.channel, error)
            self._channel = Radio(scenario.v2x.model_copy(update={"loss": 1.0}), Random(0))
        self._outages = [event for event in scenario.events if event.do == "radio_off" and event.vehicle == start.id]
        self._arrived: list[Packet] = []
        self._delayed: dict[int, list[tuple[Packet, float]]] = {}
        self._held = 0
        self._links: dict[str, _Link] = {}
        self._horizon = math.inf  # with every link taken, no new sender beyond this is listened to
        self.reach = scenario.v2x.range  # m: what comes from further in the next slot is dropped unseen
        self._sent = (0, 0)  # the slot, and the payloads in it so far
        self.dropped: Counter[str] = Counter()  # by reason; "lost" is the channel's doing
        self.sent_bytes = self.max_packet_bytes = 0

    @property
    def neighbours(self) -> tuple[str, ...]:
        """Who has been heard lately."""
        return tuple(self._links)

    def send(self, slot: int, position: complex, messages: Iterable[Message]) -> list[Packet]:
        if self._off(slot):
            return []
        first = self._sent[1] if self._sent[0] == slot else 0
        records = [encode(message, self._settings.abilities) for message in messages]
        packets = pack(
            self._name, slot, position, first, records, VERSION if self._settings.abilities else FIRST_VERSION
        )
        for packet in packets:
            self._sent = slot, packet.number + 1
            self.sent_bytes += packet.size
            self.max_packet_bytes = max(self.max_packet_bytes, packet.size)
        return packets

    def receive(self, packets: Iterable[Packet]) -> None:
        """Take packets off the air, in any order."""
        self._arrived += packets
        if len(self._arrived) > MAX_HELD:
            self.dropped["rate"] += len(self._arrived) - MAX_HELD
            del self._arrived[MAX_HELD:]

    def deliver(self, slot: int, position: complex) -> Inbox:
        """What has arrived by the start of this slot."""
        due = self._through_channel(slot, position) if self._arrived or self._delayed else []
        oldest = slot - self._settings.max_age / SLOT
        if slot % SLOTS_PER_STEP == 0:
            self._review_links(oldest)
        if not due or self._off(slot):
            return Inbox(slot)
        trajectories: dict[str, Trajectory] = {}
        plans: dict[str, Plan] = {}
        for packet, distance in due:
            content = "stale" if packet.slot < oldest else self._admit(slot, packet, distance)
            if isinstance(content, str):
                self.dropped[content] += 1
                continue
            latest, key = self._links[packet.sender].latest, (packet.slot, packet.number)
            for message in content:
                last = latest.get(type(message))
                if last is not None and key <= last:
                    self.dropped["repeated" if key == last else "out_of_order"] += 1
                elif isinstance(message, Trajectory):
                    latest[Trajectory], trajectories[packet.sender] = key, message
                else:
                    latest[Plan], plans[packet.sender] = key, message
        return Inbox(slot, tuple(trajectories.values()), tuple(plans.values()))

    def _review_links(self, oldest: float) -> None:
        self._links = {name: link for name, link in self._links.items() if link.heard >= oldest}
        self._horizon, self.reach = math.inf, self._settings.range
        if len(self._links) >= self._settings.neighbours:
            self._horizon = max([link.distance for link in self._links.values()])
            self.reach = min(RECEDING * self._horizon, self.reach)

    def _through_channel(self, slot: int, position: complex) -> list[tuple[Packet, float]]:
        due = []
        for when in sorted(when for when in self._delayed if when <= slot):
            due += self._delayed.pop(when)
        self._held -= len(due)
        arrived, self._arrived = self._arrived, []
        arrived.sort(key=_SENDING_ORDER)  # so that the seed alone decides what is lost
        reach, delay_of, x, y = self.reach, self._channel.delay, position.real, position.imag
        for packet in arrived:
            if packet.fault or packet.slot > slot + FUTURE_SLOTS:
                self.dropped[packet.fault or "future"] += 1
                continue
            if packet.slot >= slot:  # it takes at least a slot, however fast DDS was
                self._arrived.append(packet)
                continue
            distance = math.hypot(packet.x - x, packet.y - y)
            if distance >= reach or packet.sender == self._name:
                continue
            try:
                delay = delay_of(packet.sender, packet.slot * SLOT, distance)
                arrival = None if delay is None else packet.slot + (math.ceil(delay / SLOT - 1e-9) or 1)
            except plugins.FAULTS as error:
                self.failures.note("v2x.channel", self._settings.channel, error)
                arrival = None
            if arrival is None:
                self.dropped["lost"] += 1
            elif arrival <= slot:
                due.append((packet, distance))
            elif self._held < MAX_HELD:
                self._delayed.setdefault(arrival, []).append((packet, distance))
                self._held += 1
            else:
                self.dropped["rate"] += 1
        return due

    def _admit(self, slot: int, packet: Packet, distance: float) -> list[Message] | str:
        """The messages that a packet completes, or why it is dropped."""
        link = self._links.get(packet.sender)
        if link is None:
            if len(self._links) >= self._settings.neighbours:
                if distance >= self._horizon:
                    return "far"
                farthest = max(self._links, key=lambda name: self._links[name].distance)
                self._horizon = self._links[farthest].distance
                if distance >= self._horizon:
                    return "far"
                del self._links[farthest]
            link = self._links[packet.sender] = _Link(slot, distance)
        allowance = link.allowance + RATE * (slot - link.heard)
        link.allowance = (allowance if allowance < BURST else BURST) - 1 / packet.parts
        link.heard, link.distance = slot, distance
        if link.allowance < 0:
            link.allowance = 0.0
            return "rate"
        if packet.parts == 1:
            return packet.content
        key = packet.slot, packet.number, packet.parts
        parts = link.unfinished.setdefault(key, {})
        if packet.part in parts:
            return "repeated"
        parts[packet.part] = packet.payload
        if len(parts) == packet.parts:
            del link.unfinished[key]
            payload = b"".join(parts[part] for part in range(packet.parts))
            return unpack(packet.sender, packet.slot, complex(packet.x, packet.y), payload)
        if len(link.unfinished) > MAX_UNFINISHED:
            del link.unfinished[min(link.unfinished)]
            return "incomplete"
        return []

    def _off(self, slot: int) -> bool:
        if not self._outages:
            return not self._settings.range
        return not self._settings.range or any(event.lasts_at(slot_time(max(slot, 0))) for event in self._outages)
