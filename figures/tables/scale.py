"""What one vehicle computes and sends as the fleet grows."""

from __future__ import annotations

from statistics import fmean

from figures import columns, wording
from figures.runs import simulation
from figures.scope import Scope, Settings
from figures.table import Row, Table, from_rows

FLEETS, SMALL_FLEETS = (10, 50, 200), (2, 4)  # vehicles
SEED = 0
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
        job = simulation(scope, f"A fleet of {count}", "ramp", _fleet(count), SEED, seconds, timed=True)
        rows.append(Row([str(count)], [job]))
    method = (
        f"The vehicles drive for {DURATION:g} s in one process, with the default settings and seed {SEED}. They start "
        f"at {SPEED:g} m/s and {SPACING:g} m apart, half of them on a straight main lane and half on a ramp beside it. "
        f"The acceleration lane begins at least {APPROACH:g} m ahead of the first. {wording.timed()} "
        f"{wording.judged(scope)}"
    )
    return from_rows(["Vehicles"], COLUMNS, rows, method)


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
