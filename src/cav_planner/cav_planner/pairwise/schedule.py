"""When plans begin, and in which slots they have a round. Every vehicle works out the same times for itself."""

from __future__ import annotations

import math
from enum import Enum, auto

from cav_core.settings import PlannerSettings
from cav_core.timing import SLOT, SLOTS_PER_STEP, STEP, step_of, step_time

STEPS_PER_INPUT = 3
SHORTEST_PERIOD = 2  # inputs from one plan to the next


class Task(Enum):
    """What a slot is for."""

    REST = auto()
    NEW_PLAN = auto()  # and its first round
    NEXT_ROUND = auto()


class Schedule:
    """Plans begin at the multiples of one period, so partners share a multiplier with no handshake."""

    def __init__(self, settings: PlannerSettings, inputs: int) -> None:
        """``inputs`` is the number that a plan has."""
        self._rounds, self._interval = settings.rounds, settings.interval
        self._before_start, self._replans = settings.before_start, settings.replan
        rounds_last = math.ceil((settings.rounds + SLOTS_PER_STEP) / (SLOTS_PER_STEP * STEPS_PER_INPUT))  # inputs
        self._period = STEPS_PER_INPUT * min(max(rounds_last, SHORTEST_PERIOD), inputs // 2)  # steps
        self._anchor_step, self._plans = -1, 0
        self.round = 0  # of this plan
        self.inputs_spent = 0  # between the last plan's beginning and this one's

    @property
    def anchor(self) -> float:
        """The time at which this plan begins, in s."""
        return step_time(self._anchor_step)

    @property
    def is_first_plan(self) -> bool:
        """Whether this vehicle has had no plan before this one."""
        return self._plans == 1

    @property
    def _opens_the_run(self) -> bool:
        return self._anchor_step == 0

    def rests_in(self, slot: int) -> bool:
        """Whether ``begin`` would leave all as it is. In doubt it is False."""
        is_same_plan = self._anchor_step * SLOTS_PER_STEP <= slot < (self._anchor_step + self._period) * SLOTS_PER_STEP
        return self._anchor_step > 0 and is_same_plan and slot % (SLOTS_PER_STEP * self._interval) > 0

    def begin(self, slot: int) -> Task:
        """Move on to a slot."""
        anchor_step = step_of(slot) // self._period * self._period
        if slot < 0 and not self._before_start:
            return Task.REST
        if anchor_step != self._anchor_step and (self._replans or not self._plans):
            if not self._plans and slot > (anchor_step + STEPS_PER_INPUT) * SLOTS_PER_STEP:
                return Task.REST  # a newcomer waits for the next plan: this one would have it brake in the past
            self.inputs_spent = (anchor_step - self._anchor_step) // STEPS_PER_INPUT
            self._anchor_step, self._plans, self.round = anchor_step, self._plans + 1, 1
            return Task.NEW_PLAN
        # The plan that begins the run has a round in every slot, and later ones a round in each exchange.
        is_exchange = slot % (SLOTS_PER_STEP * self._interval) == 0
        if self.round >= self._rounds or not (self._opens_the_run or is_exchange):
            return Task.REST
        self.round += 1
        return Task.NEXT_ROUND

    def rounds_late(self, age: float) -> float:
        """How many rounds older than usual a partner's plan is that was made ``age`` seconds before the own one."""
        if self._opens_the_run:
            return max(age - STEP, 0.0) / SLOT
        interval = STEP * self._interval
        return max(age - interval, 0.0) / interval
