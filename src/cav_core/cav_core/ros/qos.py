"""Quality of service for the streams of a run.

In real time a lost message is not worth waiting for, so readers are best effort, and match either kind of writer.
In lockstep none may be lost. Writers keep their last messages for a reader that asks and is discovered late, as a
recorder is by a node that has started again.
"""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

from cav_core.settings import Scenario

DEPTH = 64
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
COMMANDS = QoSProfile(depth=10)  # a real driver must never be handed an old one


def writer(depth: int = DEPTH) -> QoSProfile:
    """Reliable, and keeps its last messages for late readers."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def reader(scenario: Scenario, depth: int = DEPTH) -> QoSProfile:
    """Reliable in lockstep, and otherwise best effort."""
    if scenario.clock == "lockstep":
        return writer(depth)
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
