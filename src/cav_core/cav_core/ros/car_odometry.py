"""Reads a real driver's odometry: onto our clock, into the map, and to the body's centre."""

from __future__ import annotations

import cmath
import math
from time import monotonic
from typing import Any

from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from cav_core.messages import Odometry
from cav_core.road import road_of
from cav_core.ros import decode
from cav_core.ros.frames import Frames, Placement
from cav_core.ros.stamps import RunClock, on_run_clock, on_steady_clock
from cav_core.settings import CarSettings, Scenario, VehicleStart
from cav_core.vehicle.bicycle import wheelbase_of
from cav_core.vehicle.odometry_filter import OdometryFilter, Sample

SILENCE = 0.2  # s without odometry after which a car is stopped
RECENT = 1.0  # s for which the reason for refusing a message is reported
FURTHEST = 1e9  # m
HANDED_ON_AGE = 0.05  # s: what comes later is brought forward, so that only silence makes odometry stale


class CarOdometry:
    """Subscribes to it, and feeds ``filter``, whose times are on the steady clock."""

    def __init__(
        self, node: Node, topic: str, scenario: Scenario, start: VehicleStart, car: CarSettings, now: RunClock
    ) -> None:
        body, self._now = scenario.body(start), now
        self._to_centre = wheelbase_of(body) / 2 if car.point == "rear_axle" else 0.0
        self._origin: Placement | None = None
        if car.origin == "start":
            point, tangent = road_of(scenario).route_of(start).lane_at(start.s).pose(start.s)
            self._origin = point - self._to_centre * tangent, tangent
        elif car.origin:
            x, y, yaw = car.origin
            self._origin = complex(x, y), cmath.exp(1j * yaw)
        self.frames = Frames(node)
        self.filter = OdometryFilter.of(body, car)
        self._topic = node.create_subscription(OdometryMessage, topic, self._hear, qos_profile_sensor_data).topic_name
        self._arrived, self._refused, self._refusal = -math.inf, -math.inf, ""

    @property
    def problem(self) -> str:
        """Why there is no fresh odometry, or ""."""
        now = monotonic()
        if now - self._arrived <= SILENCE:
            return ""
        return self._refusal if now - self._refused < RECENT else f"no odometry on {self._topic}"

    def latest(self) -> Odometry | None:
        """On the run's clock."""
        sample = self.filter.latest
        if sample is None:
            return None
        state = self.filter.at(max(sample.time, self._arrived - HANDED_ON_AGE))
        return state._replace(time=on_run_clock(state.time, self._now))

    def _hear(self, message: Any) -> None:
        now, frame = monotonic(), message.header.frame_id
        pose, twist = message.pose.pose, message.twist.twist
        point, heading = complex(pose.position.x, pose.position.y), decode.yaw(pose.orientation)
        velocity = complex(twist.linear.x, twist.linear.y + twist.angular.z * self._to_centre)
        stamp = on_steady_clock(decode.seconds(message.header.stamp), self._now)
        placement = self._origin or self.frames.in_map(frame)
        if stamp is None:
            refusal = "has stamps over 0.5 s old or 0.1 s ahead, on the system's clock and the run's: clocks disagree"
        elif placement is None:
            refusal = f"is in the frame {frame!r}: set car.origin, or publish a transform to it from 'map'"
        elif not all(abs(x) < FURTHEST for x in (point, heading, velocity, twist.angular.z, *placement)):
            refusal = "has numbers that are not finite"
        else:
            origin, axis = placement
            heading += cmath.phase(axis)
            centre = origin + axis * point + self._to_centre * cmath.exp(1j * heading)
            self.filter.add(Sample(stamp, centre, heading, velocity, twist.angular.z))
            self._arrived = now
            return
        self._refused, self._refusal = now, f"the odometry on {self._topic} {refusal}"
