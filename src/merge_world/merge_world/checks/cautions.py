"""What is known to go wrong with a scenario, in words, for before the run."""

from __future__ import annotations

import math
from collections.abc import Iterator
from statistics import mean

from cav_core.config.retired import warnings_of
from cav_core.config.schema import declared
from cav_core.config.values import nearest
from cav_core.demand import HOUR, peak_demand
from cav_core.names import listed
from cav_core.road import road_of
from cav_core.settings import CAR, TRUCK, Scenario
from cav_core.timing import STEP
from merge_world.checks.assumptions import broken_assumptions
from merge_world.ros.processes import largest_pool
from merge_world.traffic.arrivals import departures, entry_of, kinds_of_arrival

FASTEST_PLAN = 1.25  # times the speed limit: a mean speed that no vehicle can even come near
SLOWEST_PLAN = 0.4  # share of its starting speed, below which the mean speed of a plan is no longer a merge
ROOMY = 1.5  # times the least distance between two vehicles, as the advice for planner.slot_length
SPARE_POOL = 1.5  # standard deviations of the number of vehicles on the road


def warnings_for(scenario: Scenario, on_ros: bool = False) -> list[str]:
    """A sentence on each. ``scenario`` has its vehicles listed."""
    pool = _small_pool(scenario) if on_ros else ()
    return [
        *pitfalls(scenario),
        *broken_assumptions(scenario),
        *_humans_at_junction(scenario),
        *_crossings_after_merge(scenario),
        *_unfit_sections(scenario),
        *_early_end(scenario),
        *_late_departures(scenario),
        *_misspelt_classes(scenario),
        *pool,
    ]


def pitfalls(scenario: Scenario) -> list[str]:
    """Those of the warnings that would spoil a comparison unnoticed."""
    return [*warnings_of(scenario.origin.dropped), *_as_published(scenario)]


def _as_published(scenario: Scenario) -> Iterator[str]:
    """What is known of the paper's presets."""
    if scenario.preset is None:
        return
    if not road_of(scenario).merges:
        yield f"The preset {scenario.preset} ignores the road's edges, so vehicles may cut a junction's corners."
        return
    plan_time = scenario.planner.horizon * STEP
    faults = []
    if scenario.preset == "paper":
        faults.append("with the weights of the paper's Table I, vehicles leave the road at the ramp")
    if scenario.planner.method == "consensus" and (scenario.duration or math.inf) > plan_time:
        faults.append(f"its only plan ends at {plan_time:g} s, after which vehicles may touch or leave the road")
    if faults:
        yield (
            f"The preset {scenario.preset} is known to go wrong: {', and '.join(faults)}. For a fair baseline, use "
            f"preset=paper_script with duration={plan_time:g}."
        )


def _humans_at_junction(scenario: Scenario) -> Iterator[str]:
    road = road_of(scenario)
    if road.has_lanes:  # such a road has no junction
        return
    merges = {name for route in road.routes.values() if route.merge for name in (route.name, route.merge.into)}
    humans = [
        start.id
        for start in (*(scenario.vehicles or ()), *kinds_of_arrival(scenario))
        if start.driver == "human" and start.route not in merges and road.meeting_point(start.route) is not None
    ]
    if humans:
        yield (
            "Junctions are not for humans, who have no radio and know no right of way, so the run may end in a "
            f"deadlock or a contact: {listed(dict.fromkeys(humans))}."
        )


def _crossings_after_merge(scenario: Scenario) -> Iterator[str]:
    road = road_of(scenario)
    for name, route in () if road.has_lanes else road.routes.items():
        if route.merge and (unknown := road.zones(route.merge.into).keys() - {name, *road.zones(name)}):
            yield (
                f"Vehicles from {name} agree on no order with those of a route that meets {route.merge.into} without "
                f"a lane change, so the run may end in a contact: {listed(sorted(unknown))}."
            )


