"""Close encounters on three lanes, drawn from a seed. In each, a vehicle called `a` wants to pass a slow one."""

from __future__ import annotations

from collections.abc import Callable
from random import Random

from figures.scope import Settings

ROAD = [{"name": "main", "points": [[-200, 0, 3.5], [900, 0, 3.5]], "start": -200, "lanes": 3}]
DURATION = 12.0  # s
BRAKING_RUN_LASTS = 20.0  # s, in which those behind have to get round the vehicle that has stopped

SPEED = (18.0, 30.0)  # m/s, of the vehicle that wants to pass
SLOW = (0.45, 0.8)  # times that, of the slow one
TIME_GAP = (0.9, 2.0)  # s to the slow one, on top of what the difference in speed takes to shed
GENTLE_BRAKING = 2.5  # m/s²
ABREAST = (-8.0, 8.0)  # m by which the vehicle on the far side is ahead
BRAKING = (5.0, 7.0)  # m/s²
BRAKING_BEGINS = (0.3, 3.0)  # s
FAST = (36.0, 48.0)  # m/s
BEHIND = (10.0, 160.0)  # m


def one_gap(random: Random) -> Settings:
    """Two vehicles want the middle lane from opposite sides. In every fourth draw, the far one has a human driver."""
    speed, ahead = random.uniform(*SPEED), random.uniform(*ABREAST)
    far = _behind_a_slow_one(random, "b", 2, ahead, speed + random.uniform(-1, 0))
    if random.random() < 1 / 4:
        far[0] |= {"driver": "human"}
    return _settings([*_behind_a_slow_one(random, "a", 0, 0.0, speed), *far])


def braking_leader(random: Random) -> Settings:
    """The leader in the old lane or in the new one brakes to a stop, with a follower in each lane."""
    speed = random.uniform(*SPEED)
    vehicles = _behind_a_slow_one(random, "a", 0, 0.0, speed)
    vehicles.append(_car("ahead", 1, speed * random.uniform(*TIME_GAP), speed))
    vehicles += [_car(f"behind{lane}", lane, -speed * random.uniform(*TIME_GAP) - 10, speed) for lane in (0, 1)]
    for each in vehicles[2:]:
        each["cruise"] = each["speed"]
    time, accel = round(random.uniform(*BRAKING_BEGINS), 1), -round(random.uniform(*BRAKING), 1)
    event = {"time": time, "vehicle": random.choice(["before_a", "ahead"]), "do": "brake", "accel": accel}
    return _settings(vehicles) | {"events": [event], "duration": BRAKING_RUN_LASTS}


def fast_car(random: Random) -> Settings:
    """A human far above the limit, or in every third draw an automated vehicle at it, comes up in the middle lane."""
    speed, s = random.uniform(*SPEED), -random.uniform(*BEHIND)
    fast = _car("fast", 1, s, SPEED[1])
    if random.random() > 1 / 3:
        fast = _car("fast", 1, s, random.uniform(*FAST))
        fast |= {"driver": "human", "cruise": fast["speed"]}
    return _settings([*_behind_a_slow_one(random, "a", 0, 0.0, speed), fast])


KINDS: dict[str, Callable[[Random], Settings]] = {
    "Two want one gap": one_gap,
    "A leader brakes in mid-change": braking_leader,
    "A fast car comes from behind": fast_car,
}
RADIOS: dict[str, Settings] = {"Perfect": {}, "70 % loss": {"v2x.loss": 0.7}, "None": {"v2x.range": 0}}


def kind_of(seed: int) -> str:
    """The kinds take turns."""
    return list(KINDS)[seed % len(KINDS)]


def draw(seed: int) -> Settings:
    """What differs from the scenario ``motorway``."""
    return KINDS[kind_of(seed)](Random(seed))


def _settings(vehicles: list[Settings]) -> Settings:
    return {"road.routes": ROAD, "traffic": {}, "duration": DURATION, "vehicles": vehicles}


def _behind_a_slow_one(random: Random, name: str, lane: int, s: float, speed: float) -> list[Settings]:
    slow = speed * random.uniform(*SLOW)
    gap = speed * random.uniform(*TIME_GAP) + (speed - slow) ** 2 / (2 * GENTLE_BRAKING)
    return [_car(name, lane, s, speed), _car(f"before_{name}", lane, s + gap, slow) | {"cruise": round(slow, 2)}]


def _car(name: str, lane: int, s: float, speed: float) -> Settings:
    return {"id": name, "route": "main", "lane": lane, "s": round(s, 2), "speed": round(speed, 2)}
