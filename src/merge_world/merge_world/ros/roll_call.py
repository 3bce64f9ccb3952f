"""Before a run: finds out whether everybody is ready, and says who is not."""

from __future__ import annotations

import math
from collections.abc import Mapping
from time import monotonic
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from cav_core.names import ros_name
from cav_core.settings import Scenario
from cav_msgs.msg import Presence
from merge_world.processes import NODES, RECORDER
from merge_world.ros.link import Link

ANSWER_HOLDS = 3.0  # s
SETTLING = 0.4  # s for which all must be ready, so that discovery has finished both ways
RECORDER_PATIENCE = 30.0  # s
STARTUP_PATIENCE = 300.0  # s for a node of this computer to answer at all


class RollCall:
    def __init__(self, node: Node, scenario: Scenario, links: Mapping[str, Link], recorded: bool) -> None:
        self._links = links
        self._recorder = "the recorder has not answered" if recorded else ""  # what it waits for
        self._remote = {ros_name(name) for name in scenario.ros.remote}
        self._answers: dict[str, tuple[float, str]] = {f"/{s}/{n}": (-math.inf, "") for s in links for n in NODES}
        self._began = self._unready = self._nodes_unready = monotonic()
        self.waiting_for = "the nodes"
        self.failed = False
        best_effort = QoSProfile(depth=len(self._answers) + 2, reliability=ReliabilityPolicy.BEST_EFFORT)
        node.create_subscription(Presence, "/presence", self._on_answer, best_effort)

    def complete(self) -> bool:
        now = monotonic()
        absent = [name for name, (time, _) in self._answers.items() if now - time > ANSWER_HOLDS]
        local = [name for name in absent if name.split("/")[1] not in self._remote]
        self.failed = now - self._began > STARTUP_PATIENCE and any(self._answers[n][0] == -math.inf for n in local)
        reasons = [why for name, (_, why) in self._answers.items() if why and name not in absent]
        reasons += [
            link.external.odometry.problem
            for link in self._links.values()
            if link.external and not link.external.at(now)
        ]
        if absent:
            reasons.insert(0, f"no answer from {', '.join(absent[:6])}{' and more' if absent[6:] else ''}")
        if reasons:
            self._nodes_unready = now
        elif self._recorder and now - self._nodes_unready < RECORDER_PATIENCE:
            reasons.append(self._recorder)
        if reasons:
            self._unready = now
        self.waiting_for = "; ".join(dict.fromkeys(reasons))
        return now - self._unready > SETTLING

    def _on_answer(self, message: Any) -> None:
        if message.node in self._answers:
            self._answers[message.node] = monotonic(), message.waiting_for
        elif message.node == RECORDER:
            self._recorder = message.waiting_for
