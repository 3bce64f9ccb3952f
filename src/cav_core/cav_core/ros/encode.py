"""From plain data to ROS messages. Numbers go through ``float`` or ``array``, as rclpy takes no NumPy scalars."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from ackermann_msgs.msg import AckermannDriveStamped

from cav_core.arrays import Array
from cav_core.decisions import Decision
from cav_core.messages import (
    PLAN_FIELDS,
    TRAJECTORY_FIELDS,
    Abilities,
    Blockage,
    Command,
    LaneUse,
    Objects,
    Plan,
    RadioStatus,
    Reference,
    Trajectory,
)
from cav_core.timing import NANOSECONDS
from cav_msgs import msg

MAP = "map"
NO_ABILITIES = Abilities(0.0, 0.0, 0.0, 0.0)
NO_LANES, NO_BLOCKAGE = LaneUse(""), Blockage("", 0.0, 0.0)


def set_stamp(stamp: Any, time: float) -> None:
    """Fill in a stamp or a duration from a time in s."""
    stamp.sec, stamp.nanosec = divmod(round(time * NANOSECONDS), NANOSECONDS)


def set_header(header: Any, time: float, frame: str = MAP) -> None:
    """Fill in a header."""
    set_stamp(header.stamp, time)
    header.frame_id = frame


def set_pose(position: Any, orientation: Any, x: float, y: float, heading: float) -> None:
    """Fill in a point and a quaternion from a pose in the plane."""
    position.x, position.y = float(x), float(y)
    orientation.z, orientation.w = math.sin(heading / 2), math.cos(heading / 2)


def base_link(name: str) -> str:
    """The frame of a vehicle's body."""
    return f"{name}/base_link"


def command(command: Command, frame: str, message: Any = None) -> Any:
    """As an ``AckermannDriveStamped``. It is quicker to fill an old ``message`` in again."""
    message = message or AckermannDriveStamped()
    set_header(message.header, command.time, frame)
    drive = message.drive
    drive.speed, drive.acceleration = float(command.speed), float(command.accel)
    drive.steering_angle = float(command.steer)
    return message


def objects(objects: Objects, step: int) -> Any:
    """As a ``cav_msgs/Objects`` of one of the world's steps."""
    message = msg.Objects(step=step, tracks=_flat("I", [objects.tracks]), table=_flat("d", [objects.table]))
    set_header(message.header, objects.time)
    return message


def reference(reference: Reference | None, slot: int) -> Any:
    """As a ``cav_msgs/Reference``. With none, the message only says that the slot is done."""
    if reference is None:
        return msg.Reference(slot=slot)
    return msg.Reference(
        slot=slot,
        issued=True,
        time=float(reference.time),
        anchor=float(reference.anchor),
        s=_flat("d", [reference.s]),
        points=_flat("d", [np.ascontiguousarray(reference.points, complex).view(float)]),
        leaders=reference.leaders,
        followers=reference.followers,
        followers_until=array("d", reference.followers_until),
        lane=reference.lane,
    )


def trajectories(trajectories: Sequence[Trajectory], slot: int) -> Any:
    """As one ``cav_msgs/Trajectories``."""
    return msg.Trajectories(
        slot=slot,
        senders=[t.sender for t in trajectories],
        routes=[t.route for t in trajectories],
        fields=_fields(TRAJECTORY_FIELDS, trajectories),
        sizes=array("I", [len(t.states) for t in trajectories]),
        states=_flat("f", (t.states for t in trajectories)),
        abilities=_abilities(trajectories),
    )


def plans(plans: Sequence[Plan], slot: int) -> Any:
    """As one ``cav_msgs/Plans``."""
    uses = [p.lanes or NO_LANES for p in plans] if any(p.lanes for p in plans) else []
    return msg.Plans(
        slot=slot,
        senders=[p.sender for p in plans],
        routes=[p.route for p in plans],
        fields=_fields(PLAN_FIELDS, plans),
        sizes=array("I", [size for p in plans for size in (len(p.leaders), len(p.partners), p.values.size)]),
        names=[name for p in plans for name in (*p.leaders, *p.partners)],
        values=_flat("f", (p.values for p in plans)),
        abilities=_abilities(plans),
        humans=_humans(plans),
        human_routes=[human.route for p in plans for human in p.humans],
        lanes=[name for use in uses for name in (use.lane, use.target, (use.blockage or NO_BLOCKAGE).lane)],
        requests=array(
            "d", [number for use in uses for number in (use.entry, use.need, *(use.blockage or NO_BLOCKAGE)[1:])]
        ),
    )


def decisions(decisions: Iterable[Decision]) -> list[Any]:
    """As a list of ``cav_msgs/Decision``."""
    return [
        msg.Decision(
            time=float(time),
            kind=kind,
            state=state,
            other=other,
            seen_at=array("d", [] if point is None else [point.real, point.imag]),
        )
        for time, kind, state, other, point in decisions
    ]


def _fields(names: tuple[str, ...], messages: Iterable[Trajectory | Plan]) -> array[float]:
    return array("d", [float(getattr(message, name)) for message in messages for name in names])


def _humans(plans: Sequence[Plan]) -> array[float]:
    numbers = array("d")
    for plan in plans if any(plan.pace or plan.humans for plan in plans) else ():
        numbers.extend((plan.pace, len(plan.humans)))
        for human in plan.humans:
            numbers.extend((human.s, human.speed, human.length, human.arrival))
    return numbers


def _abilities(messages: Iterable[Trajectory | Plan]) -> array[float]:
    return array("d", [number for message in messages for number in message.abilities or NO_ABILITIES])


def _flat(code: str, parts: Iterable[Array]) -> array[Any]:
    return array(code, b"".join([part.astype(code, copy=False).tobytes() for part in parts]))


def radio_status(status: RadioStatus) -> Any:
    """A ``cav_msgs/BridgeStatus`` with these fields set."""
    return msg.BridgeStatus(
        slot=status.slot,
        sent_packets=status.packets,
        sent_bytes=status.bytes,
        airtime=status.airtime,
        max_packet_bytes=status.max_packet_bytes,
        busy_ratio=status.busy_ratio,
        error=status.error,
    )
