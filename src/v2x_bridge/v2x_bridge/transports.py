"""The two ways in which a bridge's node reaches the others: a ROS topic, and UDP datagrams."""

from __future__ import annotations

from array import array
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from typing import Any, Protocol

from rclpy.serialization import deserialize_message

from cav_core.ros import qos
from cav_core.ros.handover import Source
from cav_core.ros.mailboxes import take_all
from cav_core.ros.vehicle_node import VehicleNode
from cav_msgs import msg
from v2x_bridge.packet import Packet
from v2x_bridge.reception import MAX_HELD
from v2x_bridge.udp import UdpSocket
from v2x_bridge.wire import Malformed
from v2x_bridge.wire.datagram import datagram_of, packet_in

AIR = "/v2x/air"


def packet_message(packet: Packet) -> Any:
    """A packet as a ``cav_msgs/Packet``."""
    p = packet
    return msg.Packet(
        slot=p.slot, x=float(p.x), y=float(p.y), number=p.number, part=p.part, parts=p.parts, version=p.version,
        sender=p.sender, payload=array("B", p.payload),
    )  # fmt: skip


def packet_of(message: Any) -> Packet:
    """A ``cav_msgs/Packet`` as a packet."""
    m = message
    return Packet(m.slot, m.x, m.y, m.number, m.part, m.parts, m.version, m.sender, m.payload.tobytes())


class Transport(Protocol):
    """Made as ``Transport(owner, on_packet)``. It may hand the owner's own packets back to ``on_packet``."""

    def send(self, packet: Packet) -> str:
        """Put a packet on the air. Returns why that failed, or ""."""

    def collect(self) -> int:
        """Hand over all that has come. Returns how much of it was no packet."""


class Topic:
    """Every bridge in the ROS domain publishes on one topic, and subscribes to it.

    Packets wait in DDS until they are collected, and their payloads stay undecoded unless the bridge takes them. Only
    in lockstep does each wake the node, which may be waiting for it.
    """

    def __init__(self, owner: VehicleNode, on_packet: Callable[[Packet], None]) -> None:
        self._air, self._on_packet, self._mailbox = owner.publisher(msg.Packet, AIR), on_packet, None
        if owner.lockstep:
            owner.subscribe(Source(AIR, msg.Packet), lambda message: on_packet(packet_of(message)), MAX_HELD)
        else:
            self._mailbox = owner.node.create_mailbox(msg.Packet, AIR, qos.reader(owner.scenario, MAX_HELD))

    def send(self, packet: Packet) -> str:
        """As ``Transport.send``."""
        self._air.publish(packet_message(packet))
        return ""

    def collect(self) -> int:
        """As ``Transport.collect``."""
        unreadable = 0
        for data, _ in islice(take_all(self._mailbox), MAX_HELD) if self._mailbox else ():
            if packet := _packet_from(data):
                self._on_packet(packet)
            else:
                unreadable += 1
        return unreadable


def _packet_from(data: bytes) -> Packet | None:
    """From a serialised message, which mostly is laid out as a datagram. Reading that is quicker than asking ROS."""
    with suppress(Malformed):
        return packet_in(data)
    with suppress(RuntimeError, UnicodeError):
        return packet_of(deserialize_message(data, msg.Packet))
    return None


class Datagrams:
    """While somebody subscribes, as a recorder does, it also publishes what it sends and what it receives."""

    def __init__(self, owner: VehicleNode, on_packet: Callable[[Packet], None]) -> None:
        node, self._owner, self._on_packet = owner.node, owner, on_packet
        self._socket = UdpSocket(owner.scenario.v2x, node.context.get_domain_id() if owner.clock.has_world else None)
        self._sent = node.create_publisher(msg.Packet, "v2x_bridge/sent", qos.writer())
        self._received = node.create_publisher(msg.Packet, "v2x_bridge/received", qos.writer())

    def send(self, packet: Packet) -> str:
        """As ``Transport.send``."""
        if self._sent.get_subscription_count():
            self._sent.publish(packet_message(packet))
        return self._socket.send(datagram_of(packet))

    def collect(self) -> int:
        """As ``Transport.collect``."""
        datagrams, unreadable, start = self._socket.receive(), 0, self._owner.start
        is_recorded = bool(datagrams) and self._received.get_subscription_count() > 0
        for datagram in datagrams:
            try:
                packet = packet_in(datagram)
            except Malformed:
                unreadable += 1
                continue
            if is_recorded and start and packet.sender != start.id:
                self._received.publish(packet_message(packet))
            self._on_packet(packet)
        return unreadable


TRANSPORTS: dict[str, Callable[[VehicleNode, Callable[[Packet], None]], Transport]] = {"ros": Topic, "udp": Datagrams}
