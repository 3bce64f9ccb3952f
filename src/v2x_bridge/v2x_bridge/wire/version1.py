"""Messages as bytes for the air, and back. All numbers are little-endian.

A payload is a series of records: kind (uint8), length (uint32), then the fixed fields, the names (each a uint8
length and UTF-8), and float32 values to the record's end. The sender's name travels in the packet.

Version 2 of the packet adds the kinds 3 and 4. They are the kinds 1 and 2 with the sender's abilities in front, as
four float32.
"""

from __future__ import annotations

import struct
from operator import attrgetter

import numpy as np

from cav_core.arrays import Array
from cav_core.columns import STATE_COLUMNS
from cav_core.messages import PLAN_FIELDS, TRAJECTORY_FIELDS, Abilities, Plan, Trajectory

Message = Trajectory | Plan

TRAJECTORY, PLAN = 1, 2
WITH_ABILITIES = 2  # is added to a kind
MAX_RECORDS = 2
_ABILITIES = struct.Struct("<4f")
_RECORD = struct.Struct("<BI")
_TRAJECTORY = struct.Struct("<dB5d")  # TRAJECTORY_FIELDS
_PLAN = struct.Struct("<11d?dHBB")  # PLAN_FIELDS, and the numbers of leaders and of partners
_trajectory_fields, _plan_fields = attrgetter(*TRAJECTORY_FIELDS), attrgetter(*PLAN_FIELDS)


class Malformed(ValueError):
    """What arrived cannot be used. The first argument is the reason under which it is counted."""


def encode(message: Message, abilities: bool = True) -> bytes:
    """One record. Without ``abilities`` it is of version 1."""
    if isinstance(message, Trajectory):
        kind, names, values = TRAJECTORY, [message.route], message.states
        fixed = _TRAJECTORY.pack(*_trajectory_fields(message))
    else:
        kind, names, values = PLAN, [message.route, *message.leaders, *message.partners], message.values
        fixed = _PLAN.pack(*_plan_fields(message), len(message.leaders), len(message.partners))
    if abilities and message.abilities:
        kind, fixed = kind + WITH_ABILITIES, _ABILITIES.pack(*message.abilities) + fixed
    texts = [name.encode() for name in names]
    body = b"".join([fixed, *(bytes([len(text)]) + text for text in texts), values.astype("<f4", copy=False).tobytes()])
    return _RECORD.pack(kind, len(body)) + body


def decode(sender: str, payload: bytes) -> list[Message]:
    """The messages in a payload. Raises ``Malformed`` if it is not a series of whole records."""
    messages: list[Message] = []
    at = 0
    try:
        while at < len(payload):
            kind, size = _RECORD.unpack_from(payload, at)
            at += _RECORD.size + size
            if at > len(payload) or len(messages) == MAX_RECORDS:
                raise Malformed("length")
            messages.append(_decode_record(sender, kind, payload[at - size : at]))
    except Malformed:
        raise
    except (struct.error, IndexError, ValueError) as error:
        raise Malformed("length") from error
    return messages


def _decode_record(sender: str, kind: int, body: bytes) -> Message:
    abilities = None
    if kind - WITH_ABILITIES in (TRAJECTORY, PLAN):
        kind, abilities, body = kind - WITH_ABILITIES, Abilities(*_ABILITIES.unpack_from(body)), body[_ABILITIES.size :]
    if kind == TRAJECTORY:
        (route,), values = _tail(body, _TRAJECTORY.size, 1)
        time, iteration, s, x, y, length, width = _TRAJECTORY.unpack_from(body)
        states = values.reshape(-1, STATE_COLUMNS)
        return Trajectory(sender, route, time, iteration, s, x, y, length, width, states, abilities)
    if kind == PLAN:
        *state, anchor, number, leader_count, partner_count = _PLAN.unpack_from(body)
        names, values = _tail(body, _PLAN.size, 1 + leader_count + partner_count)
        route, leaders, partners = names[0], names[1 : 1 + leader_count], names[1 + leader_count :]
        return Plan._make((sender, route, *state, leaders, anchor, number, partners, values, abilities))
    raise Malformed("version")


def _tail(body: bytes, at: int, count: int) -> tuple[tuple[str, ...], Array]:
    """From the byte ``at`` on: so many names, and then the values."""
    names = []
    for _ in range(count):
        end = at + 1 + body[at]
        names.append(body[at + 1 : end].decode())
        at = end
    return tuple(names), np.frombuffer(body, "<f4", offset=at)
