"""Which slots the world waits for, and which a process runs when its computer is too slow for them all."""

import math

from cav_core.settings import Scenario
from cav_core.timing import NEVER, SLOTS_PER_STEP

SPARING = 30  # slots for which a process that has fallen behind takes it easier
RARELY = 3  # steps between two last slots, in which the planner hands over its reference


def last_busy_slot(scenario: Scenario) -> float:
    """The slot after which vehicles send only in a step's first slot, or infinity.

    From then on the other two slots may as well run late. So the world does not wait for them, and needs no word of
    them. That takes a vehicle's nodes in one process, where they run in order.
    """
    methods = {scenario.planner.method, *(start.planner for start in scenario.vehicles or () if start.planner)}
    is_usual = scenario.v2x.is_compact and methods <= {"pairwise", "none"} and scenario.ros.processes != "node"
    return scenario.planner.rounds if is_usual and scenario.clock != "lockstep" else math.inf


class Pacing:
    """Behind once, it leaves out middle slots. Behind again meanwhile, it leaves out most last slots too.

    Those with a command it always runs.
    """

    def __init__(self) -> None:
        self._no_middle_until = self._few_last_until = NEVER

    def fell_behind(self, slot: int) -> None:
        """Note that the process has had to skip ahead to this slot."""
        if slot < self._no_middle_until:
            self._few_last_until = slot + SPARING
        self._no_middle_until = max(slot, self._few_last_until) + SPARING

    def runs(self, slot: int) -> bool:
        """Whether to run a slot."""
        step, phase = divmod(slot, SLOTS_PER_STEP)
        if phase == SLOTS_PER_STEP - 1:
            return slot >= self._few_last_until or step % RARELY == 0
        return phase == 0 or slot >= self._no_middle_until
