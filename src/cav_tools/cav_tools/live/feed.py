"""Overhears a run, and tells a browser what is new. Nothing is decoded until somebody asks."""

from __future__ import annotations

import json
import math
import threading
from collections import deque
from time import monotonic
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.serialization import deserialize_message
from std_msgs.msg import String

from cav_core.ros import decode
from cav_core.ros.batches import Batches
from cav_core.ros.mailboxes import take_all
from cav_core.settings import Scenario
from cav_core.timing import SLOT, STEP
from cav_msgs import msg
from cav_tools.bags import topics
from cav_tools.report.stage import Stage
from cav_tools.wording import headline
from merge_world.ros.seats import in_seat, seats_of

KEPT_STEPS = 600  # for a browser that comes late
AUDIENCE = 3.0  # s after the last question, for which the vehicles' own topics are listened to
FRESH = 0.5  # s within which a line is drawn
STRIDE = 3  # of a line's samples, every third is drawn
DIAGNOSTICS = "/diagnostics"
WORLD = b"/merge_world\0"  # as its name stands in a serialised message
_OF_A_SEAT = {
    "reference": msg.Reference,
    "outbox/trajectories": msg.Trajectories,
    "v2x_bridge/status": msg.BridgeStatus,
}
_EMPTY = {msg.Trajectories: 64, msg.Reference: 80}  # bytes below which such a message only says that its slot is done


def _best_effort(depth: int) -> QoSProfile:
    """No publisher waits for such a reader, or keeps anything for it."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


class Feed:
    """``listen`` is for the node's thread, and ``news`` for any other."""

    def __init__(self, node: Node, batches: Batches, scenario: Scenario, stage: Stage) -> None:
        self._node, self._batches, self._stage, self._seats = node, batches, stage, list(seats_of(scenario))
        self._trace = batches.subscribe(msg.Trace, topics.TRACE, _best_effort(KEPT_STEPS))
        self._summary = batches.subscribe(String, topics.SUMMARY, _best_effort(1))
        self._extras: dict[str, Any] = {}  # the subscriptions that only a browser is worth
        self._lock = threading.Lock()
        self._steps: deque[bytes] = deque(maxlen=KEPT_STEPS)
        self._latest: dict[str, bytes] = {}  # by topic
        self._asked = -math.inf

    @property
    def has_audience(self) -> bool:
        return monotonic() - self._asked < AUDIENCE

    def listen(self) -> None:
        """Take what has come."""
        if self.has_audience != bool(self._extras):
            self._change_subscriptions()
        steps, latest = [data for data, _ in take_all(self._trace)], {}
        for topic, subscription in {topics.SUMMARY: self._summary, **self._extras}.items():
            for data, _ in take_all(subscription):
                is_empty = len(data) < _EMPTY.get(subscription.msg_type, 0)
                if not is_empty and (topic != DIAGNOSTICS or WORLD in data):
                    latest[topic] = data
        with self._lock:
            self._steps += steps
            self._latest |= latest

    def news(self, after: float) -> dict[str, Any]:
        """The steps after this time, the vehicles' latest intents, and how the run stands."""
        self._asked = monotonic()
        with self._lock:
            steps, latest = list(self._steps), dict(self._latest)
        frames, time = [], 0.0
        for data in reversed(steps):
            trace = deserialize_message(data, msg.Trace)
            time = max(time, trace.time)
            if trace.time <= after:
                break
            frames.append(self._frame(trace))
        return {"frames": frames[::-1], "intent": self._intent(time, latest), **_standing(latest)}

    def _change_subscriptions(self) -> None:
        for subscription in self._extras.values():
            self._node.destroy_subscription(subscription)
        kinds = {in_seat(seat, name): kind for seat in self._seats for name, kind in _OF_A_SEAT.items()}
        kinds = {} if self._extras else kinds | {DIAGNOSTICS: DiagnosticArray}
        self._extras = {
            topic: self._batches.subscribe(kind, topic, _best_effort(100 if topic == DIAGNOSTICS else 3))
            for topic, kind in kinds.items()
        }

    def _frame(self, trace: Any) -> dict[str, Any]:
        points = self._stage.place(np.array(trace.x) + 1j * np.array(trace.y))
        columns = {
            name: list(getattr(trace, name)) for name in ("vehicle", "driver", "route", "length", "width", "guard")
        }
        numbers = {"x": points.real, "y": points.imag, "heading": self._stage.heading(np.array(trace.heading))}
        columns |= {name: values.round(3).tolist() for name, values in numbers.items()}
        rows = [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        return {"time": trace.time, "rows": rows}

    def _intent(self, time: float, latest: dict[str, bytes]) -> dict[str, Any]:
        plans, trajectories, links = [], [], set()
        for seat in self._seats:
            reference, outbox, bridge = (
                _if_fresh(latest.get(in_seat(seat, name)), kind, time) for name, kind in _OF_A_SEAT.items()
            )
            if reference and reference.issued:
                ahead = decode.reference(reference).points[max(round((time - reference.anchor) / STEP), 0) :]
                plans.append(ahead[::STRIDE])
            if outbox:
                trajectories += [trajectory.points[::STRIDE] for trajectory in decode.trajectories(outbox)]
            if bridge:
                links |= {tuple(sorted((bridge.vehicle, other))) for other in bridge.neighbours}
        lines = {"plans": plans, "trajectories": trajectories}
        drawn = {
            key: [self._stage.line(line) for line in each if np.isfinite(line).all()] for key, each in lines.items()
        }
        return {"time": time, "links": sorted(links), **drawn}


def _if_fresh(data: bytes | None, kind: type, time: float) -> Any:
    message = data and deserialize_message(data, kind)
    return message if message and message.slot * SLOT > time - FRESH else None


def _standing(latest: dict[str, bytes]) -> dict[str, Any]:
    if topics.SUMMARY in latest:
        summary = json.loads(deserialize_message(latest[topics.SUMMARY], String).data)
        return {"status": headline(summary), "ended": True, "ok": summary["ok"]}
    report = DIAGNOSTICS in latest and deserialize_message(latest[DIAGNOSTICS], DiagnosticArray)
    return {"status": f"Live: {report.status[0].message if report else 'looking for the world'}", "ended": False}
