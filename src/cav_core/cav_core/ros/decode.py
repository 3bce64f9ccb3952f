"""From ROS messages to plain data. It imports no ROS, so it reads a bag's messages as well as rclpy's."""

from __future__ import annotations

import math
import zlib
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from cav_core.columns import OBJECT_COLUMNS, STATE_COLUMNS
from cav_core.decisions import Decision
from cav_core.messages import (
    PLAN_FIELDS,
    TRAJECTORY_FIELDS,
    Abilities,
    Blockage,
    Command,
    ControlStatus,
    Inbox,
    LaneUse,
    Need,
    Objects,
    Odometry,
    Plan,
    PlanStatus,
    RadioStatus,
    Reference,
    Sighting,
    Trajectory,
)
from cav_core.timing import NANOSECONDS
from cav_core.vehicle.bicycle import rounded_heading


class ObjectsKey(NamedTuple):
    """Tells one message of objects from another, though a sensor may give many the same stamp."""

    stamp: int  # ns
    step: int
    checksum: int


def nanoseconds(stamp: Any) -> int:
    """A stamp as a whole number."""
    return int(stamp.sec) * NANOSECONDS + int(stamp.nanosec)


def seconds(stamp: Any) -> float:
    """A stamp in s."""
    return nanoseconds(stamp) / NANOSECONDS


def yaw(q: Any) -> float:
    """A quaternion's heading, in rad."""
    return math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)


def odometry(message: Any) -> Odometry:
    """The world's own odometry. Rounding undoes what the quaternion did to the heading."""
    pose = message.pose.pose
    heading, speed = rounded_heading(yaw(pose.orientation)), message.twist.twist.linear.x
    return Odometry(seconds(message.header.stamp), pose.position.x, pose.position.y, heading, speed)


def command(message: Any) -> Command:
    """That of an ``AckermannDriveStamped``."""
    drive = message.drive
    return Command(seconds(message.header.stamp), drive.speed, drive.acceleration, drive.steering_angle)


def objects_key(message: Any) -> ObjectsKey:
    """That of a ``cav_msgs/Objects``."""
    return ObjectsKey(nanoseconds(message.header.stamp), message.step, zlib.crc32(message.table.tobytes()))


def objects(message: Any, time: float) -> Objects | None:
    """None if the table is of the wrong size or not finite."""
    table = np.array(message.table, float)
    if len(table) != OBJECT_COLUMNS * len(message.tracks) or not np.isfinite(table).all():
        return None
    return Objects(time, np.array(message.tracks, np.uint32), table.reshape(-1, OBJECT_COLUMNS))


def reference(message: Any) -> Reference:
    """That of a ``cav_msgs/Reference`` which was issued."""
    m = message
    s, points, until = np.array(m.s, float), np.array(m.points, float).view(complex), m.followers_until.tolist()
    return Reference(m.time, m.anchor, s, points, tuple(m.leaders), tuple(m.followers), tuple(until), m.lane)


def trajectories(message: Any) -> list[Trajectory]:
    """Those of a ``cav_msgs/Trajectories``."""
    numbers, states = iter(message.fields.tolist()), np.array(message.states, np.float32).reshape(-1, STATE_COLUMNS)
    announced, found = _abilities(message), []
    for sender, route, size in zip(message.senders, message.routes, message.sizes.tolist(), strict=True):
        time, iteration, s, x, y, length, width = islice(numbers, len(TRAJECTORY_FIELDS))
        own, states, abilities = states[:size], states[size:], next(announced, None)
        found.append(Trajectory(sender, route, time, int(iteration), s, x, y, length, width, own, abilities))
    return found


def plans(message: Any) -> list[Plan]:
    """Those of a ``cav_msgs/Plans``."""
    numbers, sizes, names = iter(message.fields.tolist()), iter(message.sizes.tolist()), iter(message.names)
    values, announced, found = np.array(message.values, np.float32), _abilities(message), []
    among_humans, lanes = _humans(message), _lanes(message)
    for sender, route in zip(message.senders, message.routes, strict=True):
        *state, on_plan, anchor, number = islice(numbers, len(PLAN_FIELDS))
        leaders, partners = tuple(islice(names, next(sizes))), tuple(islice(names, next(sizes)))
        size = next(sizes)
        own, values = values[:size], values[size:]
        rest = bool(on_plan), leaders, anchor, int(number), partners, own, next(announced, None), *next(among_humans)
        # By position, which takes half the time.
        found.append(Plan._make((sender, route, *state, *rest, next(lanes, None))))
    return found


def _humans(message: Any) -> Iterator[tuple[float, tuple[Sighting, ...]]]:
    """The pace and the sightings of each plan, without end."""
    numbers, routes = iter(message.humans.tolist()), iter(message.human_routes)
    while True:
        pace, count = next(numbers, 0.0), int(next(numbers, 0))
        yield (
            pace,
            tuple(Sighting(route, *islice(numbers, len(Sighting._fields) - 1)) for route in islice(routes, count)),
        )


def _lanes(message: Any) -> Iterator[LaneUse | None]:
    names, numbers = iter(message.lanes), iter(message.requests.tolist())
    for lane, target, blocked in zip(names, names, names, strict=True):
        entry, need, s, time = islice(numbers, 4)
        blockage = Blockage(blocked, s, time) if blocked else None
        yield LaneUse(lane, target, entry, Need(int(need)), blockage) if lane else None


def _abilities(message: Any) -> Iterator[Abilities | None]:
    numbers, size = message.abilities.tolist(), len(Abilities._fields)
    for first in range(0, len(numbers), size):
        yield Abilities(*numbers[first : first + size]) if numbers[first] else None


def trajectory_inbox(slot: int, messages: Iterable[Any]) -> Inbox:
    """The inbox that some ``cav_msgs/Trajectories`` make together."""
    return Inbox(slot, trajectories=tuple(each for message in messages for each in trajectories(message)))


def plan_inbox(slot: int, messages: Iterable[Any]) -> Inbox:
    """The inbox that some ``cav_msgs/Plans`` make together."""
    return Inbox(slot, plans=tuple(each for message in messages for each in plans(message)))


def control_status(message: Any) -> ControlStatus | None:
    """That of a ``cav_msgs/ControlStatus``, or None for a slot with no command."""
    m = message
    if not len(m.command):
        return None
    outcome = m.state, m.solver_ok, m.solver_iterations, m.guard, m.planned, m.by_radio, m.error
    return ControlStatus(m.command[0], *outcome, decisions(m), tuple(m.heard))


def decisions(status: Any) -> tuple[Decision, ...]:
    """Those of a ``cav_msgs/ControlStatus`` or a ``cav_msgs/PlanStatus``."""
    return tuple(
        Decision(each.time, each.kind, each.state, each.other, complex(*each.seen_at) if len(each.seen_at) else None)
        for each in status.decisions
    )


def plan_status(message: Any) -> PlanStatus | None:
    """That of a ``cav_msgs/PlanStatus``, or None for a slot with no round."""
    m = message
    return PlanStatus(m.time, m.first, m.round, m.cost, m.violation, m.solver_ok) if m.ran_round else None


def radio_status(message: Any) -> RadioStatus:
    """That of a ``cav_msgs/BridgeStatus``."""
    m = message
    return RadioStatus(m.slot, m.sent_packets, m.sent_bytes, m.airtime, m.max_packet_bytes, m.busy_ratio, m.error)
