"""Passenger cars with late and slow actuators, noisy sensors and a lossy radio, on ramps that the seed draws."""

from __future__ import annotations

from random import Random

from figures import columns, wording
from figures.runs import simulation
from figures.scope import Scope, Settings
from figures.table import Row, Table, from_rows
from figures.wording import Range, seeds_in_words, span

SEEDS_AS_STATED, SEEDS_WITH_FLAWS = 150, 50

# The road. Its lengths are times at the speed limit, so that a faster road is longer.
SPEED_LIMIT = (14.0, 36.0)  # m/s
LANE_WIDTH = (3.25, 3.75)  # m
ACCELERATION_LANE = (4.0, 7.0)  # s
EXIT = 5.0  # s from the end of the acceleration lane until a car is through
RAMP_OFFSET = 10.0  # m by which the ramp begins further out than it ends
RAMP_POINTS = 10  # on its bend, and as many again on the acceleration lane
SPARE_ROAD = 20.0  # m behind the last car, and beyond the exit

# The start
CARS_IN_A_LANE = (2, 4)
START_SPEED = (0.7, 1.0)  # times the speed limit
TIME_GAP = (1.5, 2.5)  # s from bumper to bumper
GENTLE_BRAKING = 3.0  # m/s²
STAGGER = 1.5  # s at the speed limit by which a lane's first car may start further back

# The cars
LENGTH, WIDTH, WHEELBASE = 4.5, 1.8, 2.7  # m
DELAY = (0.0, 0.3)  # s
ACCEL_LAG = (0.1, 0.5)  # s
STEER_LAG = (0.05, 0.3)  # s
SENSOR_NOISE = (0.0, 0.2)  # m
SENSOR_DELAYS = (0.0, 0.1, 0.2)  # s, in whole steps
SENSOR_RANGE = 200.0  # m, within which a car can stop from the highest speed limit
RADIO = "cv2x"

# The flaws that no controller is told of
SPEED_GAIN = (0.9, 1.1)
STEER_OFFSET = (-0.02, 0.02)  # rad
LAG_FACTOR = (0.7, 1.3)

# The emergency stop
BRAKING_EVERY = 3  # seeds
BRAKING = 7.0  # m/s²
BRAKING_BEGINS = (2.0, 10.0)  # s
BRAKING_RUN_LASTS = 30.0  # s


def table(scope: Scope) -> Table:
    """Cars with and without hidden flaws. The runs with an emergency stop have rows of their own."""
    rows = []
    for label, count, flawed in ("As stated", SEEDS_AS_STATED, False), ("With hidden flaws", SEEDS_WITH_FLAWS, True):
        for event, brakes in ("None", False), ("One car brakes to a stop", True):
            seeds = [seed for seed in scope.seeds(count) if _has_braking(seed) == brakes]
            jobs = [simulation(scope, f"Cars {label.lower()}", "ramp", draw(seed, flawed), seed) for seed in seeds]
            rows.append(Row([label, event], jobs))
    return from_rows(["Cars", "Event"], columns.DRIVING, rows, _method(scope))


def draw(seed: int, flawed: bool) -> Settings:
    """The settings of one run. A seed gives the same road, cars and event with and without the flaws."""
    random = Random(seed)
    limit = _uniform(random, SPEED_LIMIT)
    cars = _draw_lane(random, "main", limit) + _draw_lane(random, "ramp", limit)
    settings: Settings = {
        "road.speed_limit": limit,
        "road.routes": _draw_routes(random, limit, begin=min(car["s"] for car in cars) - SPARE_ROAD),
        "vehicles": cars,
        "vehicle": {"length": LENGTH, "width": WIDTH, "wheelbase": WHEELBASE},
        "sensors.range": SENSOR_RANGE,
        "sensors.noise": _uniform(random, SENSOR_NOISE),
        "sensors.delay": random.choice(SENSOR_DELAYS),
        "v2x.preset": RADIO,
    }
    if _has_braking(seed):
        time, car = round(random.uniform(*BRAKING_BEGINS), 1), random.choice(cars)
        settings["events"] = [{"time": time, "vehicle": car["id"], "do": "brake", "accel": -BRAKING}]
        settings["duration"] = BRAKING_RUN_LASTS
    if flawed:
        settings["plant.speed_gain"] = _uniform(random, SPEED_GAIN)
        settings["plant.steer_offset"] = _uniform(random, STEER_OFFSET)
        settings["plant.lag_factor"] = _uniform(random, LAG_FACTOR)
    return settings


