"""Publishes each command on ROS, in every form that the vehicle's driver takes."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import Twist, TwistStamped
from rclpy.node import Node

from cav_core.messages import Command
from cav_core.ros import encode, qos
from cav_core.settings import CarSettings


class DriveOutputs:
    """An AckermannDriveStamped always, and for a real car the twists that its settings ask for."""

    def __init__(self, node: Node, drive: Any, car: CarSettings | None, wheelbase: float) -> None:
        """``drive`` is the publisher of the first."""
        self._node, self._drive, self._wheelbase = node, drive, wheelbase
        self._frame = encode.base_link(node.get_namespace().strip("/"))
        self._message: Any = None  # the last
        plain, stamped = (car.twist_topic, car.twist_stamped_topic) if car else (None, None)
        self._twist = node.create_publisher(Twist, plain, qos.COMMANDS) if plain else None
        self._stamped = node.create_publisher(TwistStamped, stamped, qos.COMMANDS) if stamped else None

    def send(self, command: Command) -> None:
        """A twist has the commanded speed v, taken as the rear axle's, and the yaw rate v · tan(steer) / wheelbase."""
        self._message = encode.command(command, self._frame, self._message)
        self._drive.publish(self._message)
        if not (self._twist or self._stamped):
            return
        message = TwistStamped()
        message.twist.linear.x = command.speed
        message.twist.angular.z = command.speed * math.tan(command.steer) / self._wheelbase
        if self._twist:
            self._twist.publish(message.twist)
        if self._stamped:
            # ros2_control drops what is old by its own clock, so the run's time will not do.
            message.header.stamp, message.header.frame_id = self._node.get_clock().now().to_msg(), self._frame
            self._stamped.publish(message)

    def has_rival(self) -> bool:
        """Whether another mpc node publishes on the same drive topic."""
        publishers = self._node.get_publishers_info_by_topic(self._drive.topic_name)
        return sum(publisher.node_name == self._node.get_name() for publisher in publishers) > 1
