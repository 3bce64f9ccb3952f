"""The settings of the world. No core is told these."""

from __future__ import annotations

from itertools import pairwise
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BeforeValidator, Discriminator, Field, Tag

from cav_core.settings.declaring import MAX_DURATION, Coordinate, Name, Section, Weight, setting

MAX_DEMAND, MAX_PAIRS = 20_000, 10_000


def _in_order(pairs: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
    for (earlier, _), (later, _) in pairwise(pairs):
        if later < earlier:
            raise ValueError(
                f"has the time {later:g} after {earlier:g}; allowed: [time, vehicles an hour] by rising time"
            )
    return pairs


def _in_pairs(entries: Any) -> Any:
    for entry in entries:
        if not isinstance(entry, list | tuple):
            raise ValueError("has a list of single values; allowed: one number, or pairs as in [[0, 900], [600, 1800]]")
    return entries


def _form(demand: Any) -> str:
    return "pairs" if isinstance(demand, list | tuple) else "number"


def _zero_if_none(demand: Any) -> Any:
    """So that a demand is false if it brings nobody."""
    return demand if _form(demand) == "number" or any(hourly for _, hourly in demand) else 0.0


_Hourly = Annotated[float, Field(ge=0, le=MAX_DEMAND)]
_PAIRS_IN_WORDS = f"a list of up to {MAX_PAIRS} pairs of a time from 0 to {MAX_DURATION:g} s and such a number"
_Pairs = Annotated[
    tuple[tuple[Annotated[float, Field(ge=0, le=MAX_DURATION)], _Hourly], ...],
    Field(min_length=1, max_length=MAX_PAIRS, json_schema_extra={"words": _PAIRS_IN_WORDS}),
    BeforeValidator(_in_pairs),
    AfterValidator(_in_order),
]
Demand = Annotated[
    Annotated[_Hourly, Tag("number")] | Annotated[_Pairs, Tag("pairs")],
    Discriminator(_form),
    AfterValidator(_zero_if_none),
]


class StartSettings(Section):
    """The random start, for a scenario that lists no vehicles."""

    per_route: int = setting(5, "", "The vehicles on each route, spread over its lanes, as far as they fit.", 0, 100)
    stretch: tuple[float, float] = setting((0.0, 100.0), "m", "The lowest and the highest s at which a vehicle starts.")
    spacing: tuple[Weight, Weight] = setting(
        (15.0, 25.0), "m", "The least and the greatest distance from one vehicle's centre to the next."
    )
    speed: tuple[Weight, Weight] = setting((11.11, 20.0), "m/s", "The lowest and the highest speed at the start.")


class PlantSettings(Section):
    """How the simulated automated vehicles differ from what their controllers are told. Only the world reads it."""

    speed_gain: float = setting(
        1.0, "", "The factor by which a simulated car drives faster than its speed setpoint.", 0.5, 2
    )
    steer_offset: float = setting(
        0.0, "rad", "The angle that a simulated car adds to every steering command.", -0.2, 0.2
    )
    lag_factor: float = setting(
        1.0, "", "The factor by which a simulated car's two lags exceed their settings.", 0.1, 10
    )
    twist_gain: float = setting(
        1.0, "", "The factor on the speed in the odometry. -1 reverses it, and 0 leaves it out.", -2, 2
    )
    odometry_noise: float = setting(0.0, "m", "The standard deviation of the position in the odometry.", 0, 1)


class WorldSettings(Section):
    """What the world assumes when it starts a vehicle, lets one arrive, or moves a human. No controller reads it."""

    brake: float = setting(
        7.0,
        "m/s²",
        "The braking for which starts and arrivals leave room. A car that gets no commands also brakes this hard.",
        low=0.1,
        high=9.5,
    )
    reaction: float = setting(0.3, "s", "The reaction time for which starts and arrivals leave room.", 0.1, 3)
    margin: float = setting(1.0, "m", "The gap that starts and arrivals keep in reserve after such a stop.", 0.01, 20)
    comfort_accel: float = setting(
        2.0,
        "m/s²",
        "A vehicle starts or arrives slowly enough to need no more braking than this for a bend or a leader.",
        low=0.01,
        high=9,
    )
    lateral_accel: float = setting(
        3.0, "m/s²", "The lateral acceleration that limits the speed of starts, arrivals and human drivers.", 0.1, 9
    )
    standstill_gap: float = setting(
        2.0, "m", "The gap that an automated arrival needs to a standing vehicle ahead.", 0.01, 50
    )
    time_gap: float = setting(
        0.45, "s", "An automated arrival needs this time, multiplied by its speed, in addition to that gap.", 0, 5
    )
    within_sight: bool = setting(
        True, "", "Whether an automated arrival enters slowly enough to stop within sensors.range."
    )
    stall_time: float = setting(
        15.0, "s", "A run without a duration ends when nothing has moved for this long.", 1, 1800
    )


class FlowSettings(Section):
    """Endless traffic."""

    warm_up: float = setting(180.0, "s", "The time at the start that the traffic measures leave out.", 0, MAX_DURATION)
    truck_share: float = setting(0.0, "", "The share of trucks among the arrivals.", 0, 1)


class Detector(Section):
    """An induction loop across all lanes of a route. It counts into detectors.csv."""

    name: Name = setting(..., "", "The detector's name.")
    route: Name = setting(..., "", "The route on which it lies.")
    s: float = setting(..., "m", "Its distance along that route.", -1e6, 1e6)


class RecordedVehicle(Section):
    """A vehicle that replays a track."""

    id: Name = setting(..., "", "The vehicle's name.")
    length: float = setting(..., "m", "The length of its body.", 0.05, 30)
    width: float = setting(..., "m", "The width of its body.", 0.05, 5)
    track: Annotated[tuple[tuple[float, Coordinate, Coordinate, float, float], ...], Field(min_length=2)] = setting(
        ..., "", "Rows of [time, x, y, heading, speed]. It is on the road from the first time to the last."
    )


class Event(Section):
    """A fault that one vehicle suffers."""

    time: float = setting(..., "s", "The time at which the event happens.", 0, MAX_DURATION)
    vehicle: Name = setting(..., "", "The id of the vehicle to which it happens.")
    do: Literal["brake", "radio_off", "sensors_off"] = setting(
        ..., "", "The vehicle is braked to a stop without warning, loses its radio, or loses its sensors."
    )
    accel: float = setting(-6.0, "m/s²", "The acceleration with which a brake event stops the vehicle.", -9.5, -0.01)
    duration: float | None = setting(
        None,
        "s",
        "How long the braked vehicle stands, or the radio or the sensors stay off. Default: for the rest of the run.",
        low=0,
        high=MAX_DURATION,
    )

    def lasts_at(self, time: float) -> bool:
        """Whether a loss has begun by this time, and not ended."""
        return self.time <= time and (self.duration is None or time < self.time + self.duration)


class RosSettings(Section):
    """The processes of a run on ROS."""

    processes: Literal["vehicle", "node"] = setting(
        "vehicle", "", "Whether there is one process for each vehicle, or one for each node."
    )
    restart: float | None = setting(
        None, "s", "The time after which a process that died is started again. Default: never.", 0, 600
    )
    pool: int = setting(
        12, "", "The number of vehicle processes that serve endless traffic. Arrivals wait while all are busy.", 1, 100
    )
    remote: tuple[Name, ...] = setting((), "", "The vehicles whose nodes you start elsewhere, with vehicle.launch.py.")
