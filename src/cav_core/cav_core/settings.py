"""Every setting, declared once with its unit, range, default and meaning."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

FORMAT_VERSION = 2
MAX_VEHICLES = 500
MAX_DURATION = 86_400.0

Name = Annotated[str, Field(min_length=1, max_length=64)]
Topic = Annotated[str, Field(pattern=r"^/?[A-Za-z][A-Za-z0-9_]*(/[A-Za-z][A-Za-z0-9_]*)*$", max_length=128)]
Weight = Annotated[float, Field(ge=0, le=1e6)]
Coordinate = Annotated[float, Field(ge=-1e8, le=1e8)]
ACTUATORS = ("max_accel", "engine_accel", "delay", "accel_lag", "steer_lag")  # which a listed vehicle may set itself
Polygon = Annotated[tuple[tuple[Coordinate, Coordinate], ...], Field(min_length=3)]


def setting(default: Any, unit: str, meaning: str, low: float | None = None, high: float | None = None) -> Any:
    """Declare a setting. ``...`` as the default makes it required."""
    return Field(default, description=meaning, ge=low, le=high, json_schema_extra={"unit": unit} if unit else None)


class Section(BaseModel):
    """A group of settings. It cannot be changed, and takes no unknown key."""

    # Before 2.10, pydantic would warn at every start of a setting whose name begins with "model_".
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, protected_namespaces=()
    )


class RouteSettings(Section):
    """One lane, and the route that begins on it."""

    name: Name = setting(..., "", "What vehicles call this route.")
    points: tuple[tuple[Coordinate, Coordinate, Annotated[float, Field(gt=0, le=100)]], ...] = setting(
        ..., "m", "The lane's centre in driving order, as [x, y, width]. A smooth curve is laid through them."
    )
    start: float = setting(0.0, "m", "s at the first point. A route that joins another takes that one's s.", -1e6, 1e6)
    through: float | None = setting(None, "m", "s at which vehicles leave. Default: two lane widths before the end.")
    joins: Name | None = setting(None, "", "The route that this one merges into. Its last point is Q.")
    join_from: float | None = setting(None, "m", "P: s from which the lane line may be crossed.")


class RoadSettings(Section):
    """The map, unless it is one of the paper's junctions."""

    speed_limit: float = setting(22.2, "m/s", "The speed that vehicles want, and keep below.", 0.1, 70)
    routes: tuple[RouteSettings, ...] = setting((), "", "The lanes. Empty for a junction, which draws its own.")
    paved: tuple[Polygon, ...] = setting((), "m", "Paved polygons besides the routes' own lanes.")


class JunctionSettings(Section):
    """The paper's junctions, and their starts."""

    layout: Literal["t", "crossroads"] | None = setting(None, "", "The junction to draw in place of road.routes.")
    vehicles: int = setting(12, "", "Vehicles at the crossroads, filled rank by rank. A T-junction has three.", 1, 12)
    random: bool = setting(False, "", "Draw routes and starts from the seed.")
    width: float = setting(8.5, "m", "Width of each two-way road, W.", 0.5, 50)
    kerb_radius: float = setting(6.0, "m", "Radius of the corners. 0 gives the paper's sharp turns.", 0, 50)


class StartSettings(Section):
    """The random start, for a scenario that lists no vehicles."""

    per_route: int = setting(5, "", "Vehicles on each route in a random start, as far as they fit.", 0, 100)
    stretch: tuple[float, float] = setting((0.0, 100.0), "m", "The range of s in which they start.")
    spacing: tuple[Weight, Weight] = setting((15.0, 25.0), "m", "Range of the distance from centre to centre.")
    speed: tuple[Weight, Weight] = setting((11.11, 20.0), "m/s", "Range of the speed.")


