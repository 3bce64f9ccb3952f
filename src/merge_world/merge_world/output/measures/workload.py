"""What the vehicles' own software spent and reported: time, failures and the guard's interventions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from cav_core.messages import ControlStatus, PlanStatus
from merge_world.output.measures.tally import Tally

MILLISECONDS = 1e3  # in a second
P99 = 0.99


@dataclass(slots=True)
class Account:
    """What is open for one vehicle on the road."""

    status: ControlStatus | None = None
    step_seconds: float = 0.0
    plan_seconds: float = 0.0


class Workload:
    """Keeps an account for each automated vehicle on the road, and totals for all."""

    def __init__(self) -> None:
        self.accounts: dict[str, Account] = {}
        self._step, self._plan = Tally(), Tally()
        self._guard: Counter[str] = Counter()
        self._failures = {"mpc": 0, "planner": 0}

    def present(self, names: Iterable[str]) -> None:
        """The automated vehicles of this step. What comes late from any other is dropped."""
        accounts = {name: self.accounts.pop(name) if name in self.accounts else Account() for name in names}
        for account in self.accounts.values():
            if account.plan_seconds:
                self._plan.add(MILLISECONDS * account.plan_seconds)
        self.accounts = accounts

    def controller(self, name: str, status: ControlStatus | None, seconds: float) -> None:
        """A step's iterations are spread over slots, and the last of them brings the status."""
        if account := self.accounts.get(name):
            account.step_seconds += seconds
            if status:
                self._step.add(MILLISECONDS * account.step_seconds)
                account.step_seconds, account.status = 0.0, status
                if not status.solver_ok:
                    self._failures["mpc"] += 1
                if status.guard:
                    self._guard[status.guard] += 1

    def planner(self, name: str, status: PlanStatus, seconds: float) -> None:
        """One round, and the seconds that it took."""
        self._failures["planner"] += not status.solver_ok
        if status.first and (account := self.accounts.get(name)):
            account.plan_seconds += seconds

    def summary(self) -> dict[str, Any]:
        """Closes every account."""
        self.present(())
        steps, guarded = self._step.count, sum(self._guard.values())
        return {
            "mpc_step_ms": {"mean": self._step.mean, "p99": self._step.quantile(P99)},
            "plan_ms": self._plan.mean,
            "control_steps": steps,
            "solver_failures": self._failures,
            "guard": {"steps": guarded, "share": guarded / steps if steps else None, "rules": dict(self._guard)},
        }
