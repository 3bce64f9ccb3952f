"""Brake events as SUMO's stops. An event has a time and a stop has a place, so a trial run finds that place."""

from __future__ import annotations

import csv
from collections.abc import Sequence
from pathlib import Path

from cav_core.settings import Event, Scenario
from cav_core.timing import STEP
from cav_tools.sumo import inputs
from cav_tools.sumo.files import Attributes
from cav_tools.sumo.layout import Layout
from cav_tools.sumo.programs import run_program
from merge_world.traffic.arrivals import Arrival
from merge_world.traffic.brake_events import BrakeEvents

TRIAL = "trial.csv"
NOTICE = 1.5  # s at its speed that SUMO wants, besides the braking distance, between a departure and a stop


def add_stops(folder: Path, scenario: Scenario, layout: Layout, driver: str, due: Sequence[Arrival]) -> None:
    """Write the demand again for each event in turn, with a stop where its braking would end."""
    numbers = {arrival.start.id: number for number, arrival in enumerate(due)}
    stops: dict[object, list[Attributes]] = {}
    last: dict[int, tuple[str, float]] = {}  # the lane and the s of each vehicle's latest stop
    for event in BrakeEvents(scenario.events).events:
        number = numbers.get(event.vehicle)
        if number is None or not (state := _state_at(folder, scenario, number, event)):
            continue
        start, speed = due[number].start, float(state["vehicle_speed"])
        body, lane = scenario.body(start), layout.lane_names[state["vehicle_lane"]]
        own_brake = min(scenario.humans.comfort_brake if start.driver == "human" else inputs.DECEL, body.max_accel)
        way = float(state["vehicle_odometer"]) + speed**2 / (2 * -event.accel)
        s = start.s + max(way, NOTICE * speed + speed**2 / (2 * own_brake))
        if s >= layout.road.route_of(start).through_for(body.length, start.through):
            continue
        if number not in last or s > last[number][1]:
            last[number] = lane, s
        lane, front = last[number][0], last[number][1] + body.length / 2
        edge, index = layout.place(lane, front)
        duration = (scenario.duration or 0) if event.duration is None else event.duration
        place = {"lane": f"{edge.name}_{index}", "endPos": f"{min(front, edge.end) - edge.start:.3f}"}
        stops.setdefault(number, []).append({**place, "friendlyPos": "true", "duration": max(duration, STEP)})
        inputs.write_demand(folder, scenario, layout, driver, due, stops)


def _state_at(folder: Path, scenario: Scenario, number: int, event: Event) -> dict[str, str] | None:
    """SUMO's first state of a vehicle in a lane from the event's time on. None if it is not on the road by the end."""
    options = {
        "configuration-file": inputs.CONFIGURATION,
        "fcd-output": TRIAL,
        "fcd-output.attributes": "speed,lane,odometer",
        "device.fcd.explicit": number,
        "device.fcd.begin": event.time,
        "no-step-log": "true",
        "no-warnings": "true",
    }
    try:
        run_program("sumo", options, folder, timeout=60 + (scenario.duration or 0))
        with (folder / TRIAL).open(newline="", encoding="utf-8") as file:
            own = (state for state in csv.DictReader(file, delimiter=";") if state.get("vehicle_id") == str(number))
            return next((state for state in own if not state["vehicle_lane"].startswith(":")), None)
    finally:
        (folder / TRIAL).unlink(missing_ok=True)
