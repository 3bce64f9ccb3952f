"""Serves a node that works in batches and does not spin."""

from __future__ import annotations

from time import monotonic, sleep
from typing import Any

from rclpy.executors import SingleThreadedExecutor

from cav_core.ros.mailboxes import MailboxNode

SERVICE_CALLS = 4  # that are answered in one pause


class Batches:
    """All its subscriptions are mailboxes."""

    def __init__(self, node: MailboxNode) -> None:
        self._node = node
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def subscribe(self, kind: type, topic: str, qos: Any) -> Any:
        """A subscription for ``take_all``."""
        return self._node.create_mailbox(kind, topic, qos)

    def pause(self, seconds: float) -> None:
        """Wait, and meanwhile answer the node's services, such as those of its parameters."""
        until = monotonic() + seconds
        for _ in range(SERVICE_CALLS):
            if monotonic() < until:
                self._executor.spin_once(max(until - monotonic(), 0.0))
        sleep(max(until - monotonic(), 0.0))
