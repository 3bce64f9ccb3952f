"""Passes messages between the nodes of one process without DDS, which would cost more than their cores do.

Every topic keeps its publisher and its subscriptions. A message also goes out on it while somebody in another process
listens, though the world gets only what it draws. Once another process publishes there too, the topic is used
in the ordinary way.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

from rclpy.qos import DurabilityPolicy

from cav_core.ros import qos
from cav_core.ros.mailboxes import MailboxNode

WORLD = "merge_world"  # its node
Content = TypeVar("Content")


class Carriage(NamedTuple):
    """How one topic's plain content becomes a ROS message of some ``kind``, and back."""

    topic: str
    kind: type
    encode: Callable[[Any], Any]
    decode: Callable[[Any], Any]
    is_drawn: Callable[[Any], bool] = lambda _: False  # whether the world needs this content for its markers


class Source(NamedTuple):
    """A topic that comes from outside the vehicle's nodes."""

    topic: str
    kind: type
    read: Callable[[bytes], Any] | None = None  # gives the content from the bytes; without it, that is the message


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
        self._node, self._carriage = node, carriage
        self._outsiders, self._only_world_listens = 0, False  # of the subscriptions in other processes
        self._unpublished: deque[Content] = deque(maxlen=qos.DEPTH)

    def send(self, content: Content) -> None:
        """Those in this process act on it before this returns."""
        outsiders = self.publisher.get_subscription_count() - len(self.inlets)
        if self.inlets and outsiders != self._outsiders:
            self._look_at_listeners(outsiders)
        if not self.inlets or (outsiders > 0 and not self._only_world_listens):
            self._make_up_for_lateness()
            self.publisher.publish(self._carriage.encode(content))
        elif outsiders > 0 and self._carriage.is_drawn(content):
            self._unpublished.clear()  # which could no longer go out in order
            self.publisher.publish(self._carriage.encode(content))
        else:
            self._unpublished.append(content)
        for inlet in self.inlets:
            inlet.callback(content)

    def _look_at_listeners(self, outsiders: int) -> None:
        """Asking the graph is slow. It may not list yet a reader that is matched, and is then asked again."""
        self._outsiders, self._only_world_listens = outsiders, False
        if outsiders == 1:
            readers = self._node.get_subscriptions_info_by_topic(self.publisher.topic_name)
            self._outsiders = len(readers) - len(self.inlets)
            self._only_world_listens = self._outsiders == 1 and any(reader.node_name == WORLD for reader in readers)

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
                self.publisher.publish(self._carriage.encode(content))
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

    def share(self, node: MailboxNode, source: Source, profile: Any, callback: Callable[[Any], None]) -> Any:
        """A subscription to a topic from outside, whose messages are taken once for all nodes that have one."""
        callbacks, (topic, kind, read) = self._sharing[node.resolve_topic_name(source.topic)], source
        callbacks.append(callback)

        def tell_all(message: Any) -> None:
            content = read(message) if read else message
            for each in callbacks:
                each(content)

        if len(callbacks) == 1:
            return node.create_subscription(kind, topic, tell_all, profile, raw=read is not None)
        return node.create_mailbox(kind, topic, profile)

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
            if any(publishers_of(inlet.node, inlet.subscription) > 1 for inlet in outlet.inlets):
                inlets, outlet.inlets = outlet.inlets, []
                for inlet in inlets:
                    _subscribe(inlet)
                    inlet.node.destroy_subscription(inlet.subscription)


def publishers_of(node: MailboxNode, subscription: Any) -> int:
    """How many there are on its topic. Before Jazzy only the graph can tell, which takes longer in a larger fleet."""
    count = getattr(subscription, "get_publisher_count", None)
    return count() if count else node.count_publishers(subscription.topic_name)


def _subscribe(inlet: _Inlet) -> None:
    topic, kind, _, decode, _ = inlet.carriage
    inlet.node.create_subscription(kind, topic, lambda message: inlet.callback(decode(message)), inlet.profile)
