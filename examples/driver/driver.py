#!/usr/bin/env python3
"""An example of a vehicle's driver: AckermannDriveStamped in, Odometry out. It shares no code with cav-merge.

The car is the single-track tyre model of commonroad-vehicle-models, a BMW 320i. For a real one, replace ``Car``.
"""

import argparse
import cmath
import contextlib
import math
import random
from collections import deque

import rclpy
from ackermann_msgs.msg import AckermannDriveStamped
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.signals import SignalHandlerOptions
from std_srvs.srv import SetBool
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

try:
    from rclpy.experimental import EventsExecutor as Executor  # takes far less processor time
except ImportError:  # before Jazzy
    from rclpy.executors import SingleThreadedExecutor as Executor

WATCHDOG = 0.2  # s without a command, after which the car brakes by itself
BRAKE = 7.0  # m/s²
STEERING_LAG = 0.1  # s
SPEED_LAG = 0.02  # s


class Car:
    """Its odometry frame begins at the rear axle, where the car stood when it was switched on."""

    def __init__(self):
        self.model = parameters_vehicle2()
        self.state = [self.model.b, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]  # x, y, steering, speed, yaw, yaw rate, slip

    def drive(self, speed, accel, steering, duration):
        """``speed`` is a setpoint, and ``accel`` a limit on how fast to get there."""
        while duration > 1e-9:
            x = self.state
            dt = min(duration, 0.002, max(abs(x[3]), 0.1) / 400)  # tyres are stiff at low speed
            inputs = [(steering - x[2]) / STEERING_LAG, max(-accel, min((speed - x[3]) / SPEED_LAG, accel))]
            rates = vehicle_dynamics_st(x, inputs, self.model) if speed or abs(x[3]) > 1e-3 else [0.0] * 7
            self.state = [value + rate * dt for value, rate in zip(x, rates, strict=True)]
            duration -= dt

    def motion(self, ahead):
        """Position, yaw, velocity in the car's frame and yaw rate of the point this far ahead of the rear axle."""
        x, y, _, speed, yaw, yaw_rate, slip = self.state
        arm = ahead - self.model.b
        return complex(x, y) + cmath.rect(arm, yaw), yaw, cmath.rect(speed, slip) + 1j * arm * yaw_rate, yaw_rate


class Driver(Node):
    def __init__(self, options):
        super().__init__("driver", namespace=options.id)
        self.options, self.car, self.random = options, Car(), random.Random(options.id)
        self.now, self.commanded = self.get_clock().now().nanoseconds / 1e9, -math.inf
        self.pending, self.command = deque(), (0.0, BRAKE, 0.0)
        self.create_subscription(AckermannDriveStamped, "drive", self.on_command, 10)
        self.odometry = self.create_publisher(Odometry, "odom", 10)
        self.create_timer(1 / options.rate, self.on_timer)

        # A simulated car knows where it really is, as motion capture would. It stands where the world wants it.
        self.start, self.truth = None, self.create_publisher(Odometry, "ground_truth", 10)
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(PoseStamped, "start", lambda message: setattr(self, "start", message.pose), latched)
        if options.enable:
            self.enable = self.create_client(SetBool, "enable")
            self.enabling = self.create_timer(0.5, self.ask_to_be_enabled)

    def on_command(self, message):
        drive = message.drive
        command = drive.speed, drive.acceleration or BRAKE, drive.steering_angle
        self.pending.append((self.get_clock().now().nanoseconds / 1e9 + self.options.delay, command))

    def on_timer(self):
        reading = self.get_clock().now()  # only one, so that the stamp is exactly the time of the state
        now, stamp = reading.nanoseconds / 1e9, reading.to_msg()
        while self.now < now:
            while self.pending and self.pending[0][0] <= self.now:
                self.commanded, self.command = self.pending.popleft()
            if self.now - self.commanded > WATCHDOG:
                self.command = 0.0, BRAKE, self.command[2]
            until = min(now, self.now + 0.005)
            self.car.drive(*self.command, until - self.now)
            self.now = until

        point, *rest = self.car.motion(0.0)
        noise = complex(self.random.gauss(0, self.options.noise), self.random.gauss(0, self.options.noise))
        self.odometry.publish(self.message(stamp, f"{self.options.id}/odom", "rear_axle", point + noise, *rest))
        if self.start:
            half = (self.car.model.a + self.car.model.b) / 2
            point, yaw, *rest = self.car.motion(half)
            turn = 2 * math.atan2(self.start.orientation.z, self.start.orientation.w)
            point = complex(self.start.position.x, self.start.position.y) + (point - half) * cmath.rect(1, turn)
            self.truth.publish(self.message(stamp, "map", "base_link", point, yaw + turn, *rest))

    def message(self, stamp, frame, child, point, yaw, velocity, yaw_rate):
        message = Odometry(child_frame_id=f"{self.options.id}/{child}")
        message.header.stamp, message.header.frame_id = stamp, frame
        pose, twist = message.pose.pose, message.twist.twist
        pose.position.x, pose.position.y = point.real, point.imag
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        twist.linear.x, twist.linear.y, twist.angular.z = velocity.real, velocity.imag, yaw_rate
        return message

    def ask_to_be_enabled(self):
        """For a simulated car only. A real one is enabled by a person who can see it."""
        if self.enable.service_is_ready():
            answer = self.enable.call_async(SetBool.Request(data=True))
            answer.add_done_callback(lambda answer: answer.result().success and self.enabling.cancel())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("id", help="the vehicle's namespace, such as cav1")
    parser.add_argument("--enable", action="store_true", help="call the vehicle's enable service")
    parser.add_argument("--rate", type=float, default=50.0, help="of the odometry, in Hz")
    parser.add_argument("--delay", type=float, default=0.0, help="of the actuators, in s")
    parser.add_argument("--noise", type=float, default=0.0, help="on the odometry's position, in m")
    options = parser.parse_args(rclpy.utilities.remove_ros_args()[1:])
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    executor = Executor()
    executor.add_node(Driver(options))
    with contextlib.suppress(KeyboardInterrupt):
        while True:
            executor.spin_until_future_complete(rclpy.Future(), 3600.0)


if __name__ == "__main__":
    main()
