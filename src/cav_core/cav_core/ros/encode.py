"""From plain data to ROS messages. Numbers go through ``float`` or ``array``, as rclpy takes no NumPy scalars."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from ackermann_msgs.msg import AckermannDriveStamped

from cav_core.arrays import Array
from cav_core.messages import Abilities, Command, Objects, Plan, Reference, Trajectory
from cav_msgs import msg

MAP = "map"
NO_ABILITIES = Abilities(0.0, 0.0, 0.0, 0.0)


def set_stamp(stamp: Any, time: float) -> None:
    stamp.sec, stamp.nanosec = divmod(round(time * 10**9), 10**9)


def set_header(header: Any, time: float, frame: str = MAP) -> None:
    set_stamp(header.stamp, time)
    header.frame_id = frame


def set_pose(position: Any, orientation: Any, x: float, y: float, heading: float) -> None:
    position.x, position.y = float(x), float(y)
    orientation.z, orientation.w = math.sin(heading / 2), math.cos(heading / 2)


def base_link(name: str) -> str:
    return f"{name}/base_link"


def command(command: Command, frame: str) -> Any:
    message = AckermannDriveStamped()
    set_header(message.header, command.time, frame)
    drive = message.drive
    drive.speed, drive.acceleration, drive.steering_angle = map(float, command[1:])
    return message


def objects(objects: Objects, step: int) -> Any:
    message = msg.Objects(step=step, tracks=_flat("I", [objects.tracks]), table=_flat("d", [objects.table]))
    set_header(message.header, objects.time)
    return message


def reference(reference: Reference | None, slot: int) -> Any:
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
    )


def trajectories(trajectories: Sequence[Trajectory], slot: int) -> Any:
    return msg.Trajectories(
        slot=slot,
        senders=[t.sender for t in trajectories],
        routes=[t.route for t in trajectories],
        fields=array("d", [x for t in trajectories for x in (t.time, t.iteration, t.s, t.x, t.y, t.length, t.width)]),
        sizes=array("I", [len(t.states) for t in trajectories]),
        states=_flat("f", (t.states for t in trajectories)),
        abilities=_abilities(trajectories),
    )


def plans(plans: Sequence[Plan], slot: int) -> Any:
    fields = array("d")
    for p in plans:
        fields.extend((p.time, p.s, p.x, p.y, p.heading, p.speed, p.accel, p.length, p.ticket, p.arrival))
        fields.extend((p.waiting_line, float(p.on_plan), p.anchor, p.round))
    return msg.Plans(
        slot=slot,
        senders=[p.sender for p in plans],
        routes=[p.route for p in plans],
        fields=fields,
        sizes=array("I", [size for p in plans for size in (len(p.leaders), len(p.partners), p.values.size)]),
        names=[name for p in plans for name in (*p.leaders, *p.partners)],
        values=_flat("f", (p.values for p in plans)),
        abilities=_abilities(plans),
    )


def _abilities(messages: Iterable[Trajectory | Plan]) -> array[float]:
    return array("d", [number for message in messages for number in message.abilities or NO_ABILITIES])


def _flat(code: str, parts: Iterable[Array]) -> array[Any]:
    return array(code, b"".join([part.astype(code, copy=False).tobytes() for part in parts]))
