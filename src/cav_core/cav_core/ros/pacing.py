"""Which slots a process runs when its computer is too slow for them all. Those with a command it always runs."""

from cav_core.timing import NEVER, SLOTS_PER_STEP

SPARING = 30  # slots for which a process that has fallen behind takes it easier
RARELY = 3  # steps between two last slots, in which the planner hands over its reference


class Pacing:
    """Behind once, it leaves out middle slots. Behind again meanwhile, it leaves out most last slots too."""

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
