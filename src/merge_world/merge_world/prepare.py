"""Turns what a user asked for into a scenario that is ready to run, or refuses it before anything starts."""

from __future__ import annotations

import traceback
from collections.abc import Sequence
from pathlib import Path

from cav_core import plugins
from cav_core.config.scenario import load_scenario
from cav_core.errors import InputError
from cav_core.names import ros_name
from cav_core.options import with_noted_options
from cav_core.road import road_of
from cav_core.settings import MAX_VEHICLES, Scenario
from cav_mpc.assembly import cost_terms
from cav_mpc.control.linearisation import linearisation
from merge_world.checks.declarations import check_classes, check_detectors, check_name
from merge_world.checks.fit import check_fit
from merge_world.checks.overlaps import check_overlaps
from merge_world.checks.starts import check_starts
from merge_world.parts import check_parts
from merge_world.traffic.starts import with_vehicles
from v2x_bridge.udp import endpoints

MAX_ROUTES = 64


def prepare(source: str | Path, overrides: Sequence[str] = (), seed: int | None = None) -> Scenario:
    """The scenario of ``load_scenario`` with its vehicles listed, and every name in it checked."""
    return checked_as(source, load_scenario(source, overrides, seed))


def ready(scenario: Scenario | str | Path) -> Scenario:
    """``checked`` for a scenario, and ``prepare`` for a file or a built-in name."""
    return checked(scenario) if isinstance(scenario, Scenario) else prepare(scenario)


def checked_as(source: str | Path, scenario: Scenario) -> Scenario:
    """``checked``, with the scenario's source named in a refusal."""
    try:
        return checked(scenario)
    except InputError as error:
        raise InputError(f"{source}: {error}") from error


def checked(scenario: Scenario) -> Scenario:
    """``prepare`` for a scenario that is loaded already."""
    scenario = with_noted_options(scenario)
    check_parts(scenario)
    _check_terms(scenario)
    _check_ranges(scenario)
    _check_lanes(scenario)
    check_overlaps(road_of(scenario))
    endpoints(scenario.v2x)
    scenario = with_vehicles(scenario)
    check_classes(scenario)
    check_detectors(scenario)
    check_starts(scenario)
    _check_ids(scenario)
    check_fit(scenario)
    return scenario


def _check_terms(scenario: Scenario) -> None:
    """A cost term is called only to build the problem, so a fault in it shows now."""
    for term in cost_terms(scenario):
        try:
            linearisation(scenario.vehicle, scenario.mpc, (term,))
        except plugins.UnfitAnswer as error:
            raise InputError(f"mpc.terms {term.name!r} returned {error}") from error
        except plugins.FAULTS as error:
            where = traceback.extract_tb(error.__traceback__)[-1]
            raise InputError(
                f"mpc.terms: the problem cannot be built with {term.name}: "
                f"{type(error).__name__}: {error} ({where.filename}, line {where.lineno})"
            ) from error


def _check_ranges(scenario: Scenario) -> None:
    routes = scenario.road.routes
    if len(routes) > MAX_ROUTES:
        raise InputError(f"road.routes: there are {len(routes)}; allowed: {MAX_ROUTES}")
    if len(scenario.recorded) > MAX_VEHICLES:
        raise InputError(f"recorded: there are {len(scenario.recorded)} vehicles; allowed: {MAX_VEHICLES}")
    if scenario.vehicles is None and scenario.start.per_route * len(routes) > MAX_VEHICLES:
        raise InputError(f"start.per_route: that is too many on {len(routes)} routes; allowed: {MAX_VEHICLES} in all")
    for key in ("stretch", "spacing", "speed"):
        low, high = getattr(scenario.start, key)
        if low > high:
            raise InputError(f"start.{key}: {low:g} is above {high:g}; allowed: [lowest, highest]")


def _check_lanes(scenario: Scenario) -> None:
    """The method as published knows one lane change, and its packets name no lane."""
    methods = {scenario.planner.method, *(start.planner for start in scenario.vehicles or ())}
    unfit = {
        f"preset: {scenario.preset}": scenario.preset is not None,
        "planner.method: consensus": "consensus" in methods,
        "v2x.packet_version: 1": not scenario.v2x.is_compact,
        "mpc.smooth_path: false": not scenario.mpc.smooth_path,
        "mpc.follow_path: false": not scenario.mpc.follow_path,
    }
    for setting, is_set in unfit.items():
        if is_set and road_of(scenario).has_lanes:
            raise InputError(f"{setting} is for single lanes; on a road with several, leave it at its default")


def _check_ids(scenario: Scenario) -> None:
    holders: dict[str, str] = {}
    for key, vehicles in (("vehicles", scenario.vehicles or ()), ("recorded", scenario.recorded)):
        for name in (vehicle.id for vehicle in vehicles):
            check_name(key, "id", name)
            shared = ros_name(name)
            if shared in holders:
                raise InputError(
                    f"{key}: {holders[shared]!r} and {name!r} would share the ROS name /{shared}; "
                    "allowed: ids that differ in their letters or digits"
                )
            holders[shared] = name