class VehicleSettings(Section):
    """A body and its actuators."""

    length: float = setting(3.5, "m", "Length of the body, L_V.", 0.05, 30)
    width: float = setting(1.7, "m", "Width of the body, W_V.", 0.05, 5)
    wheelbase: float | None = setting(None, "m", "Axle to axle, about the centre. Default: the length.", 0.02, 30)
    max_accel: float = setting(7.0, "m/s²", "Limit on accelerating and on braking.", 0.1, 9.5)
    engine_accel: float | None = setting(2.4, "m/s²", "Limit on speeding up. null: max_accel alone.", 0.1, 9.5)
    min_speed: float = setting(0.0, "m/s", "The least speed setpoint that moves the vehicle.", 0, 5)
    max_steer: float = setting(0.5934, "rad", "Limit on the steering angle.", 0.05, 1.2)
    steer_rate: float | None = setting(0.7, "rad/s", "Limit on the steering rate. null: none.", 0.01, 100)
    delay: float = setting(0.0, "s", "Time from a command to the start of its effect.", 0, 1)
    accel_lag: float = setting(0.0, "s", "Time constant with which the acceleration follows its command.", 0, 2)
    steer_lag: float = setting(0.0, "s", "Time constant with which the steering follows its command.", 0, 2)
    integrator: Literal["midpoint", "euler"] = setting("midpoint", "", "How the model is stepped; euler is eq. 13.")


class PlantSettings(Section):
    """How the simulated automated vehicles differ from what their controllers are told. Only the world reads it."""

    speed_gain: float = setting(1.0, "", "A simulated car aims at this times its speed setpoint.", 0.5, 2)
    steer_offset: float = setting(0.0, "rad", "What it adds to every steering command.", -0.2, 0.2)
    lag_factor: float = setting(1.0, "", "Its two lags are this times their settings.", 0.1, 10)
    twist_gain: float = setting(1.0, "", "Its odometry gives this times its speed. -1: reversed, 0: missing.", -2, 2)
    odometry_noise: float = setting(0.0, "m", "Standard deviation of its odometry's position.", 0, 1)


def _as_for_vehicle(name: str) -> Any:
    """One of a vehicle's settings again, with its unit and range, for a car that may differ in it."""
    field = VehicleSettings.model_fields[name]
    low, high = field.metadata
    unit = field.json_schema_extra["unit"] if isinstance(field.json_schema_extra, dict) else ""
    return setting(None, str(unit), f"Default: vehicle.{name}.", low.ge, high.le)


class VehicleStart(Section):
    """One vehicle that is on the road from the start, or arrives."""

    id: Name = setting(..., "", "The vehicle's name.")
    route: Name = setting(..., "", "The route that it drives.")
    s: float = setting(..., "m", "Where its centre starts, along the route.", -1e6, 1e6)
    speed: float = setting(..., "m/s", "Speed at the start.", 0, 70)
    length: float | None = setting(None, "m", "Default: vehicle.length.", 0.05, 30)
    width: float | None = setting(None, "m", "Default: vehicle.width.", 0.05, 5)
    wheelbase: float | None = setting(None, "m", "Default: vehicle.wheelbase, scaled with the length.", 0.02, 30)
    driver: Literal["cav", "human"] = setting("cav", "", "Who drives.")
    cruise: float | None = setting(None, "m/s", "The speed that it wants. Default: the limit.", 0.1, 70)
    through: float | None = setting(None, "m", "s at which it leaves. Default: the route's.", -1e6, 1e6)
    max_accel: float | None = _as_for_vehicle("max_accel")
    engine_accel: float | None = _as_for_vehicle("engine_accel")
    delay: float | None = _as_for_vehicle("delay")
    accel_lag: float | None = _as_for_vehicle("accel_lag")
    steer_lag: float | None = _as_for_vehicle("steer_lag")


