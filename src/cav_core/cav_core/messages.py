"""What the cores exchange, as plain data. Times are absolute, in seconds; positions are in the map frame.

s is the distance along a route, in m. A point in the plane is the complex number x + iy. P is the s from which a lane
that ends may be left, and Q is the s at which it ends. Numbers of equations are those of the paper in CITATION.cff.

Nobody changes a message once it is made, though not all are frozen, which takes time. In process, all receivers
share one object. Whatever is float32 in a ROS message is rounded by its sender, so that a run is the same with and
without ROS.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from cav_core.arrays import Array, points_of
from cav_core.decisions import Decision


class Odometry(NamedTuple):
    """The state of the body's centre at one time."""

    time: float
    x: float
    y: float
    heading: float  # rad
    speed: float  # m/s

    @property
    def point(self) -> complex:
        """The position, x + iy."""
        return complex(self.x, self.y)

    @property
    def pose(self) -> tuple[float, float, float]:
        """x, y and the heading."""
        return self.x, self.y, self.heading

    @property
    def vector(self) -> tuple[float, float, float, float]:
        """X of eq. 10: x, y, the heading and the speed."""
        return self.x, self.y, self.heading, self.speed


class Command(NamedTuple):
    """As in AckermannDrive: reach ``speed``, changing it by no more than ``accel`` (0: as fast as possible)."""

    time: float
    speed: float  # m/s
    accel: float  # m/s², never negative
    steer: float  # rad, positive to the left


@dataclass(slots=True, eq=False)
class Objects:
    """What a vehicle's sensors see."""

    time: float
    tracks: Array  # (n,) numbers that stay with an object, and say nothing of who it is
    table: Array  # (n, 7) x, y, heading, speed, accel, length, width


class Abilities(NamedTuple):
    """What a vehicle announces of itself, so that the others leave it the room and the time that it needs."""

    cruise: float  # m/s, the speed that it wants
    engine_accel: float  # m/s², the most with which it speeds up
    brake: float  # m/s², with which it answers a leader's braking
    reaction: float  # s from a leader's braking to its own, with allowances for slow brakes and sensor noise

    def stopping_distance(self, speed: float) -> float:
        """v · reaction + v² / 2 brake, in m."""
        return speed * self.reaction + speed**2 / (2 * self.brake)


@dataclass(slots=True, eq=False)
class Trajectory:
    """A controller's nominal trajectory: its state at ``time`` and at each step after it."""

    sender: str
    route: str
    time: float
    iteration: int  # of DCIMPC: 1 and 2 are the early ones, 3 gives the command, and 0 is before the start
    s: float  # m along the route, at the first state
    x: float
    y: float
    length: float
    width: float
    states: Array  # (n, 4) float32: x and y from the point above, heading, speed
    abilities: Abilities | None = None

    @property
    def points(self) -> Array:
        """The positions (n,) in the map."""
        return points_of(self.states) + complex(self.x, self.y)


class Sighting(NamedTuple):
    """A vehicle that a planner sees and does not hear, and so takes for a human's. It is as of that plan's time."""

    route: str  # on whose first lane it is
    s: float
    speed: float
    length: float
    arrival: float  # when it is expected at the merge


class Need(IntEnum):
    """How much a vehicle needs the lane that it asks for."""

    CHOICE = 0  # it can do without
    MUST = 1  # its own lane ends, or is blocked
    CROSSING = 2  # its body is over the lane line already


class Blockage(NamedTuple):
    """A vehicle that stands with a free road ahead of it. Those who hear of it pass that on."""

    lane: str
    s: float
    time: float  # when somebody last saw it


class LaneUse(NamedTuple):
    """On a road with several lanes: a vehicle's lane and the one that it asks for, as the lane graph names them."""

    lane: str  # that its centre is in
    target: str = ""  # empty while it keeps its lane
    entry: float = 0.0  # the s by which it needs its gap in the target
    need: Need = Need.CHOICE
    blockage: Blockage | None = None  # the nearest ahead that it knows of


