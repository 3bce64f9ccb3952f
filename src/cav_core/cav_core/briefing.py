"""What a vehicle's cores are told when they are built. All else must reach them by odometry, sensors or radio."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import lru_cache

from cav_core.messages import Abilities
from cav_core.road import Merge, Road, Route, road_of
from cav_core.road.merge_geometry import MergeGeometry, passing_room
from cav_core.settings import (
    GuardSettings,
    MpcSettings,
    PlannerSettings,
    Scenario,
    SensorSettings,
    V2xSettings,
    VehicleSettings,
    VehicleStart,
)
from cav_core.vehicle.abilities import abilities_of


@dataclass(frozen=True)
class Briefing:
    """One vehicle's name, map, body and settings. It holds no other vehicle, no event, and nothing of ``plant``."""

    name: str
    road: Road
    route: Route
    through: float  # m, the s at which it leaves
    body: VehicleSettings
    abilities: Abilities
    usual_abilities: Abilities  # what it assumes of a neighbour that announces none
    planner: PlannerSettings
    mpc: MpcSettings
    guard: GuardSettings
    sensors: SensorSettings
    v2x: V2xSettings
    has_policy: bool = False  # a policy or an agent chooses its acceleration and its lane changes, and not its plan
    chooses_side: bool = False  # that one also observes both adjacent lanes, and chooses between them
    _geometries: dict[Merge, MergeGeometry] = field(default_factory=dict, init=False, repr=False, compare=False)

    def geometry_at(self, s: float) -> MergeGeometry | None:
        """How this body can change lane at the merge that matters at s. None if its route has no merge."""
        merge = self.route.merge_at(s)
        return self._geometry(merge) if merge else None

    def end_of(self, lane: str) -> MergeGeometry | None:
        """How this body can leave a lane that ends. None if the lane goes on."""
        merge = self.road.graph.merge_of(lane)
        return self._geometry(merge) if merge else None

    def geometry_of(self, merge: Merge) -> MergeGeometry:
        """The same for any merge. It is worked out anew."""
        return MergeGeometry(merge, self.body, self.abilities.cruise, self.mpc.lateral_accel)

    def passing_room(self) -> float:
        """The gap, in m, that this body needs behind a standing vehicle in order to steer round it."""
        return passing_room(self.body, self.route.lane.width(self.route.lane.start))

    def _geometry(self, merge: Merge) -> MergeGeometry:
        if merge not in self._geometries:
            self._geometries[merge] = self.geometry_of(merge)
        return self._geometries[merge]


def briefing_of(scenario: Scenario, start: VehicleStart, is_agent: bool = False) -> Briefing:
    """The part of a scenario that one of its vehicles can know. An agent is given its actions from outside."""
    road, body, guard, sensors = road_of(scenario), _shared(scenario.body(start)), scenario.guard, scenario.sensors
    route, abilities = road.route_of(start), abilities_of(body, scenario.cruise(start), guard, sensors)
    return Briefing(
        name=start.id,
        road=road,
        route=route,
        through=route.through_for(body.length, start.through),
        body=body,
        abilities=abilities,
        usual_abilities=abilities_of(scenario.usual_body, road.speed_limit, guard, sensors),
        planner=scenario.planner.model_copy(update={"method": start.planner}) if start.planner else scenario.planner,
        mpc=scenario.mpc,
        guard=guard,
        sensors=sensors,
        v2x=scenario.v2x,
        has_policy=is_agent or scenario.policy.drives(start.id),
        chooses_side=scenario.policy.lanes,
    )


@lru_cache(maxsize=64)
def _shared(body: VehicleSettings) -> VehicleSettings:
    """One object for all equal bodies, so that it stays in the processor's cache."""
    return body