def _has_braking(seed: int) -> bool:
    return seed % BRAKING_EVERY == 0


def _uniform(random: Random, values: Range) -> float:
    return round(random.uniform(*values), 3)


def _draw_lane(random: Random, route: str, limit: float) -> list[Settings]:
    """A lane's cars from the front to the back. The acceleration lane begins at s = 0."""
    cars: list[Settings] = []
    for number in range(1, random.randint(*CARS_IN_A_LANE) + 1):
        speed = round(limit * random.uniform(*START_SPEED), 2)
        if cars:
            ahead = cars[-1]
            longer_stop = max(speed**2 - ahead["speed"] ** 2, 0.0) / (2 * BRAKING)
            s = ahead["s"] - LENGTH - speed * random.uniform(*TIME_GAP) - longer_stop
        else:
            s = -(limit**2) / (2 * GENTLE_BRAKING) - limit * random.uniform(0.0, STAGGER)
        actuators = {"delay": DELAY, "accel_lag": ACCEL_LAG, "steer_lag": STEER_LAG}
        car = {"id": f"{route}{number}", "route": route, "s": round(s, 2), "speed": speed}
        cars.append(car | {key: _uniform(random, values) for key, values in actuators.items()})
    return cars


def _draw_routes(random: Random, limit: float, begin: float) -> list[Settings]:
    """A straight main lane from x = ``begin``, and a ramp that nears it on a parabola and is beside it from x = 0."""
    width = _uniform(random, LANE_WIDTH)
    lane_end = round(limit * random.uniform(*ACCELERATION_LANE), 2)
    through = round(lane_end + limit * EXIT, 2)
    shares = [index / RAMP_POINTS for index in range(RAMP_POINTS, 0, -1)]
    bend = [(begin * share, -width - RAMP_OFFSET * share**2) for share in shares]
    beside = [(lane_end * index / RAMP_POINTS, -width) for index in range(RAMP_POINTS + 1)]
    main = [(begin, 0.0), (through + SPARE_ROAD, 0.0)]

    def points(centre: list[tuple[float, float]]) -> list[list[float]]:
        return [[round(x, 3), round(y, 3), width] for x, y in centre]

    return [
        {"name": "main", "points": points(main), "start": round(begin, 3), "through": through},
        {"name": "ramp", "points": points(bend + beside), "joins": "main", "join_from": 0.0},
    ]


def _method(scope: Scope) -> str:
    return (
        f"The cars as stated run with {seeds_in_words(scope.seeds(SEEDS_AS_STATED))}, and those with hidden flaws with "
        f"{seeds_in_words(scope.seeds(SEEDS_WITH_FLAWS))}. Each seed draws a scenario uniformly from the ranges below. "
        f"{wording.judged(scope)}\n\n"
        f"- The speed limit is {span(SPEED_LIMIT)} m/s, and the lanes are {span(LANE_WIDTH)} m wide.\n"
        f"  The acceleration lane takes {span(ACCELERATION_LANE)} s at the speed limit.\n"
        f"- Each lane has {span(CARS_IN_A_LANE)} cars, at {span(START_SPEED)} times the limit. The first can stop at "
        f"{GENTLE_BRAKING:g} m/s² before the acceleration lane.\n"
        f"  Each other car starts {span(TIME_GAP)} s behind its leader, and further back if it needs longer to stop.\n"
        f"- A car is {LENGTH:g} m long and {WIDTH:g} m wide, with a wheelbase of {WHEELBASE:g} m. Its commands act "
        f"after {span(DELAY)} s.\n"
        f"  Its acceleration lags by {span(ACCEL_LAG)} s, and its steering by {span(STEER_LAG)} s.\n"
        f"- The sensors reach {SENSOR_RANGE:g} m, with {span(SENSOR_NOISE)} m of noise and up to "
        f"{max(SENSOR_DELAYS):g} s of delay. The radio is `{RADIO}`.\n"
        f"- If the seed is a multiple of {BRAKING_EVERY}, one car brakes unannounced at {BRAKING:g} m/s², from a time "
        f"of {span(BRAKING_BEGINS)} s.\n"
        f"  Such a run's `duration` is {BRAKING_RUN_LASTS:g} s.\n"
        f"- The hidden flaws are a `plant.speed_gain` of {span(SPEED_GAIN)}, a `plant.steer_offset` of "
        f"{span(STEER_OFFSET)} rad,\n"
        f"  and a `plant.lag_factor` of {span(LAG_FACTOR)}."
    )
