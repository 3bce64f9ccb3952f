"""A packet as the bytes of a datagram. They are those of ``cav_msgs/Packet`` in little-endian CDR, as DDS sends it.

ROS could read them too, but it is not made for bytes from strangers.
"""

from __future__ import annotations

import struct

from v2x_bridge.packet import CDR_WORD, Packet
from v2x_bridge.wire import Malformed

LITTLE_ENDIAN_CDR = b"\0\1"
_HEAD = struct.Struct("<2s2xq2d4BI")  # the kind of CDR, the packet's fixed fields, and the length of the sender
_LENGTH = struct.Struct("<I")


def datagram_of(packet: Packet) -> bytes:
    """At most ``packet.size`` bytes."""
    p, sender = packet, packet.sender.encode() + b"\0"
    head = _HEAD.pack(LITTLE_ENDIAN_CDR, p.slot, p.x, p.y, p.number, p.part, p.parts, p.version, len(sender))
    return head + sender + bytes(-len(sender) % CDR_WORD) + _LENGTH.pack(len(p.payload)) + p.payload


def packet_in(datagram: bytes) -> Packet:
    """Raises ``Malformed`` unless the datagram is one whole packet. Its fields are not checked here."""
    try:
        kind, slot, x, y, number, part, parts, version, length = _HEAD.unpack_from(datagram)
        at = _HEAD.size + length + -length % CDR_WORD
        (size,) = _LENGTH.unpack_from(datagram, at)
        sender, end, beyond = datagram[_HEAD.size : _HEAD.size + length].decode().partition("\0")
    except (struct.error, ValueError) as error:
        raise Malformed("length") from error
    at += _LENGTH.size
    if kind != LITTLE_ENDIAN_CDR or not end or beyond or not 0 <= len(datagram) - at - size < CDR_WORD:
        raise Malformed("length")
    return Packet(slot, x, y, number, part, parts, version, sender, datagram[at : at + size])
