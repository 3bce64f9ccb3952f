"""Version 2 of the payload, which is small enough for a real channel.

A reader skips the records of kinds that it does not know, so a sender may add some without a new version.
"""

from __future__ import annotations

import struct
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cav_core.messages import Abilities, Blockage, LaneUse, Need, Plan, Sighting, Trajectory
from v2x_bridge.wire import Malformed, Message
from v2x_bridge.wire.names import decode_names, encode_names
from v2x_bridge.wire.series import as_counts, decode_series, encode_series, from_counts

VEHICLE, TRAJECTORY, PLAN, ROUND, HUMANS, LANES = 1, 2, 3, 4, 5, 6  # the kinds of record
MAX_RECORDS = 16
KIND_BITS = 8  # of a record's head, whose other 24 are the length of its body
COUNTS_IN_A_UNIT = np.array([128, 128, 512, 128], np.float32)  # of x and y in m, the heading in rad, the speed in m/s
NO_ABILITIES = Abilities(0.0, 0.0, 0.0, 0.0)

_HEAD = struct.Struct("<I")
_VEHICLE = struct.Struct("<5f")  # length, abilities
_TRAJECTORY = struct.Struct("<dB4f")  # time, iteration, s, x, y, width
# Every vehicle must sort the same tickets, so they are not rounded. Nor are times, which may be the system's.
# The fields: time, s, x, y, heading, speed, accel, ticket, arrival, waiting line, on_plan, leaders.
_PLAN = struct.Struct("<d6fd2f?B")
_ROUND = struct.Struct("<dHB")  # anchor, round, partners
_HUMANS = struct.Struct("<fB")  # pace, sightings
_SIGHTING = struct.Struct("<4f")  # s, speed, length, arrival
_LANES = struct.Struct("<fB")  # entry, need
_BLOCKAGE = struct.Struct("<fd")  # s, time


class _Vehicle(NamedTuple):
    """What a trajectory and a plan both say of their sender."""

    route: str
    length: float
    abilities: Abilities | None


def encode(messages: Sequence[Message], origin: complex) -> bytes:
    """The payload of a packet that is sent from ``origin``."""
    records, last = [], b""
    for message in messages:
        vehicle = _vehicle_record(message.route, message.length, message.abilities)
        if vehicle != last:
            records.append(vehicle)
        last = vehicle
        if isinstance(message, Trajectory):
            records.append(_record(TRAJECTORY, _trajectory_body(message, origin)))
        else:
            records.append(_record(PLAN, _plan_body(message, origin)))
            if message.round or message.anchor or message.partners or message.values.size:
                fixed = _ROUND.pack(message.anchor, message.round, len(message.partners))
                records.append(_record(ROUND, fixed + encode_names(message.partners) + encode_series(message.values)))
            if message.pace or message.humans:
                records.append(_record(HUMANS, _humans_body(message)))
            if message.lanes:
                records.append(_lanes_record(message.lanes))
    return b"".join(records)


def decode(sender: str, payload: bytes, origin: complex) -> list[Message]:
    """The messages in a payload. Raises one of ``UNREADABLE`` unless it is a series of whole records."""
    vehicle = trajectory = plan = None
    for kind, body in _records(payload):
        if kind == VEHICLE:
            vehicle = _vehicle(body)
        elif kind == TRAJECTORY and vehicle and not trajectory:
            trajectory = _trajectory(sender, vehicle, body, origin)
        elif kind == PLAN and vehicle and not plan:
            plan = _plan(sender, vehicle, body, origin)
        elif kind == ROUND and plan:
            plan = _with_round(plan, body)
        elif kind == HUMANS and plan:
            plan = _with_humans(plan, body)
        elif kind == LANES and plan:
            plan = plan._replace(lanes=_lane_use(body))
        elif kind <= LANES:  # out of its place
            raise Malformed("length")
    return [message for message in (trajectory, plan) if message]


def _record(kind: int, body: bytes) -> bytes:
    return _HEAD.pack(len(body) << KIND_BITS | kind) + body


@lru_cache(maxsize=64)
def _vehicle_record(route: str, length: float, abilities: Abilities | None) -> bytes:
    return _record(VEHICLE, _VEHICLE.pack(length, *(abilities or NO_ABILITIES)) + encode_names([route]))


def _trajectory_body(trajectory: Trajectory, origin: complex) -> bytes:
    t = trajectory
    fixed = _TRAJECTORY.pack(t.time, t.iteration, t.s, t.x - origin.real, t.y - origin.imag, t.width)
    return fixed + encode_series(as_counts(t.states, COUNTS_IN_A_UNIT))


