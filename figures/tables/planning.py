"""The first plan of the distributed methods, against a centralised solve of the same problem."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from statistics import median

from cav_tools.paper.first_plan import first_plan, ramp_start
from figures.job import Job, Result, Workplace
from figures.runs import assignments
from figures.scope import Scope, Settings
from figures.table import Column, Row, Table, from_rows
from figures.wording import seeds_in_words

VEHICLES, FEW_VEHICLES = 10, 2
METHODS: list[tuple[str, Settings, int, float]] = [  # label, settings, seeds, seconds for each
    ("Pairwise", {}, 100, 1.0),
    ("Pairwise with more rounds", {"planner.rounds": 66}, 100, 1.0),
    ("Algorithm 2 with a constant penalty", {"preset": "paper", "planner.rho": 0.1, "planner.rounds": 3000}, 1, 30.0),
]
NOTABLE_VIOLATION = 0.2  # m
NOTABLE_COST_ERROR = 1.0  # %


def plan(_place: Workplace, seed: int, vehicles: int, settings: Settings) -> Result:
    """Plan one start. The ``cost_error`` is in per cent, and None if the centralised solve finds no optimum."""
    planned = first_plan(ramp_start(seed, vehicles, assignments(settings)))
    problem, inputs = planned.problem, planned.inputs[-1]
    optimum = problem.solve()
    cost_error = None if optimum is None else 100 * abs(problem.cost(inputs) / problem.cost(optimum) - 1)
    return {"rounds": len(planned.inputs), "violation": problem.violation(inputs), "cost_error": cost_error}


def table(scope: Scope) -> Table:
    """Each method, on the paper's random starts."""
    vehicles = FEW_VEHICLES if scope.few_vehicles else VEHICLES
    rows = []
    for label, settings, count, seconds in METHODS:
        seeds = scope.seeds(count)
        jobs = [
            Job(f"{label}, seed {seed}", plan, {"seed": seed, "vehicles": vehicles, "settings": settings}, seconds)
            for seed in seeds
        ]
        given = ", ".join(f"`{assignment}`" for assignment in assignments(settings)) or "the default settings"
        rows.append(Row([label], jobs, f"{seeds_in_words(seeds)}, with {given}."))
    measures = [
        Column("Starts", len),
        _column("Starts with an optimum", "cost_error", len),
        _column("Rounds", "rounds", max),
        _column("Median violation (m)", "violation", median, 3),
        _column("Worst violation (m)", "violation", max, 3),
        _column(f"Violations above {NOTABLE_VIOLATION:g} m", "violation", _count_above(NOTABLE_VIOLATION)),
        _column("Median cost error (%)", "cost_error", median, 2),
        _column("Worst cost error (%)", "cost_error", max, 2),
        _column(f"Cost errors above {NOTABLE_COST_ERROR:g} %", "cost_error", _count_above(NOTABLE_COST_ERROR)),
    ]
    method = (
        f"Each seed draws a start of `ramp` with {vehicles} vehicles, which make their first plan while the world "
        "stands still. OSQP then solves the same problem for all vehicles at once. A start for which it finds no "
        "optimum has no cost error."
    )
    return from_rows(["Method"], measures, rows, method)


def _column(header: str, key: str, combine: Callable[[list[float]], float], decimals: int = 0) -> Column:
    def measure(plans: Sequence[Result]) -> float | None:
        values = [plan[key] for plan in plans if plan[key] is not None]
        return combine(values) if values else None

    return Column(header, measure, decimals)


def _count_above(bound: float) -> Callable[[list[float]], float]:
    return lambda values: sum(value > bound for value in values)
