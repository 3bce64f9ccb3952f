"""Stands beside one example driver that has no world: ``witness ID POSE BEGIN SECONDS OUT``.

It tells the driver where its car stands, enables the car at the system time BEGIN, and writes down what follows.
"""

from __future__ import annotations

import json
import sys
import time
from pathlib import Path
from typing import Any

import rclpy
from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from std_srvs.srv import SetBool

from cav_core.ros import decode, encode, qos
from cav_msgs.msg import ControlStatus, Packet


def watch(name: str, pose: tuple[float, float, float], begin: float, seconds: float) -> dict[str, Any]:
    """The car's true states, each command's stamp and arrival, its controller's states, and the packets it got."""
    node = rclpy.create_node("witness", namespace=name)
    seen: dict[str, list[Any]] = {"truth": [], "commands": [], "states": [], "packets": []}
    notes = [
        (Odometry, "ground_truth", "truth", decode.odometry),
        (AckermannDriveStamped, "drive", "commands", lambda m: (decode.seconds(m.header.stamp), time.time())),
        (ControlStatus, "mpc/status", "states", lambda m: (time.time(), m.state)),
        (Packet, "v2x_bridge/received", "packets", lambda m: m.sender),
    ]
    for kind, topic, key, note in notes:
        node.create_subscription(kind, topic, lambda m, key=key, note=note: seen[key].append(note(m)), qos.DEPTH)
    start = PoseStamped()
    encode.set_pose(start.pose.position, start.pose.orientation, *pose)
    node.create_publisher(PoseStamped, "start", qos.LATCHED).publish(start)
    enable = node.create_client(SetBool, "enable")
    while time.time() < begin:
        rclpy.spin_once(node, timeout_sec=0.02)
    enable.call_async(SetBool.Request(data=True))
    while time.time() < begin + seconds:
        rclpy.spin_once(node, timeout_sec=0.02)
    return seen


if __name__ == "__main__":
    vehicle, where, first, duration, out = sys.argv[1:]
    rclpy.init()
    Path(out).write_text(json.dumps(watch(vehicle, json.loads(where), float(first), float(duration))))
