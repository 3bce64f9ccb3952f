"""The bridge as a ROS node. In each slot it delivers what has arrived, then sends what its two cores answer."""

from __future__ import annotations

from array import array
from collections import deque
from typing import Any

from rclpy.node import Node

from cav_core.messages import Inbox, Plan, Trajectory
from cav_core.ros import decode, encode
from cav_core.ros.clock import SlotClock
from cav_core.ros.diagnostics import ERROR, OK, WARN, Health
from cav_core.ros.vehicle_node import VehicleNode
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import NEVER, SLOTS_PER_STEP, STEP, slot_time
from cav_msgs import msg
from v2x_bridge.assembly import Outages, bridge_for
from v2x_bridge.packet import Packet
from v2x_bridge.reception import MAX_HELD

AIR = "/v2x/air"
RECENT = 30  # slots for which a packet that was refused is reported
ORDINARY_DROPS = ("lost", "far", "out_of_order", "incomplete")  # what any radio does


def packet_message(packet: Packet) -> Any:
    """A packet as a ``cav_msgs/Packet``."""
    p = packet
    return msg.Packet(
        slot=p.slot, x=float(p.x), y=float(p.y), number=p.number, part=p.part, parts=p.parts, version=p.version,
        sender=p.sender, payload=array("B", p.payload),
    )  # fmt: skip


def packet_of(message: Any) -> Packet:
    """A ``cav_msgs/Packet`` as a packet."""
    m = message
    return Packet(m.slot, m.x, m.y, m.number, m.part, m.parts, m.version, m.sender, m.payload.tobytes())


class BridgeNode(VehicleNode):
    """Connects a ``Bridge`` to the air, and to its vehicle's planner and controller."""

    def __init__(self, node: Node, scenario: Scenario, clock: SlotClock) -> None:
        super().__init__(node, scenario, clock)
        self._heard: deque[Packet] = deque(maxlen=MAX_HELD)  # in lockstep, until their slot is over
        self._sending: int | None = None  # the slot whose answers are awaited
        self._trajectory: Trajectory | None = None
        self._plan: Plan | None = None
        self._mpc_slot = self._planner_slot = NEVER
        self._air = self.publisher(msg.Packet, AIR)
        self._trajectories = self.publisher(msg.Trajectories, "inbox/trajectories")
        self._plans = self.publisher(msg.Plans, "inbox/plans")
        self._status = self.publisher(msg.BridgeStatus, "v2x_bridge/status")
        self.subscribe(msg.Packet, AIR, self._on_packet, MAX_HELD)
        self.subscribe(msg.Trajectories, "outbox/trajectories", self._on_trajectory)
        self.subscribe(msg.Plans, "outbox/plans", self._on_plan)

    def renew(self, start: VehicleStart) -> None:
        """As ``VehicleNode.renew``."""
        self._core, self._outages = bridge_for(self.scenario, start), Outages(self.scenario, start)
        self._sending = self._trajectory = self._plan = None
        self._refused, self._refused_in = 0, NEVER

    def lacks_input(self, slot: int) -> bool:
        """In lockstep it also waits for every packet that the last slot put on the air."""
        if self.lockstep and sum(packet.slot == slot - 1 for packet in self._heard) < self.clock.packets:
            return True
        return super().lacks_input(slot)

    def begin(self, slot: int) -> None:
        """What the last slot has left unsent goes out first."""
        while self._heard and self._heard[0].slot < slot - 1:
            self._heard.popleft()
        self._send()
        super().begin(slot)

    def hurry(self) -> None:
        """As ``VehicleNode.hurry``, and send what the cores have answered so far."""
        super().hurry()
        self._send()

    def rewind(self, slot: int) -> None:
        """As ``VehicleNode.rewind``."""
        super().rewind(slot)
        self._mpc_slot = self._planner_slot = NEVER
        self._heard.clear()

    def run(self, slot: int) -> None:
        """Deliver what has arrived to the planner and the controller."""
        self._outages.apply(self._core, slot)
        self._core.receive(packet for packet in self._heard if packet.slot == slot - 1)
        odometry = self.odometry()
        inbox = self._core.deliver(slot, odometry.point) if odometry else Inbox(slot)
        self._sending = slot
        self._trajectories.publish(encode.trajectories(inbox.trajectories, slot))
        self._plans.publish(encode.plans(inbox.plans, slot))

    def poll(self) -> None:
        """It also sends, once both cores have answered."""
        super().poll()
        slot = self._sending
        if slot is not None and not (self.awaits(self._mpc_slot, slot) or self.awaits(self._planner_slot, slot)):
            self._send()

    def health(self) -> Health:
        """As ``VehicleNode.health``, with the counts of neighbours, bytes and dropped packets as its values."""
        dropped, slot = self._core.dropped, self.clock.slot or 0
        values = {"neighbours": len(self._core.neighbours), "sent_bytes": self._core.sent_bytes}
        values |= {f"dropped_{reason}": count for reason, count in dropped.items()}
        refused = sum(count for reason, count in dropped.items() if reason not in ORDINARY_DROPS)
        if refused > self._refused:
            self._refused, self._refused_in = refused, slot
        for cause in self._core.failures.causes.values():
            return ERROR, f"a plug-in failed: {cause}", values
        if self.silent(self._mpc_slot):
            return WARN, "no mpc node: it has no trajectory to send", values
        if slot - self._refused_in < RECENT:
            return WARN, "it drops packets that are late, malformed or too many", values
        return OK, "on the air", values

    def _send(self) -> None:
        slot, self._sending = self._sending, None
        if slot is None or self.start is None:
            return
        messages = [message for message in (self._trajectory, self._plan) if message]
        self._trajectory = self._plan = None
        odometry, packets = self.odometry(), []
        if messages and odometry:
            fresh = slot_time(slot) - odometry.time < 2 * STEP
            position = odometry.point if fresh else complex(messages[0].x, messages[0].y)
            packets = self._core.send(slot, position, messages)
        for packet in packets:
            self._air.publish(packet_message(packet))
        if self.lockstep or slot < 0 or slot % SLOTS_PER_STEP == 0:
            core = self._core
            status = msg.BridgeStatus(
                vehicle=self.start.id, slot=slot, packets=len(packets), neighbours=core.neighbours
            )
            status.sent_bytes, status.max_packet_bytes = core.sent_bytes, core.max_packet_bytes
            status.error = core.failures.take()
            self._status.publish(status)

    def _on_packet(self, message: Any) -> None:
        if self.lockstep:
            self._heard.append(packet_of(message))
        elif self.start and message.sender != self.start.id:
            self._core.receive([packet_of(message)])

    def _on_trajectory(self, message: Any) -> None:
        self._mpc_slot = message.slot
        if message.senders and self.start and message.senders[0] == self.start.id:
            self._trajectory = decode.trajectories(message)[0]

    def _on_plan(self, message: Any) -> None:
        self._planner_slot = message.slot
        if message.senders and self.start and message.senders[0] == self.start.id:
            self._plan = decode.plans(message)[0]