class PlannerSettings(Section):
    """The order, and the plan."""

    method: Name = setting("pairwise", "", "pairwise, consensus (Algorithm 2), or none to drive without a plan.")
    order: Name = setting("arrival", "", "Merge order: by expected arrival, or by position as in the paper.")
    revise_order: bool = setting(True, "", "Repair: a vehicle that cannot yield, or has waited long, goes first.")
    rounds: int = setting(33, "", "ADMM rounds of the first plan, one in each slot.", 1, 5000)
    before_start: bool = setting(False, "", "Make the first plan while the world stands still, as the paper does.")
    replan: bool = setting(True, "", "pairwise: plan again while driving, with one round every planner.interval steps.")
    interval: int = setting(1, "steps", "Time between two rounds, after the plan that begins the run.", 1, 3)
    horizon: int = setting(90, "steps", "Length of a plan, T_P¹.", 30, 300)
    lag: float = setting(0.1, "s", "Lag of the longitudinal model, T_l.", 0.01, 2)
    rho: float | None = setting(
        None, "", "Penalty ρ, and σ. Default: 4.5 for pairwise, Table II for consensus.", 1e-4, 1e4
    )
    relaxation: float = setting(1.85, "", "pairwise: over-relaxation α.", 0.1, 1.99)
    standstill_gap: float = setting(2.0, "m", "pairwise: planned gap from bumper to bumper at rest.", 0.01, 50)
    time_gap: float = setting(0.45, "s", "pairwise: what the planned gap grows by, times the speed.", 0, 5)
    free_accel: float = setting(
        2.0, "m/s²", "pairwise: acceleration from rest on a free road. Sets the speed cost.", 0.01, 9
    )
    metering: float | None = setting(
        1.6, "m/s²", "pairwise: on a long approach, wait far upstream, within this acceleration. null: off.", 0.01, 9
    )
    comfort_accel: float = setting(2.0, "m/s²", "Acceleration with which gaps are opened where there is time.", 0.01, 9)
    promise: float = setting(1.0, "s", "How long a partner's word that it yields is relied on.", 0.2, 10)
    patience: float = setting(4.0, "s", "How long to stand waiting for a vehicle that stands too.", 1, 600)
    safe_distance: float = setting(10.0, "m", "consensus: distance from centre to centre, d_S¹.", 0.01, 200)
    slot_length: float = setting(14.14, "m", "consensus: length of road in which each vehicle ends, L_f.", 0.01, 200)
    last_merge: float = setting(0.6, "s", "consensus: time from the last merge to the plan's end, c_0.", 0, 30)
    merge_interval: float = setting(0.7, "s", "consensus: time between two merges, c_1.", 0, 30)


class MpcSettings(Section):
    """DCIMPC. Each repair is a departure from the paper that can be switched off."""

    solver: Name = setting("daqp", "", "daqp, osqp, osqp_cold, ipopt, ld_ipopt or sqp.")
    max_solver_iterations: int = setting(4000, "", "The solver's iteration limit.", 1, 1_000_000)
    horizon: int = setting(30, "steps", "Prediction horizon, T_P².", 5, 100)
    iterations: int = setting(3, "", "Iterations in each step, T_iter.", 1, 3)
    settled: float = setting(0.0, "m", "Skip early iterations while a new solution moves less than this.", 0, 10)
    neighbours: int = setting(11, "", "Most vehicles to keep clear of at once.", 1, 64)
    position_weight: tuple[Weight, Weight] = setting((4.0, 6.0), "", "Q_X: along and across the path, or on x and y.")
    input_weight: tuple[Weight, Weight] = setting((1.0, 1.0), "", "Q_U: on acceleration and steering.")
    change_weight: tuple[Weight, Weight] = setting((1.0, 0.3), "", "M_f: on the changes of heading and speed.")
    final_weight: float = setting(10.0, "", "k_X and k_U: factor on the last step's weights.", 0, 1e6)
    clearance_weight: float = setting(8.0, "", "α: weight of the clearance that is missing.", 0, 1e6)
    clearance: float = setting(1.5, "m", "d_S²: clearance between the circles that cover two bodies.", 0, 50)
    lateral_weight: float = setting(0.1, "", "Repair: weight of the lateral acceleration. 0: off.", 0, 1e6)
    jerk_weight: float = setting(0.1, "", "Repair: weight of the jerk that is commanded. 0: off.", 0, 1e6)
    max_jerk: float | None = setting(3.8, "m/s³", "Repair: bound on the jerk that is planned. null: off.", 1, 1000)
    terms: tuple[Name, ...] = setting((), "", "Further cost terms, by the names of their entry points.")
    lateral_accel: float = setting(3.0, "m/s²", "Lateral acceleration that paths and speeds are laid out for.", 0.1, 9)
    grip: float | None = setting(9.0, "m/s²", "Repair: never steer for more lateral acceleration. null: off.", 0.1, 100)
    smooth_path: bool = setting(True, "", "Repair: change lane on a smooth path, not on a straight taper.")
    follow_path: bool = setting(True, "", "Repair: measure errors along and across the path; chase no lost plan.")
    road_edges: bool = setting(True, "", "Repair: keep the body between the road's edges.")
    limit_steer_rate: bool = setting(True, "", "Repair: plan within the steering rate.")
    forward_only: bool = setting(True, "", "Repair: never plan a speed below zero.")
    model_lags: bool = setting(True, "", "Repair: model each actuator's lag. false takes the longer one for a delay.")
    calibrate: bool = setting(True, "", "Repair: estimate the speed gain, the steering offset and the lags on the way.")