def _plan_body(plan: Plan, origin: complex) -> bytes:
    state = plan.s, plan.x - origin.real, plan.y - origin.imag, plan.heading, plan.speed, plan.accel
    order = plan.ticket, plan.arrival - plan.time, plan.waiting_line, plan.on_plan, len(plan.leaders)
    return _PLAN.pack(plan.time, *state, *order) + encode_names(plan.leaders)


def _humans_body(plan: Plan) -> bytes:
    numbers = [_SIGHTING.pack(each.s, each.speed, each.length, each.arrival - plan.time) for each in plan.humans]
    routes = encode_names([each.route for each in plan.humans])
    return _HUMANS.pack(plan.pace, len(plan.humans)) + routes + b"".join(numbers)


@lru_cache(maxsize=256)
def _lanes_record(lanes: LaneUse) -> bytes:
    body = _LANES.pack(lanes.entry, lanes.need) + encode_names([lanes.lane, lanes.target])
    if blockage := lanes.blockage:
        body += _BLOCKAGE.pack(blockage.s, blockage.time) + encode_names([blockage.lane])
    return _record(LANES, body)


@lru_cache(maxsize=256)
def _lane_use(body: bytes) -> LaneUse:
    (lane, target), at = decode_names(body, _LANES.size, 2)
    blockage = None
    if at < len(body):
        (blocked,), _ = decode_names(body, at + _BLOCKAGE.size, 1)
        blockage = Blockage(blocked, *_BLOCKAGE.unpack_from(body, at))
    entry, need = _LANES.unpack_from(body)
    return LaneUse(lane, target, entry, Need(min(need, Need.CROSSING)), blockage)


def _records(payload: bytes) -> list[tuple[int, bytes]]:
    """The kind and the body of each."""
    records: list[tuple[int, bytes]] = []
    at = 0
    while at < len(payload) or not records:
        head: int = _HEAD.unpack_from(payload, at)[0]
        size, kind = head >> KIND_BITS, head % (1 << KIND_BITS)
        at += _HEAD.size + size
        if at > len(payload) or len(records) == MAX_RECORDS:
            raise Malformed("length")
        records.append((kind, payload[at - size : at]))
    return records


@lru_cache(maxsize=64)
def _vehicle(body: bytes) -> _Vehicle:
    length, *abilities = _VEHICLE.unpack_from(body)
    (route,), _ = decode_names(body, _VEHICLE.size, 1)
    return _Vehicle(route, length, Abilities(*abilities) if any(abilities) else None)


def _trajectory(sender: str, vehicle: _Vehicle, body: bytes, origin: complex) -> Trajectory:
    time, iteration, s, x, y, width = _TRAJECTORY.unpack_from(body)
    states = from_counts(decode_series(body[_TRAJECTORY.size :]), COUNTS_IN_A_UNIT)
    route, length, abilities = vehicle
    return Trajectory(
        sender, route, time, iteration, s, origin.real + x, origin.imag + y, length, width, states, abilities
    )


def _plan(sender: str, vehicle: _Vehicle, body: bytes, origin: complex) -> Plan:
    time, s, x, y, heading, speed, accel, ticket, due_in, waiting_line, on_plan, leader_count = _PLAN.unpack_from(body)
    leaders, _ = decode_names(body, _PLAN.size, leader_count)
    return Plan(
        sender=sender,
        route=vehicle.route,
        time=time,
        s=s,
        x=origin.real + x,
        y=origin.imag + y,
        heading=heading,
        speed=speed,
        accel=accel,
        length=vehicle.length,
        ticket=ticket,
        arrival=time + due_in,
        waiting_line=waiting_line,
        on_plan=on_plan,
        leaders=leaders,
        abilities=vehicle.abilities,
    )


def _with_round(plan: Plan, body: bytes) -> Plan:
    anchor, number, partner_count = _ROUND.unpack_from(body)
    partners, at = decode_names(body, _ROUND.size, partner_count)
    return plan._replace(anchor=anchor, round=number, partners=partners, values=decode_series(body[at:]))


def _with_humans(plan: Plan, body: bytes) -> Plan:
    pace, count = _HUMANS.unpack_from(body)
    routes, at = decode_names(body, _HUMANS.size, count)
    humans = []
    for number, route in enumerate(routes):
        s, speed, length, due_in = _SIGHTING.unpack_from(body, at + number * _SIGHTING.size)
        humans.append(Sighting(route, s, speed, length, plan.time + due_in))
    return plan._replace(pace=pace, humans=tuple(humans))
