"""Passes messages between the nodes of one process without DDS, which would cost more than their cores do.

Every topic keeps its publisher and its subscriptions. A message also goes out on it while somebody in another process
listens. Once another process publishes there too, the topic is used in the ordinary way.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from rclpy.qos import DurabilityPolicy

from cav_core.ros import qos
from cav_core.ros.mailboxes import MailboxNode

Content = TypeVar("Content")


class Carriage(NamedTuple):
    """How one topic's plain content becomes a ROS message of some ``kind``, and back."""

    topic: str
    kind: type
    encode: Callable[[Any], Any]
    decode: Callable[[Any], Any]


class _Inlet(NamedTuple):
    node: MailboxNode
    carriage: Carriage
    profile: Any
    callback: Callable[[Any], None]
    subscription: Any


class Outlet(Generic[Content]):
    """The sending end of a topic."""

    def __init__(self, node: MailboxNode, carriage: Carriage) -> None:
        self.publisher = node.create_publisher(carriage.kind, carriage.topic, qos.writer())
        self.inlets: list[_Inlet] = []  # in this process, which are handed the content itself
        self._node, self._encode = node, carriage.encode
        self._unpublished: deque[Content] = deque(maxlen=qos.DEPTH)

    def send(self, content: Content) -> None:
        """Those in this process act on it before this returns."""
        if self.inlets and self.publisher.get_subscription_count() <= len(self.inlets):
            self._unpublished.append(content)
        else:
            self._make_up_for_lateness()
            self.publisher.publish(self._encode(content))
        for inlet in self.inlets:
            inlet.callback(content)

    def has_rival(self) -> bool:
        """Whether somebody else publishes on the topic."""
        return self._node.count_publishers(self.publisher.topic_name) > 1

    def _make_up_for_lateness(self) -> None:
        """A reader that asks for the last messages gets them as if they had been published."""
        if not self._unpublished:
            return
        readers = self._node.get_subscriptions_info_by_topic(self.publisher.topic_name)
        profiles = [reader.qos_profile for reader in readers], [inlet.profile for inlet in self.inlets]
        asking, own = (sum(each.durability == DurabilityPolicy.TRANSIENT_LOCAL for each in some) for some in profiles)
        # A reader can be matched before the graph lists it.
        if asking > own or len(readers) <= len(self.inlets):
            for content in self._unpublished:
                self.publisher.publish(self._encode(content))
        self._unpublished.clear()


class Handover:
    """One for each process. Make all ends, then ``connect`` them, and from then on ``review`` them now and again."""

    def __init__(self) -> None:
        self._outlets: dict[str, Outlet[Any]] = {}  # by the topic's whole name
        self._inlets: list[_Inlet] = []
        self._sharing: defaultdict[str, list[Callable[[Any], None]]] = defaultdict(list)

    def outlet(self, node: MailboxNode, carriage: Carriage) -> Outlet[Any]:
        """For a node to send on."""
        outlet: Outlet[Any] = Outlet(node, carriage)
        self._outlets[outlet.publisher.topic_name] = outlet
        return outlet

    def inlet(self, node: MailboxNode, carriage: Carriage, profile: Any, callback: Callable[[Any], None]) -> None:
        """``callback`` gets each message's content, wherever that comes from."""
        self._inlets.append(_Inlet(node, carriage, profile, callback, None))

    def share(self, node: MailboxNode, kind: type, topic: str, profile: Any, callback: Callable[[Any], None]) -> str:
        """Subscribe to a topic whose messages are taken once for all nodes that do. Returns its whole name."""
        name = node.resolve_topic_name(topic)
        callbacks = self._sharing[name]
        callbacks.append(callback)

        def tell_all(message: Any) -> None:
            for each in callbacks:
                each(message)

        if len(callbacks) == 1:
            node.create_subscription(kind, topic, tell_all, profile)
        else:
            node.create_mailbox(kind, topic, profile)
        return name

    def connect(self) -> None:
        """Join each inlet to its outlet if that is in this process, and otherwise to its topic."""
        for inlet in self._inlets:
            node, carriage = inlet.node, inlet.carriage
            if outlet := self._outlets.get(node.resolve_topic_name(carriage.topic)):
                mailbox = node.create_mailbox(carriage.kind, carriage.topic, inlet.profile)
                outlet.inlets.append(inlet._replace(subscription=mailbox))
            else:
                _subscribe(inlet)

    def review(self) -> None:
        """Give up the short cut on each topic on which somebody else has begun to publish."""
        for outlet in self._outlets.values():
            if outlet.inlets and outlet.has_rival():
                inlets, outlet.inlets = outlet.inlets, []
                for inlet in inlets:
                    _subscribe(inlet)
                    inlet.node.destroy_subscription(inlet.subscription)


def _subscribe(inlet: _Inlet) -> None:
    topic, kind, _, decode = inlet.carriage
    inlet.node.create_subscription(kind, topic, lambda message: inlet.callback(decode(message)), inlet.profile)
