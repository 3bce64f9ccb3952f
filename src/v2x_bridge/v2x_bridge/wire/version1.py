"""Version 1 of the payload, which holds every number in full and no abilities. The paper's presets send it."""

from __future__ import annotations

import struct
from collections.abc import Sequence
from operator import attrgetter

import numpy as np

from cav_core.columns import STATE_COLUMNS
from cav_core.messages import PLAN_FIELDS, TRAJECTORY_FIELDS, Plan, Trajectory
from v2x_bridge.wire import Malformed, Message
from v2x_bridge.wire.names import decode_names, encode_names

TRAJECTORY, PLAN = 1, 2
MAX_RECORDS = 2
_RECORD = struct.Struct("<BI")  # the kind, and the length of the body
_TRAJECTORY = struct.Struct("<dB5d")  # TRAJECTORY_FIELDS
_PLAN = struct.Struct("<11d?dHBB")  # PLAN_FIELDS, and the numbers of leaders and of partners
_trajectory_fields, _plan_fields = attrgetter(*TRAJECTORY_FIELDS), attrgetter(*PLAN_FIELDS)


def encode(messages: Sequence[Message], _origin: complex) -> bytes:
    """A record for each message."""
    return b"".join([_record(message) for message in messages])


def decode(sender: str, payload: bytes, _origin: complex) -> list[Message]:
    """The messages in a payload. Raises one of ``UNREADABLE`` unless it is a series of whole records."""
    messages: list[Message] = []
    at = 0
    while at < len(payload):
        kind, size = _RECORD.unpack_from(payload, at)
        at += _RECORD.size + size
        if at > len(payload) or len(messages) == MAX_RECORDS:
            raise Malformed("length")
        messages.append(_message(sender, kind, payload[at - size : at]))
    return messages


def _record(message: Message) -> bytes:
    if isinstance(message, Trajectory):
        kind, names, values = TRAJECTORY, [message.route], message.states
        fixed = _TRAJECTORY.pack(*_trajectory_fields(message))
    else:
        kind, names, values = PLAN, [message.route, *message.leaders, *message.partners], message.values
        fixed = _PLAN.pack(*_plan_fields(message), len(message.leaders), len(message.partners))
    body = fixed + encode_names(names) + values.astype("<f4", copy=False).tobytes()
    return _RECORD.pack(kind, len(body)) + body


def _message(sender: str, kind: int, body: bytes) -> Message:
    if kind == TRAJECTORY:
        (route,), at = decode_names(body, _TRAJECTORY.size, 1)
        time, iteration, s, x, y, length, width = _TRAJECTORY.unpack_from(body)
        states = np.frombuffer(body[at:], "<f4").reshape(-1, STATE_COLUMNS)
        return Trajectory(sender, route, time, iteration, s, x, y, length, width, states)
    if kind == PLAN:
        *state, anchor, number, leader_count, partner_count = _PLAN.unpack_from(body)
        names, at = decode_names(body, _PLAN.size, 1 + leader_count + partner_count)
        route, leaders, partners = names[0], names[1 : 1 + leader_count], names[1 + leader_count :]
        values = np.frombuffer(body[at:], "<f4")
        return Plan._make((sender, route, *state, leaders, anchor, number, partners, values, None, 0.0, (), None))
    raise Malformed("version")