class GuardSettings(Section):
    """The safety layer."""

    enabled: bool = setting(True, "", "Repair: pass every command through the safety guard.")
    brake: float = setting(7.0, "m/s²", "Braking that is expected of a heard leader, and used in reply.", 0.1, 9.5)
    unheard_brake: float = setting(8.0, "m/s²", "That of a leader that is not heard, if it is above brake.", 0.1, 15)
    reaction: float = setting(0.3, "s", "Time after which the reply comes, besides the actuators' own.", 0.1, 3)
    margin: float = setting(1.0, "m", "Gap that is left after such a stop.", 0.01, 20)
    follower_brake: float = setting(
        6.0,
        "m/s²",
        "Braking that is relied on in a follower that announces none, if this vehicle has it too.",
        0.1,
        9.5,
    )
    follower_reaction: float = setting(0.3, "s", "How much later than this vehicle such a follower reacts.", 0, 5)

    def reaction_of(self, body: VehicleSettings, sensors: SensorSettings) -> float:
        """Seconds from a leader's braking to this body's own."""
        return self.reaction + body.delay + body.accel_lag + sensors.delay


class SensorSettings(Section):
    """What a vehicle sees."""

    range: float = setting(120.0, "m", "How far a vehicle sees. 0: it has no sensors.", 0, 1000)
    noise: float = setting(
        0.0, "m", "Standard deviation of a seen position; in m/s of a velocity, in m/s² of an acceleration.", 0, 5
    )
    delay: float = setting(0.0, "s", "Age of what is seen, in whole steps.", 0, 2)


class V2xSettings(Section):
    """The radio."""

    preset: Name | None = setting(
        None, "", "A radio from published studies: cv2x, cv2x_dense, its_g5 or its_g5_congested."
    )
    channel: Name = setting("radio", "", "The channel model.")
    range: float = setting(300.0, "m", "No packet gets further. 0: no radio.", 0, 10_000)
    loss: float = setting(0.0, "", "Share of packets lost at any distance.", 0, 1)
    delivery: tuple[tuple[Weight, Annotated[float, Field(ge=0, le=1)]], ...] = setting(
        (), "", "Share of the rest that arrives, as [distance in m, share], interpolated."
    )
    burst: float = setting(0.0, "s", "Mean length of a run of losses. 0: each packet is lost by itself.", 0, 60)
    latency: float = setting(0.0, "s", "Delay of each packet.", 0, 10)
    jitter: float = setting(0.0, "s", "The delay varies by up to this much either way.", 0, 10)
    max_age: float = setting(1.0, "s", "Older packets are dropped.", 0.1, 30)
    neighbours: int = setting(32, "", "Most senders to listen to; the nearest are kept.", 1, 256)
    abilities: bool = setting(True, "", "Repair: announce own speed, engine and brakes. false sends version 1 packets.")


class HumanSettings(Section):
    """Human drivers, who follow the Intelligent Driver Model (IDM)."""

    share: float = setting(0.0, "", "Share of humans in a random start and in traffic.", 0, 1)
    time_gap: float = setting(1.2, "s", "IDM time gap.", 0.1, 10)
    standstill_gap: float = setting(2.0, "m", "IDM gap at rest.", 0.01, 50)
    accel: float = setting(1.5, "m/s²", "IDM acceleration.", 0.01, 9)
    comfort_brake: float = setting(2.0, "m/s²", "IDM comfortable braking.", 0.01, 9)
    max_brake: float = setting(8.0, "m/s²", "Hardest braking.", 0.1, 9.5)
    merge_brake: float = setting(3.0, "m/s²", "Hardest braking that a merge may ask of anyone.", 0.01, 9)
    speed_spread: float = setting(0.1, "", "Desired speeds lie within this share of the limit.", 0, 0.9)


class FlowSettings(Section):
    """Endless traffic."""

    warm_up: float = setting(180.0, "s", "Time before which traffic measures count nothing.", 0, MAX_DURATION)
    truck_share: float = setting(0.0, "", "Share of trucks in traffic.", 0, 1)
    truck_size: tuple[float, float] = setting((12.0, 2.5), "m", "A truck's length and width.")