class Plan(NamedTuple):
    """What a planner tells the others: where it is, its place in the order, and its part of an ADMM round."""

    sender: str
    route: str
    time: float  # of the state that follows
    s: float  # m along the route
    x: float
    y: float
    heading: float
    speed: float
    accel: float
    length: float
    ticket: float  # s on the run's clock; the lower ticket goes first
    arrival: float  # when it is due at the merge, behind those before it
    waiting_line: float  # the s up to which it can wait for a gap; its route's start if it has no lane change left
    on_plan: bool  # False: something holds it back, so expect nothing of it
    leaders: tuple[str, ...] = ()  # the vehicles that it promises to yield to
    anchor: float = 0.0  # the time at which the plan begins
    round: int = 0  # 0: no ADMM data
    partners: tuple[str, ...] = ()
    values: Array = np.empty(0, np.float32)  # float32; the method sets the layout
    abilities: Abilities | None = None
    pace: float = 0.0  # m/s at which it means to reach the merge, among humans; 0: as fast as it may
    humans: tuple[Sighting, ...] = ()  # the nearest that it sees
    lanes: LaneUse | None = None


# The fields that are single numbers, in the order in which packets and ROS messages carry them.
TRAJECTORY_FIELDS = ("time", "iteration", "s", "x", "y", "length", "width")
PLAN_FIELDS = (
    *("time", "s", "x", "y", "heading", "speed", "accel", "length"),
    *("ticket", "arrival", "waiting_line", "on_plan", "anchor", "round"),
)


@dataclass(slots=True, eq=False)
class Reference:
    """What a planner asks of its own controller."""

    time: float  # when it was issued
    anchor: float  # the time of the first sample
    s: Array  # (n,) one sample a step; empty while there is no plan
    line: Array | Callable[[Array], tuple[Array, Array]]  # its ``points``, or the ``Path.at`` that gives them
    leaders: tuple[str, ...]  # vehicles on other routes that this one has promised to yield to
    followers: tuple[str, ...]  # vehicles that have promised to yield to this one
    followers_until: tuple[float, ...]  # when each of those promises ends
    lane: str = ""  # on a road with several: the one to be in

    @property
    def points(self) -> Array:
        """The samples (n,) on the route, eq. 9. Only onlookers need them."""
        return self.line(self.s)[0] if callable(self.line) else self.line


@dataclass(slots=True, eq=False)
class Inbox:
    """What a bridge hands over in one slot: the latest new message of each kind from each sender."""

    slot: int
    trajectories: tuple[Trajectory, ...] = ()
    plans: tuple[Plan, ...] = ()


class PlanStatus(NamedTuple):
    """How a planner's round went."""

    time: float
    first: bool  # whether the round belongs to this vehicle's first plan
    round: int
    cost: float  # this vehicle's share
    violation: float  # m by which a gap of its own is broken; pairwise: 0 after the first plan; consensus: NaN
    solver_ok: bool


class ControlStatus(NamedTuple):
    """How a control step went."""

    time: float
    state: str  # "driving", or why the vehicle is held or stopped
    solver_ok: bool
    solver_iterations: int
    guard: str  # the guard's rule that changed the command, or ""
    planned: bool  # whether it followed a plan
    by_radio: bool = False  # no objects have ever come, so it knows of others only what it hears
    error: str = ""  # a plug-in's first failure: a line that names it, then the traceback
    decisions: tuple[Decision, ...] = ()  # those that changed in this step
    heard: tuple[str, ...] = ()  # whose trajectories have arrived since the last step


class RadioStatus(NamedTuple):
    """What a bridge has sent since it took on its vehicle, and how busy it finds the channel."""

    slot: int
    packets: int
    bytes: int
    airtime: float  # s
    max_packet_bytes: int
    busy_ratio: float  # NaN in a bag of the first release, which also has no packets and no airtime
    error: str = ""  # the channel model's first failure: a line that names it, then the traceback
