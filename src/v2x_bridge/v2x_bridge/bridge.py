"""One vehicle's bridge: packs what it sends, and passes what it hears through the channel and the checks."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from random import Random

from cav_core import plugins
from cav_core.messages import Inbox, Plan, RadioStatus, Trajectory
from cav_core.settings import V2xSettings
from cav_core.timing import NANOSECONDS, SLOT, SLOTS_PER_STEP
from v2x_bridge.checked_channel import channel_for
from v2x_bridge.congestion import BusyMeter, CongestedChannel
from v2x_bridge.congestion_control import CongestionControl
from v2x_bridge.links import Links
from v2x_bridge.packet import Packet
from v2x_bridge.reception import Reception
from v2x_bridge.technology import TECHNOLOGIES
from v2x_bridge.transmission import Transmission
from v2x_bridge.wire import Message


class Bridge:
    """The core of the bridge node. In each slot: ``receive`` what was on the air, ``deliver`` it, and ``send``."""

    def __init__(
        self,
        name: str,
        settings: V2xSettings,
        seed: str,
        channel: plugins.Part | None = None,
        merging: Sequence[tuple[float, float]] = (),
    ) -> None:
        """The losses are drawn from ``seed``. Without the plug-in ``channel``, the channel model is a built-in one.

        In the stretches of s that ``merging`` lists, this vehicle goes first on a busy channel.
        """
        self._settings, technology = settings, TECHNOLOGIES[settings.technology]
        self._max_age = settings.max_age / SLOT  # slots
        self.failures = plugins.Failures()
        self.dropped: Counter[str] = Counter()  # by reason; "lost" is the channel's doing
        self.meter = BusyMeter()
        self.control = CongestionControl(settings.technology, merging) if settings.controls_congestion else None
        model = channel_for(settings, Random(seed), channel, self.failures)
        if settings.congestion:
            model = CongestedChannel(model, technology, self.meter, Random(f"{seed} collisions"))
        self._reception = Reception(name, settings, model, self.meter, self.dropped)
        self._transmission = Transmission(
            name, settings.packet_version, technology, self.meter, self.control, self.dropped
        )
        self._links = Links(settings)
        self.switch(on=True)

    @property
    def neighbours(self) -> tuple[str, ...]:
        """Who has been heard lately."""
        return tuple(self._links.by_sender)

    @property
    def listening_range(self) -> float:
        """The distance in m from beyond which packets will be dropped unseen in the next slot."""
        return self._links.listening_range

    @property
    def sent_bytes(self) -> int:
        """In all. Unlike ``status``, this reports no failure as told."""
        return self._transmission.bytes

    @property
    def other_version(self) -> Packet | None:
        """The latest packet whose version is not the one that this bridge sends."""
        return self._reception.other_version

    @property
    def is_holding_back(self) -> bool:
        """Whether messages wait for the end of a pause, so that ``send`` must be called even with no new one."""
        return bool(self._transmission.waiting)

    def status(self, slot: int) -> RadioStatus:
        """Its totals up to this slot. Each failure of a plug-in is in one status only."""
        sent = self._transmission
        airtime, error = sent.airtime / NANOSECONDS, self.failures.take()
        return RadioStatus(slot, sent.packets, sent.bytes, airtime, sent.max_packet_bytes, self.meter.busy_ratio, error)

    def switch(self, on: bool) -> None:
        """Switch the radio on or off. While it is off, nothing is sent or delivered. With no range it stays off."""
        self._is_on = on and self._settings.range > 0
        if not self._is_on:
            self._transmission.waiting.clear()

    def send(self, slot: int, position: complex, messages: Iterable[Message]) -> list[Packet]:
        """The packets to put on the air for these messages, from a vehicle at ``position``."""
        return self._transmission.send(slot, position, messages) if self._is_on else []

    def receive(self, packets: Iterable[Packet], in_order: bool = False) -> None:
        """Take packets off the air. Where they are ``in_order`` of their ranks already, that saves sorting them."""
        self._reception.add(packets, in_order)

    def deliver(self, slot: int, position: complex) -> Inbox:
        """What has arrived by the start of this slot: the newest message of each kind from each sender."""
        due = self._reception.due(slot, position, self._links.listening_range)
        if self.meter.read(slot) and self.control:
            self.control.update(self.meter.busy_ratio)
        oldest = slot - self._max_age
        if slot % SLOTS_PER_STEP == 0:
            self._links.review(oldest)
        return self._news_in(due, slot, oldest) if due and self._is_on else Inbox(slot, (), ())

    def _news_in(self, due: list[tuple[Packet, float]], slot: int, oldest: float) -> Inbox:
        """The messages that these packets complete. Each packet comes with its sender's distance."""
        trajectories: dict[str, Trajectory] = {}
        plans: dict[str, Plan] = {}
        for packet, distance in due:
            if packet.slot < oldest:
                self.dropped["stale"] += 1
                continue
            link = self._links.by_sender.get(packet.sender) or self._links.add(packet.sender, slot, distance)
            content = "far" if link is None else link.take(slot, packet, distance)
            if isinstance(content, str):
                self.dropped[content] += 1
                continue
            assert link
            for message in content:  # each counts if it is newer than its sender's last of that kind
                if isinstance(message, Trajectory):
                    last = link.last_trajectory
                    if packet.serial > last:
                        trajectories[packet.sender], link.last_trajectory = message, packet.serial
                else:
                    last = link.last_plan
                    if packet.serial > last:
                        plans[packet.sender], link.last_plan = message, packet.serial
                if packet.serial <= last:
                    self.dropped["repeated" if packet.serial == last else "out_of_order"] += 1
        return Inbox(slot, tuple(trajectories.values()), tuple(plans.values()))