class WorldSettings(Section):
    """What the world reckons with where it places and moves vehicles. No controller reads it."""

    brake: float = setting(
        7.0, "m/s²", "Braking that starts and arrivals allow for, and that of a car with no command.", 0.1, 9.5
    )
    reaction: float = setting(0.3, "s", "Reaction time that they leave room for.", 0.1, 3)
    margin: float = setting(1.0, "m", "Gap that is left after such a stop.", 0.01, 20)
    comfort_accel: float = setting(2.0, "m/s²", "Braking with which they can slow for a bend or a leader.", 0.01, 9)
    lateral_accel: float = setting(3.0, "m/s²", "Lateral acceleration of starts, arrivals and human drivers.", 0.1, 9)
    standstill_gap: float = setting(2.0, "m", "Gap at rest with which an automated vehicle enters.", 0.01, 50)
    time_gap: float = setting(0.45, "s", "What that gap grows by, times the speed.", 0, 5)
    within_sight: bool = setting(True, "", "It enters no faster than lets it stop within sensors.range.")
    stall_time: float = setting(15.0, "s", "A run with no duration ends when nothing has moved for this long.", 1, 1800)


class RecordedVehicle(Section):
    """A vehicle that replays a track."""

    id: Name = setting(..., "", "The vehicle's name.")
    length: float = setting(..., "m", "Length of the body.", 0.05, 30)
    width: float = setting(..., "m", "Width of the body.", 0.05, 5)
    track: Annotated[tuple[tuple[float, Coordinate, Coordinate, float, float], ...], Field(min_length=2)] = setting(
        ..., "", "Rows of [time, x, y, heading, speed]. It is on the road from the first time to the last."
    )


class Event(Section):
    """A fault that one vehicle suffers."""

    time: float = setting(..., "s", "When it happens.", 0, MAX_DURATION)
    vehicle: Name = setting(..., "", "To whom.")
    do: Literal["brake", "radio_off", "sensors_off"] = setting(
        ..., "", "Brake unannounced to a lasting stop, lose the radio, or lose the sensors."
    )
    accel: float = setting(-6.0, "m/s²", "brake: how hard.", -9.5, -0.01)
    duration: float | None = setting(None, "s", "How long a loss lasts. Default: for good.", 0, MAX_DURATION)

    def lasts_at(self, time: float) -> bool:
        """Whether a loss has begun by this time, and not ended."""
        return self.time <= time and (self.duration is None or time < self.time + self.duration)


class CarSettings(Section):
    """What is not set for one car is taken from ``car``, and then from the default named here."""

    origin: Literal["start"] | tuple[Coordinate, Coordinate, float] | None = setting(
        None,
        "m, rad",
        "The odometry's origin in the map, as [x, y, yaw]; or start, if it reads zero at the vehicle's start. "
        "Default: the odometry's frame is map, or /tf leads there.",
    )
    point: Literal["centre", "rear_axle"] | None = setting(None, "", "What the odometry tracks. Default: centre.")
    smoothing: float | None = setting(None, "s", "Time constant of the filter on the position. Default: 0.2.", 0, 5)
    jump: float | None = setting(None, "m", "A jump in position that stops it. Default: half its length.", 0.01, 100)
    odom_topic: Topic | None = setting(None, "", "Default: odom, in the vehicle's namespace.")
    drive_topic: Topic | None = setting(None, "", "Default: drive, in the vehicle's namespace.")
    twist_topic: Topic | None = setting(None, "", "Where to send each command as a Twist too. Default: nowhere.")
    twist_stamped_topic: Topic | None = setting(None, "", "The same for a TwistStamped, on the node's own clock.")
    length: float | None = _as_for_vehicle("length")
    width: float | None = _as_for_vehicle("width")
    wheelbase: float | None = _as_for_vehicle("wheelbase")
    max_accel: float | None = _as_for_vehicle("max_accel")
    engine_accel: float | None = _as_for_vehicle("engine_accel")
    min_speed: float | None = _as_for_vehicle("min_speed")
    max_steer: float | None = _as_for_vehicle("max_steer")
    steer_rate: float | None = _as_for_vehicle("steer_rate")
    delay: float | None = _as_for_vehicle("delay")
    accel_lag: float | None = _as_for_vehicle("accel_lag")
    steer_lag: float | None = _as_for_vehicle("steer_lag")


