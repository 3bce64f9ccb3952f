"""Reads the two messages that every vehicle gets most often straight from their bytes, which are CDR.

rclpy builds an object for each part of a message, and that costs about as much as a control step.
"""

from __future__ import annotations

import struct
from typing import Any, NamedTuple

from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.serialization import deserialize_message

from cav_core.messages import Odometry
from cav_core.ros import decode
from cav_core.timing import NANOSECONDS
from cav_core.vehicle.bicycle import rounded_heading
from cav_msgs.msg import Tick

LITTLE_ENDIAN = b"\0\1"
HEADER = 4  # bytes, which begin with those two. After them each number lies at a multiple of its size.
_SLOT, _STAMP, _LENGTH = struct.Struct("<q"), struct.Struct("<iI"), struct.Struct("<I")
_MOTION = struct.Struct("<7d288xd")  # the position and the orientation, their covariance, and the forward speed


class _Quaternion(NamedTuple):
    x: float
    y: float
    z: float
    w: float


def odometry_in(data: bytes) -> Odometry:
    """As ``decode.odometry``."""
    if not data.startswith(LITTLE_ENDIAN):
        return decode.odometry(deserialize_message(data, OdometryMessage))
    seconds, nanoseconds = _STAMP.unpack_from(data, HEADER)
    at = _STAMP.size
    for _ in ("frame_id", "child_frame_id"):
        at += -at % _LENGTH.size
        at += _LENGTH.size + _LENGTH.unpack_from(data, HEADER + at)[0]
    x, y, _, *orientation, speed = _MOTION.unpack_from(data, HEADER + at + -at % _SLOT.size)
    heading = rounded_heading(decode.yaw(_Quaternion(*orientation)))
    return Odometry((seconds * NANOSECONDS + nanoseconds) / NANOSECONDS, x, y, heading, speed)


class TickReader:
    """Most ticks differ from the one before in their slot alone, which is their first field."""

    def __init__(self) -> None:
        self._tick: Any = None
        self._rest = b""

    def read(self, data: bytes) -> Any:
        """The ``cav_msgs/Tick``. It is good until the next call."""
        rest = data[HEADER + _SLOT.size :]
        if self._tick is not None and rest == self._rest and data.startswith(LITTLE_ENDIAN):
            (self._tick.slot,) = _SLOT.unpack_from(data, HEADER)
        else:
            self._tick, self._rest = deserialize_message(data, Tick), rest
        return self._tick
