"""Subscriptions that wake nobody. DDS queues their messages, and the owner takes them when it wants, or never."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from rclpy.node import Node


class MailboxNode(Node):  # type: ignore[misc]
    """A node that keeps its mailboxes from the executor. To the rest of ROS they are subscriptions like any other."""

    def __init__(self, name: str, **options: Any) -> None:
        self._mailboxes: list[Any] = []
        super().__init__(name, **options)

    @property
    def subscriptions(self) -> Iterator[Any]:
        """Those that an executor serves."""
        return (each for each in super().subscriptions if each not in self._mailboxes)

    def create_mailbox(self, kind: type, topic: str, qos: Any) -> Any:
        """A subscription for ``take_all``."""
        self._mailboxes.append(self.create_subscription(kind, topic, lambda _: None, qos, raw=True))
        return self._mailboxes[-1]

    def destroy_subscription(self, subscription: Any) -> bool:
        """As rclpy's, for a mailbox too."""
        self._mailboxes = [each for each in self._mailboxes if each is not subscription]
        return super().destroy_subscription(subscription)


def take_all(subscription: Any) -> Iterator[tuple[bytes, Mapping[str, Any]]]:
    """The serialised messages that wait, each with what the middleware knows of it."""
    with subscription.handle:
        while taken := subscription.handle.take_message(subscription.msg_type, True):
            yield taken
