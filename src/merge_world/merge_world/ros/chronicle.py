"""Publishes what goes into a run's folder, so that any recording of the run stands alone."""

from __future__ import annotations

import json
from array import array
from collections.abc import Mapping
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node
from std_msgs.msg import String

from cav_core.config.scenario import dump_scenario
from cav_core.ros import qos
from cav_core.settings import Scenario
from cav_msgs.msg import Trace
from merge_world.output.trace import Frame, Row

TEXT_COLUMNS = ("vehicle", "driver", "route", "guard")
ACK_PATIENCE = 5.0  # s for which the summary's readers may keep the world from ending


def publish_scenario(node: Node, scenario: Scenario) -> None:
    """In the node's namespace."""
    node.create_publisher(String, "scenario", qos.LATCHED).publish(String(data=dump_scenario(scenario)))


class Chronicle:
    """Publishes /scenario, /trace and /summary."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        publish_scenario(node, scenario)
        self._trace = node.create_publisher(Trace, "/trace", qos.writer())
        self._summary = node.create_publisher(String, "/summary", qos.LATCHED)

    def frame(self, frame: Frame) -> None:
        """One step of the trace."""
        message = Trace(time=float(frame.time), queued=frame.queued)
        for name in Row._fields[1:]:
            column = [getattr(row, name) for row in frame.rows]
            setattr(message, name, column if name in TEXT_COLUMNS else array("i" if name == "lane" else "d", column))
        message.scheduled = array("d", [frame.scheduled.get(row.vehicle, frame.time) for row in frame.rows])
        self._trace.publish(message)

    def close(self, summary: Mapping[str, Any]) -> None:
        """Publish the summary, and wait until its readers have it."""
        self._summary.publish(String(data=json.dumps(summary, indent=2) + "\n"))
        self._summary.wait_for_all_acked(Duration(seconds=ACK_PATIENCE))
