"""Quality of service for the streams of a run.

In real time a lost message is not worth waiting for, so readers are best effort, and match either kind of writer.
In lockstep none may be lost, not even to a reader that is discovered late.
"""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from cav_core.settings import Scenario

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def writer(scenario: Scenario, depth: int = 16) -> QoSProfile:
    if scenario.clock == "lockstep":
        return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    return QoSProfile(depth=depth)


def reader(scenario: Scenario, depth: int = 16) -> QoSProfile:
    if scenario.clock == "lockstep":
        return writer(scenario, depth)
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
