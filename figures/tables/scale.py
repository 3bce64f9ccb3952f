"""What one vehicle computes and sends as the fleet grows."""

from __future__ import annotations

from statistics import fmean, median

from figures import columns, wording
from figures.job import Result
from figures.runs import simulation
from figures.scope import Scope, Settings
from figures.table import Column, Row, Table, from_rows

FLEETS, SMALL_FLEETS = (10, 50, 500), (2, 4)  # vehicles
REPEATS = 5
DURATION = 10.0  # s
SPEED = 22.2  # m/s
SPACING = 40.0  # m from centre to centre
LANE_WIDTH = 3.5  # m
APPROACH, ACCELERATION_LANE, EXIT = 500.0, 100.0, 300.0  # m, beginning ahead of the first vehicle
SPARE_ROAD = 10.0  # m behind the last vehicle, and beyond the exit
SECONDS_FOR_A_VEHICLE = 0.25  # of wall time, roughly
BYTES_IN_A_KB = 1000
COLUMNS = [
    columns.RUNS,
    columns.SAFE,
    Column("Whole step (ms)", lambda runs: median(_whole_step_ms(run["summary"]) for run in runs), 3),
    columns.from_summaries("Mean control step (ms)", "mpc_step_ms.mean", fmean, 2),
    columns.from_summaries("99th percentile (ms)", "mpc_step_ms.p99", fmean, 2),
    columns.from_summaries("Sent by a vehicle (kB/s)", "bytes_per_vehicle_s", lambda b: fmean(b) / BYTES_IN_A_KB, 1),
    columns.from_summaries("Real-time factor", "realtime_factor", fmean, 2),
]


def table(scope: Scope) -> Table:
    """A row for each size of the fleet."""
    rows = []
    for count in SMALL_FLEETS if scope.few_vehicles else FLEETS:
        seconds = SECONDS_FOR_A_VEHICLE * count
        jobs = [
            simulation(scope, f"A fleet of {count}", "ramp", _fleet(count), seed, seconds, timed=True)
            for seed in scope.seeds(REPEATS)
        ]
        rows.append(Row([str(count)], jobs))
    method = (
        f"The vehicles drive for {DURATION:g} s in one process, with the default settings. The whole step is the "
        f"median of the runs. The vehicles start at {SPEED:g} m/s and {SPACING:g} m apart, half of them on a straight "
        "main lane and half on a ramp beside it. "
        f"The acceleration lane begins at least {APPROACH:g} m ahead of the first. {wording.timed()} "
        f"{wording.judged(scope)}"
    )
    return from_rows(["Vehicles"], COLUMNS, rows, method)


def _whole_step_ms(summary: Result) -> float:
    """Of one vehicle, with the world and the files."""
    return 1e3 * summary["duration_s"] / summary["realtime_factor"] / summary["control_steps"]


def _fleet(count: int) -> Settings:
    """Two lanes side by side, in which the vehicles take turns."""
    vehicles = [
        {"id": f"cav{index + 1}", "route": "ramp" if index % 2 else "main", "s": index * SPACING / 2, "speed": SPEED}
        for index in range(count)
    ]
    join_from = count * SPACING / 2 + APPROACH
    lane_end = join_from + ACCELERATION_LANE
    through = lane_end + EXIT
    main = [[x, 0.0, LANE_WIDTH] for x in (-SPARE_ROAD, through + SPARE_ROAD)]
    ramp = [[x, -LANE_WIDTH, LANE_WIDTH] for x in (-SPARE_ROAD, lane_end)]
    routes = [
        {"name": "main", "points": main, "start": -SPARE_ROAD, "through": through},
        {"name": "ramp", "points": ramp, "joins": "main", "join_from": join_from},
    ]
    return {"duration": DURATION, "road.speed_limit": SPEED, "road.routes": routes, "vehicles": vehicles}