class RosSettings(Section):
    """The processes of a run on ROS."""

    processes: Literal["vehicle", "node"] = setting("vehicle", "", "A process for each vehicle, or for each node.")
    restart: float | None = setting(None, "s", "Start a process that died again after this. Default: never.", 0, 600)
    pool: int = setting(12, "", "Vehicle processes that serve traffic. Arrivals queue while all are busy.", 1, 100)
    remote: tuple[Name, ...] = setting((), "", "Vehicles whose nodes are started elsewhere, by vehicle.launch.py.")


class Scenario(Section):
    """All settings of a run. The world and plug-ins get it whole, and a built-in core only a ``Briefing``."""

    version: int = setting(
        FORMAT_VERSION, "", "Version of the file format. A file that states none is of version 1.", 1, FORMAT_VERSION
    )
    preset: Name | None = setting(None, "", "paper or paper_script. Default: the method with all repairs.")
    seed: int = setting(0, "", "Seeds the start, the traffic, the radio and the sensors.", 0, 2**63 - 1)
    duration: float | None = setting(None, "s", "Default: until all are through or nothing moves.", 0.1, MAX_DURATION)
    clock: Literal["realtime", "strict", "lockstep"] = setting(
        "realtime", "", "On ROS: follow the wall clock but wait for late nodes, follow it strictly, or ignore it."
    )
    road: RoadSettings = RoadSettings()
    junction: JunctionSettings = JunctionSettings()
    start: StartSettings = StartSettings()
    vehicle: VehicleSettings = VehicleSettings()
    plant: PlantSettings = PlantSettings()
    world_model: WorldSettings = WorldSettings()
    vehicles: Annotated[tuple[VehicleStart, ...], Field(max_length=MAX_VEHICLES)] | None = setting(
        None, "", "Replaces the random start. May be the path of a CSV file with these columns."
    )
    recorded: tuple[RecordedVehicle, ...] = setting((), "", "Vehicles that replay a track, and react to nothing.")
    traffic: dict[Name, Annotated[float, Field(ge=0, le=20_000)]] = setting(
        {}, "1/h", "Vehicles that arrive at random, by route."
    )
    flow: FlowSettings = FlowSettings()
    humans: HumanSettings = HumanSettings()
    events: tuple[Event, ...] = setting((), "", "Faults that the run suffers.")
    planner: PlannerSettings = PlannerSettings()
    mpc: MpcSettings = MpcSettings()
    guard: GuardSettings = GuardSettings()
    sensors: SensorSettings = SensorSettings()
    v2x: V2xSettings = V2xSettings()
    external: tuple[Name, ...] = setting((), "", "Vehicles that a real driver moves on ROS, and the world follows.")
    car: CarSettings = CarSettings()
    cars: dict[Name, CarSettings] = setting({}, "", "The keys of car again, for single external vehicles by id.")
    ros: RosSettings = RosSettings()

    def car_of(self, name: str) -> CarSettings | None:
        """An external vehicle's settings, or None for any other."""
        if name not in self.external:
            return None
        return self.car.model_copy(update=self.cars.get(name, self.car).model_dump(exclude_none=True))

    def time_can_wait(self) -> bool:
        """Whether a run on ROS holds its time until late nodes have finished. A real car cannot be held."""
        return self.clock != "strict" and not self.external

    def body(self, start: VehicleStart) -> VehicleSettings:
        """One vehicle's settings: its own size and actuators where it has them, and the wheelbase filled in."""
        usual, car = self.vehicle, self.car_of(start.id)
        actuators = start.model_dump(include=set(ACTUATORS), exclude_none=True)
        if car:
            own = car.model_dump(include=set(VehicleSettings.model_fields), exclude_none=True)
            start, usual = start.model_copy(update=own), usual.model_copy(update=own | {"length": usual.length})
            if start.id in self.cars:
                actuators |= self.cars[start.id].model_dump(include=set(ACTUATORS), exclude_none=True)
        usual = usual.model_copy(update=actuators)
        length = start.length or usual.length
        wheelbase = start.wheelbase or length * (usual.wheelbase or usual.length) / usual.length
        return usual.model_copy(update={"length": length, "width": start.width or usual.width, "wheelbase": wheelbase})

    def reaction(self, body: VehicleSettings) -> float:
        """Seconds from a leader's braking to this body's own."""
        return self.guard.reaction_of(body, self.sensors)

    def cruise(self, start: VehicleStart) -> float:
        """The speed that a vehicle wants, in m/s."""
        return min(start.cruise or self.road.speed_limit, self.road.speed_limit)
