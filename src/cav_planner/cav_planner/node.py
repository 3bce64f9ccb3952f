"""The planner as a ROS node."""

from __future__ import annotations

from time import thread_time

from cav_core.messages import Inbox, PlanStatus
from cav_core.ros import carriages, encode
from cav_core.ros.clock import SlotClock
from cav_core.ros.diagnostics import ERROR, OK, WARN, Health
from cav_core.ros.mailboxes import MailboxNode
from cav_core.ros.vehicle_node import SensingNode
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import SLOTS_PER_STEP
from cav_msgs import msg
from cav_planner.assembly import planner_for


class PlannerNode(SensingNode):
    """Hands a ``Planner`` its inputs in each slot, and publishes what it answers."""

    def __init__(self, node: MailboxNode, scenario: Scenario, clock: SlotClock) -> None:
        super().__init__(node, scenario, clock, carriages.HEARD_PLANS)
        self._outbox = self.outlet(carriages.OWN_PLAN)
        self._reference = self.outlet(carriages.REFERENCE)
        self._status = self.publisher(msg.PlanStatus, "planner/status")

    def renew(self, start: VehicleStart) -> None:
        """As ``VehicleNode.renew``."""
        self._core = planner_for(self.scenario, start)
        self._round: PlanStatus | None = None
        self._failure = ""

    def run(self, slot: int) -> None:
        """As ``VehicleNode.run``."""
        inputs, began = self.take_inputs(slot), thread_time()
        plan, reference, done, error, decisions = self._core.step(slot, inputs.inbox, inputs.odometry, inputs.objects)
        seconds = thread_time() - began
        self._failure = error.partition("\n")[0] or self._failure
        self._outbox.send(Inbox(slot, plans=(plan,) if plan else ()))
        if reference or slot % SLOTS_PER_STEP == SLOTS_PER_STEP - 1:
            self._reference.send(carriages.Issue(slot, reference))
        if not (done or error or decisions or self.is_wanted(self._status, slot)):
            return
        status = msg.PlanStatus(seconds=seconds, error=error)
        inputs.fill_in(status.inputs)
        if decisions:
            status.decisions = encode.decisions(decisions)
        if done:
            self._round = done
            status.ran_round, status.first, status.solver_ok = True, bool(done.first), bool(done.solver_ok)
            status.time, status.cost, status.violation = float(done.time), float(done.cost), float(done.violation)
            status.round = int(done.round)
        self._status.publish(status)

    def health(self) -> Health:
        """As ``VehicleNode.health``, with the last round's status as its values."""
        values = self._round._asdict() if self._round else {}
        if self._failure:
            return ERROR, f"a plug-in failed: {self._failure}", values
        if self.silent(self.inbox_slot):
            return WARN, "no bridge: it hears no other plans", values
        if self._core.fallback.has_lasted:
            return WARN, "poor radio: plans come too late or too seldom, so it merges by its sensors alone", values
        if self._round and not self._round.solver_ok:
            return WARN, "the solver failed: it keeps its last plan", values
        return OK, "planning", values
