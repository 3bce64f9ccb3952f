"""Subscriptions that their owner empties in batches, so that DDS does the queueing and no message wakes Python."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from time import monotonic, sleep
from typing import Any

from rclpy.callback_groups import CallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

SERVICE_CALLS = 4  # that are answered in one pause


class _NeverRun(CallbackGroup):  # type: ignore[misc]
    """Keeps the executor away from its members."""

    def can_execute(self, entity: Any) -> bool:
        return False

    def beginning_execution(self, entity: Any) -> bool:
        return False

    def ending_execution(self, entity: Any) -> None:
        pass


class Batches:
    """Serves a node that does not spin."""

    def __init__(self, node: Node) -> None:
        self._node, self._group = node, _NeverRun()
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(node)

    def subscribe(self, kind: type, topic: str, qos: Any) -> Any:
        """A subscription for ``take_all``."""
        return self._node.create_subscription(kind, topic, lambda _: None, qos, callback_group=self._group, raw=True)

    def pause(self, seconds: float) -> None:
        """Wait, and meanwhile answer the node's services, such as those of its parameters."""
        until = monotonic() + seconds
        for _ in range(SERVICE_CALLS):
            if monotonic() < until:
                self._executor.spin_once(max(until - monotonic(), 0.0))
        sleep(max(until - monotonic(), 0.0))


def take_all(subscription: Any) -> Iterator[tuple[bytes, Mapping[str, Any]]]:
    """The serialised messages that wait, each with what the middleware knows of it."""
    with subscription.handle:
        while taken := subscription.handle.take_message(subscription.msg_type, True):
            yield taken
