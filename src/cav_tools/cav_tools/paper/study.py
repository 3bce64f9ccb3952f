"""Which experiments the page needs, and their results by name."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from cav_core.arrays import Array
from cav_core.config.schema import declared
from cav_tools.paper.records import Drive, DriveRecord, Planning, PlanRecord, PlanTiming

Job = Drive | Planning | PlanTiming

PAPER = "preset=paper"
SOLVERS = {"osqp": "proposed", "osqp_cold": "OSQP-CS", "ipopt": "IPOPT", "ld_ipopt": "LD-IPOPT", "sqp": "SQP"}
NONLINEAR = ("ipopt", "ld_ipopt", "sqp")
SCENES = {"T": 3, "4": 4, "8": 8, "12": 12}  # the T-junction and the crossroads, with their vehicles
ALPHAS = (1, 2, 3, 4, 5, 8)  # the last is Table I's
FLEETS = range(3, 11)
ROUNDS = 33
TABLE_TWO, CONSTANT, PAIRWISE = "Algorithm 2, Table II", "Algorithm 2, ρ = σ = 0.1", "pairwise (default)"
PRESETS = {"default": (), "paper": (PAPER,), "paper_script": ("preset=paper_script",)}


def repairs() -> dict[str, tuple[str, ...]]:
    """The default, and the default with each repair switched off alone."""
    changes = ["planner.method=consensus", "planner.method=none", "planner.order=position", "planner.replan=false"]
    for key, node in declared().items():
        if node.get("description", "").startswith("Repair"):
            off = "false" if node["type"] == "boolean" else "null" if node.get("nullable") else int(node["minimum"])
            changes.append(f"{key}={off}")
    return {"default": (), **{change: (change,) for change in changes}}


@dataclass(frozen=True)
class Scope:
    """How much is run."""

    name: str
    plan_starts: int = 10
    long_rounds: int = 3000  # of Algorithm 2 with a constant penalty
    ramp_starts: int = 4
    braking_starts: int = 2
    crossroads: int = 12  # vehicles, where presets and repairs are compared
    small_repairs: bool = False  # try the repairs with four vehicles, and on the ramp alone
    nonlinear_seconds: tuple[float, float] | None = None  # of the T-junction and the crossroads; None: all
    duration: float | None = None  # cuts every drive short


FULL = Scope("full")
QUICK = Scope(
    "quick",
    plan_starts=2,
    long_rounds=1000,
    ramp_starts=1,
    braking_starts=1,
    crossroads=4,
    small_repairs=True,
    nonlinear_seconds=(3.5, 2),
)


@dataclass
class Study:
    scope: Scope
    results: dict[Job, Any] = field(default_factory=dict)

    def jobs(self) -> list[Job]:
        """Each once, and the slowest first, so that the processes end together."""
        return list(dict.fromkeys(self._jobs()))

    def _jobs(self) -> Iterator[Job]:
        yield from (self._junction(scene, solver) for solver in NONLINEAR for scene in reversed(SCENES))
        yield from (job for method in (CONSTANT, TABLE_TWO, PAIRWISE) for job in self._plans(method))
        yield from (self._junction(scene, solver) for solver in SOLVERS for scene in SCENES)
        yield from (self._alpha(alpha) for alpha in ALPHAS)
        yield from (self._junction(scene, None) for scene in ("T", "12"))
        for variants, small in ((PRESETS, False), (repairs(), self.scope.small_repairs)):
            for overrides in variants.values():
                yield from (job for jobs in self._situations(overrides, small).values() for job in jobs)
        yield from (PlanTiming(vehicles, PRESETS[preset]) for preset in ("paper", "default") for vehicles in FLEETS)

    def junction(self, scene: str, solver: str | None = "osqp") -> DriveRecord:
        """With the paper's preset and this solver. None gives the default preset."""
        record: DriveRecord = self.results[self._junction(scene, solver)]
        return record

    def alpha(self, alpha: int) -> DriveRecord:
        record: DriveRecord = self.results[self._alpha(alpha)]
        return record

    def ramp(self, preset: str) -> list[DriveRecord]:
        return self.situations(PRESETS[preset])["ramp"]

    def situations(self, overrides: tuple[str, ...], small: bool = False) -> dict[str, list[DriveRecord]]:
        return {name: [self.results[job] for job in jobs] for name, jobs in self._situations(overrides, small).items()}

    def plans(self, method: str) -> list[PlanRecord]:
        return [self.results[job] for job in self._plans(method)]

    def plan_ms(self, vehicles: int, preset: str) -> Array:
        times: Array = self.results[PlanTiming(vehicles, PRESETS[preset])]
        return times

    def _drive(self, source: str, *overrides: str, seed: int = 0) -> Drive:
        cut = [f"duration={self.scope.duration}"] if self.scope.duration else []
        return Drive(source, (*overrides, *cut), seed)

    def _junction(self, scene: str, solver: str | None) -> Drive:
        overrides = [] if scene == "T" else [f"junction.vehicles={SCENES[scene]}"]
        if solver:  # a nonlinear solver is built for this many neighbours, and should pay for no more
            overrides += [PAPER, f"mpc.solver={solver}", f"mpc.neighbours={SCENES[scene] - 1}"]
        only_compared = solver in NONLINEAR or (solver == "osqp_cold" and scene in ("4", "8"))
        if only_compared and self.scope.nonlinear_seconds:
            overrides.append(f"duration={self.scope.nonlinear_seconds[scene != 'T']}")
        return self._drive("t_junction" if scene == "T" else "crossroads", *overrides)

    def _alpha(self, alpha: int) -> Drive:
        weight = [] if alpha == ALPHAS[-1] else [f"mpc.clearance_weight={alpha}", "duration=10"]
        return self._drive("crossroads", "junction.vehicles=12", PAPER, *weight)

    def _plans(self, method: str) -> list[Planning]:
        if method == CONSTANT:
            return [Planning((PAPER, "planner.rho=0.1", f"planner.rounds={self.scope.long_rounds}"))]
        overrides = (PAPER, "planner.rounds=50") if method == TABLE_TWO else ("planner.rounds=50",)
        return [Planning(overrides, seed) for seed in range(self.scope.plan_starts)]

    def _situations(self, overrides: tuple[str, ...], small: bool) -> dict[str, list[Drive]]:
        scope, four = self.scope, "start.per_route=2"

        def ramps(starts: int, *situation: str) -> list[Drive]:
            return [self._drive("ramp", *situation, *overrides, seed=seed) for seed in range(starts)]

        braking = ramps(scope.braking_starts, four, "duration=10", "events=[{time: 3, vehicle: cav1, do: brake}]")
        if small:
            return {"ramp of 4": ramps(scope.ramp_starts, four), "hard braking": braking}
        crossroads = [self._drive("crossroads", f"junction.vehicles={scope.crossroads}", *overrides)]
        return {
            "ramp": ramps(scope.ramp_starts),
            "hard braking": braking,
            f"crossroads of {scope.crossroads}": crossroads,
        }