def _unfit_sections(scenario: Scenario) -> Iterator[str]:
    """Algorithm 2 ends its only plan with each vehicle in its own section past Q, whatever its speed (eq. 4)."""
    planner, automated = (
        scenario.planner,
        [start for start in scenario.vehicles or () if start.driver == "cav" and not start.time],
    )
    merge = next(iter(road_of(scenario).merges), None)
    if planner.method != "consensus" or not merge or not automated:
        return
    time, limit = planner.horizon * STEP, scenario.road.speed_limit
    spacing = scenario.vehicle.length + scenario.guard.margin + limit * scenario.reaction(scenario.vehicle)
    is_unfit = scenario.guard.enabled and planner.slot_length < spacing
    for place, start in enumerate(sorted(automated, key=lambda start: start.s)):
        to_section = merge.end + place * planner.slot_length - start.s
        is_unfit |= (
            to_section > FASTEST_PLAN * limit * time
            or to_section + planner.slot_length < SLOWEST_PLAN * start.speed * time
        )
    if is_unfit:
        allowed = declared()["planner.horizon"]
        steps = round(mean(merge.end - start.s for start in automated) / limit / STEP)
        steps = min(max(steps, allowed["minimum"]), allowed["maximum"])
        yield (
            f"planner.method consensus plans once, for {time:g} s, into sections of {planner.slot_length:g} m just "
            "past the ramp's end. That does not suit this road and these speeds, so vehicles may brake hard or stop. "
            f"Use planner.method=pairwise, or try planner.horizon={steps}, "
            f"planner.slot_length={math.ceil(ROOMY * spacing)} and planner.safe_distance={math.ceil(spacing)}."
        )


def _early_end(scenario: Scenario) -> Iterator[str]:
    patience, stall_time = scenario.planner.patience, scenario.world_model.stall_time
    if scenario.duration is None and patience >= stall_time:
        yield (
            f"planner.patience is {patience:g} s, and the run ends once nothing has moved for {stall_time:g} s. Raise "
            "world_model.stall_time, or it may end while two vehicles still wait for each other."
        )


def _late_departures(scenario: Scenario) -> Iterator[str]:
    later, end = departures(scenario), scenario.duration or math.inf
    if too_late := [start.id for time, start in later if time > end]:
        yield f"The run ends at {end:g} s, before the time of these vehicles: {listed(too_late)}."
    automated = [start for _, start in later if start.driver == "cav"]
    if unplanned := [start.id for start in automated if (start.planner or scenario.planner.method) == "consensus"]:
        yield f"planner.method consensus plans once, at the start, and so without these vehicles: {listed(unplanned)}."


def _misspelt_classes(scenario: Scenario) -> Iterator[str]:
    used = {CAR, TRUCK, *(start.class_ for start in scenario.vehicles or ())}
    for name, each in scenario.classes.items():
        if name not in used and not each.share and (hint := nearest(name, (CAR, TRUCK))):
            yield f"classes.{name} is a class of its own, and no vehicle has it{hint}."


def _small_pool(scenario: Scenario) -> Iterator[str]:
    """By Little's law, the mean number on the road is the peak rate of arrivals times the length of a trip."""
    routes, busy = road_of(scenario).routes, 0.0
    for name, demand in scenario.traffic.items():
        hourly = peak_demand(demand, scenario.duration or math.inf)
        trip = (
            routes[name].through - max(routes[name].lane.start, entry_of(scenario, name))
        ) / scenario.road.speed_limit
        busy += hourly / HOUR * (1 - scenario.humans.share) * min(trip, scenario.duration or trip)
    needed = math.ceil(busy + SPARE_POOL * math.sqrt(busy))
    if needed > scenario.ros.pool:
        most = max(largest_pool(scenario), 0)
        advice = (
            f"Set ros.pool={needed}."
            if needed <= most
            else f"More than {most} may be too many for this computer or one ROS domain, so use sim or lighter traffic."
        )
        yield (
            f"ros.pool is {scenario.ros.pool}, and this traffic needs about {needed} vehicle processes. Arrivals will "
            f"queue while all are busy, so the run serves fewer vehicles than sim does. {advice}"
        )
