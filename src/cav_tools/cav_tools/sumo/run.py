"""One run of SUMO, put through the measures that judge this product."""

from __future__ import annotations

import cmath
import csv
import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from cav_core.settings import Scenario
from cav_tools.sumo import inputs
from cav_tools.sumo.network import write_network
from cav_tools.sumo.programs import run_program
from cav_tools.sumo.stops import add_stops
from merge_world.output.measures.traffic import TrafficMeasures
from merge_world.output.trace import Row
from merge_world.traffic.arrivals import Arrival

STATES, COLLISIONS, TRIPS = "states.csv", "collisions.xml", "trips.xml"
STATISTICS = "statistics.xml"


def run_sumo(folder: Path, scenario: Scenario, driver: str, junction: str) -> dict[str, Any]:
    """The ``traffic`` and ``contacts`` of a run's summary. SUMO's input and its own trip data stay in ``folder``."""
    due, duration = _set_up(folder, scenario, driver, junction), scenario.duration or 0
    options = {
        "configuration-file": inputs.CONFIGURATION,
        "fcd-output": STATES,
        "fcd-output.attributes": "speed,lane,odometer",
        "collision-output": COLLISIONS,
        "tripinfo-output": TRIPS,
        "precision": 5,
        "no-step-log": "true",
        "no-warnings": "true",
    }
    measures, scheduled = TrafficMeasures(scenario, due), {arrival.start.id: arrival.time for arrival in due}
    try:
        run_program("sumo", options, folder, timeout=60 + duration)
        for _, rows in itertools.groupby(_rows(folder / STATES, scenario, due), lambda row: row.time):
            measures.add(list(rows), scheduled)
    finally:
        (folder / STATES).unlink(missing_ok=True)
    measures.add([], scheduled, duration)
    collisions = ElementTree.parse(folder / COLLISIONS).iterfind("collision")
    pairs = {frozenset((collision.get("collider"), collision.get("victim"))) for collision in collisions}
    return {"traffic": measures.summary(len(due) - measures.vehicles), "contacts": len(pairs)}


def time_sumo(folder: Path, scenario: Scenario) -> float:
    """SUMO's own count of its seconds for each step of one vehicle, with its default driver and no output."""
    _set_up(folder, scenario, "default", "lane")
    options = {"configuration-file": inputs.CONFIGURATION, "statistic-output": STATISTICS, "no-step-log": "true"}
    run_program("sumo", options | {"duration-log.statistics": "true"}, folder, timeout=60 + (scenario.duration or 0))
    performance = ElementTree.parse(folder / STATISTICS).find("performance")
    assert performance is not None
    return 1 / float(performance.attrib["vehicleUpdatesPerSecond"])


def _set_up(folder: Path, scenario: Scenario, driver: str, junction: str) -> Sequence[Arrival]:
    folder.mkdir(parents=True)
    due, layout = inputs.demand(scenario), inputs.layout_of(scenario)
    write_network(folder, layout, with_zippers=junction == "zipper")
    inputs.write_demand(folder, scenario, layout, driver, due)
    inputs.write_configuration(folder, scenario)
    add_stops(folder, scenario, layout, driver, due)
    return due


def _rows(path: Path, scenario: Scenario, due: Sequence[Arrival]) -> Iterator[Row]:
    """SUMO's states as rows of a trace, on the centre of whichever lane SUMO has each vehicle in."""
    layout = inputs.layout_of(scenario)
    routes, graph = layout.road.routes, layout.road.graph
    vehicles = {str(number): (arrival.start, scenario.body(arrival.start)) for number, arrival in enumerate(due)}
    lanes = {}
    with path.open(newline="", encoding="utf-8") as file:
        for state in csv.DictReader(file, delimiter=";"):
            number = state.get("vehicle_id", "")
            if number not in vehicles:
                continue  # an empty road, or a vehicle that is through
            (start, body), name = vehicles[number], state["vehicle_lane"]
            if not name.startswith(":"):  # inside a junction it is still in the lane that it came from
                lanes[number] = layout.lane_names[name]
            s = start.s + float(state["vehicle_odometer"])
            point, tangent = graph.lanes[lanes[number]].pose(s)
            time, speed = float(state["timestep_time"]), float(state["vehicle_speed"])
            yield Row(
                time, start.id, point.real, point.imag, cmath.phase(tangent), speed, 0.0, 0.0, body.length, body.width,
                start.driver, start.route, s, "", graph.positions[lanes[number]].number,
            )  # fmt: skip
            if s >= routes[start.route].through_for(body.length, start.through):
                del vehicles[number], lanes[number]
