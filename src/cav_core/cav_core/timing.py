"""The common time grid: control steps of 0.1 s, each with three exchange slots.

Slot ``n`` begins at ``n * SLOT`` seconds. A step's command leaves in its first slot. Negative slots come
before the start of a run, while the world stands still.

In each slot a vehicle can send once. A round is one pass of the planner's ADMM, and an iteration is one pass of the
controller's MPC. An exchange is a step in which a planner announces itself, which is every planner.interval steps.
"""

from cav_core.settings import PlannerSettings

STEPS_PER_SECOND = 10
STEP = 1 / STEPS_PER_SECOND
SLOTS_PER_STEP = 3
SLOT = STEP / SLOTS_PER_STEP
ROUNDING = 1e-6  # s or steps: far more than floating point loses, and far less than matters
NANOSECONDS = 10**9  # in a second
SPARE_STEPS = 3  # before a first plan's rounds, for vehicles to hear each other and draw their tickets
NEVER = -(2**62)  # the slot of a message that has not come


def slot_time(slot: int) -> float:
    """When a slot begins, in s."""
    return slot / (STEPS_PER_SECOND * SLOTS_PER_STEP)


def step_time(step: int) -> float:
    """When a step begins, in s."""
    return step / STEPS_PER_SECOND


def step_of(slot: int) -> int:
    """The step whose state a slot works on."""
    return max(slot // SLOTS_PER_STEP, 0)


def split_delay(delay: float) -> tuple[int, float]:
    """A delay as whole steps, and the seconds that are left over."""
    whole = int(delay / STEP + ROUNDING)
    rest = delay - whole * STEP
    return whole, rest if rest > ROUNDING else 0.0


def first_slot(planner: PlannerSettings) -> int:
    """Vehicles hear each other for a step before the start, and longer if the first plan is made by then."""
    steps = SPARE_STEPS + planner.rounds // SLOTS_PER_STEP if planner.before_start else 1
    return -steps * SLOTS_PER_STEP
