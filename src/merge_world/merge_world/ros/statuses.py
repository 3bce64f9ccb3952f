"""Hands an observer what the nodes' status messages say. It imports no ROS, so it serves a bag as well as a run."""

from __future__ import annotations

from typing import Any

from cav_core.ros import decode
from cav_mpc.controller import ControllerOutput
from cav_planner.planner import PlannerOutput
from merge_world.loop import Observer


def observe_controller(observer: Observer, message: Any) -> None:
    """A ``cav_msgs/ControlStatus``."""
    observer.controller(
        message.inputs.vehicle, ControllerOutput(status=decode.control_status(message)), message.seconds
    )


def observe_planner(observer: Observer, message: Any) -> None:
    """A ``cav_msgs/PlanStatus``."""
    output = PlannerOutput(None, None, decode.plan_status(message), message.error, decode.decisions(message))
    observer.planner(message.inputs.vehicle, output, message.seconds)


def observe_bridge(observer: Observer, message: Any) -> None:
    """A ``cav_msgs/BridgeStatus``."""
    observer.radio(message.vehicle, decode.radio_status(message))
