"""Messages as bytes for the air, and back. All numbers are little-endian.

A payload is a series of records: kind (uint8), length (uint32), then the fixed fields, the names (each a uint8
length and UTF-8), and float32 values to the record's end. The sender's name travels in the packet.

Version 2 of the packet adds the kinds 3 and 4. They are the kinds 1 and 2 with the sender's abilities in front, as
four float32.
"""

from __future__ import annotations

import struct
from typing import Any

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Abilities, Plan, Trajectory

Message = Trajectory | Plan

TRAJECTORY, PLAN = 1, 2
WITH_ABILITIES = 2  # is added to a kind
_ABILITIES = struct.Struct("<4f")
_RECORD = struct.Struct("<BI")
_TRAJECTORY = struct.Struct("<dB5d")
_PLAN = struct.Struct("<11d?dHBB")


class Malformed(ValueError):
    """What arrived cannot be used. The first argument is the reason under which it is counted."""


def encode(message: Message, abilities: bool = True) -> bytes:
    """One record. Without ``abilities`` it is of version 1."""
    m = message
    if isinstance(m, Trajectory):
        kind, names, values = TRAJECTORY, [m.route], m.states
        fixed = _TRAJECTORY.pack(m.time, m.iteration, m.s, m.x, m.y, m.length, m.width)
    else:
        kind, names, values = PLAN, [m.route, *m.leaders, *m.partners], m.values
        fixed = _PLAN.pack(
            m.time, m.s, m.x, m.y, m.heading, m.speed, m.accel, m.length, m.ticket, m.arrival, m.waiting_line,
            m.on_plan, m.anchor, m.round, len(m.leaders), len(m.partners),
        )  # fmt: skip
    if abilities and m.abilities:
        kind, fixed = kind + WITH_ABILITIES, _ABILITIES.pack(*m.abilities) + fixed
    texts = [name.encode() for name in names]
    body = b"".join([fixed, *(bytes([len(text)]) + text for text in texts), values.astype("<f4", copy=False).tobytes()])
    return _RECORD.pack(kind, len(body)) + body


def decode(sender: str, payload: bytes) -> list[Message]:
    messages: list[Message] = []
    at = 0
    try:
        while at < len(payload):
            kind, size = _RECORD.unpack_from(payload, at)
            at += _RECORD.size + size
            if at > len(payload) or len(messages) == 2:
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
        return Trajectory(sender, route, time, iteration, s, x, y, length, width, values.reshape(-1, 4), abilities)
    if kind == PLAN:
        *fields, anchor, number, leaders, partners = _PLAN.unpack_from(body)
        names, values = _tail(body, _PLAN.size, 1 + leaders + partners)
        rest: tuple[Any, ...] = names[1 : 1 + leaders], anchor, number, names[1 + leaders :], values, abilities
        return Plan(sender, names[0], *fields, *rest)
    raise Malformed("version")


def _tail(body: bytes, at: int, count: int) -> tuple[tuple[str, ...], Array]:
    names = []
    for _ in range(count):
        end = at + 1 + body[at]
        names.append(body[at + 1 : end].decode())
        at = end
    return tuple(names), np.frombuffer(body, "<f4", offset=at)
