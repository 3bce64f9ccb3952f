"""Whether the neighbours' plans are fresh enough to cooperate on."""

from __future__ import annotations

import math

from cav_core.briefing import Briefing
from cav_core.messages import Plan
from cav_core.timing import STEP
from cav_planner.order.timetable import point_of, position

# Each of these is in times planner.promise.
TOO_OLD, FRESH_AGAIN = 0.55, 0.4  # of the mean age that is measured
TOO_RARE, FREQUENT_AGAIN = 0.8, 0.55  # of the mean age that the losses let one fear
OLDEST = 1.5  # that one neighbour adds to the mean, since it may have left or switched its radio off
FORGOTTEN = 3.0  # the age at which it no longer counts
AGE_MEMORY, COUNT_MEMORY = 1.5, 4.0  # the time constants with which the past fades

BENEFIT_OF_DOUBT = 2  # plans that are taken to have arrived, where no proof is needed
NEAREST_SHARE = 1 / 3  # of v2x.neighbours: the bridge does not drop so near a sender for a nearer one


class Freshness:
    """Follows the mean age of the latest plan from each of the nearest neighbours within the sensors' range.

    Losses take seconds to show in that age. So it also counts the plans that arrive and those that are missed, from
    which the age will be  period · missed / arrived. Where a promise in vain would cost something, it takes one
    standard deviation off the arrivals, so a radio must prove itself. A good one does that with two plans.
    """

    def __init__(self, briefing: Briefing) -> None:
        self._promise, self._period = briefing.planner.promise, briefing.planner.interval * STEP
        self._reach, self._most = briefing.sensors.range, math.ceil(NEAREST_SHARE * briefing.v2x.neighbours)
        self._through = {name: route.through for name, route in briefing.road.routes.items()}
        self._latest: dict[str, Plan] = {}
        self._near: set[str] = set()
        self._time = 0.0  # of the last update
        self._begin_afresh()

    def _begin_afresh(self) -> None:
        self._mean_age: float | None = None  # s
        self._expected = self._arrived = 0.0  # plans from those that are near
        self._is_late = self._is_lossy = False

    @property
    def is_poor(self) -> bool:
        """Whether plans come too late or too seldom. It stays as it was while all who are heard are out of reach."""
        return self._is_late or self._is_lossy

    def hear(self, plan: Plan) -> None:
        """Take in a plan that the bridge has delivered."""
        self._latest[plan.sender] = plan
        if plan.sender in self._near:
            self._arrived += 1

    def expect(self) -> None:
        """Call it in each slot in which every planner sends."""
        self._expected += len(self._near)

    def update(self, now: float, point: complex, needs_proof: bool) -> None:
        """Call it in each exchange, with the vehicle's position."""
        promise, elapsed, self._time = self._promise, max(now - self._time, 0.0), now
        self._latest = {name: plan for name, plan in self._latest.items() if now - plan.time <= FORGOTTEN * promise}
        near = self._nearest(now, point)
        self._near = {plan.sender for plan in near}
        if near:
            self._judge_age(sum(min(now - plan.time, OLDEST * promise) for plan in near) / len(near), elapsed)
            self._judge_losses(elapsed, needs_proof)
        elif not self._latest:
            self._begin_afresh()
        elif self._expected <= self._arrived:  # it only lacked proof, and now nobody can give that
            self._is_lossy = False

    def _nearest(self, now: float, point: complex) -> list[Plan]:
        """By where they are now, if they have kept their speeds. One that is through has fallen silent for good."""
        distances = [
            (abs(point_of(plan, now) - point), name)
            for name, plan in self._latest.items()
            if position(plan, now) < self._through.get(plan.route, -math.inf)
        ]
        return [self._latest[name] for distance, name in sorted(distances)[: self._most] if distance <= self._reach]

    def _judge_age(self, age: float, elapsed: float) -> None:
        kept = math.exp(-elapsed / (AGE_MEMORY * self._promise))
        self._mean_age = age if self._mean_age is None else age + kept * (self._mean_age - age)
        self._is_late = self._mean_age > (FRESH_AGAIN if self._is_late else TOO_OLD) * self._promise

    def _judge_losses(self, elapsed: float, needs_proof: bool) -> None:
        kept = math.exp(-elapsed / (COUNT_MEMORY * self._promise))
        self._expected, self._arrived = kept * self._expected, kept * self._arrived
        missed = max(self._expected - self._arrived, 0.0)
        arrived = self._arrived + (-math.sqrt(self._arrived) if needs_proof else BENEFIT_OF_DOUBT)
        bound = (FREQUENT_AGAIN if self._is_lossy else TOO_RARE) * self._promise
        self._is_lossy = self._period * missed >= bound * arrived
