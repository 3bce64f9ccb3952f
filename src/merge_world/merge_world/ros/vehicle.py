"""A process with some or all of one vehicle's nodes: ``vehicle [planner] [mpc] [v2x_bridge] --ros-args ...``.

The namespace names the vehicle. The parameters are ``scenario``, ``world``, ``run``, ``set``, and any setting
by its key.
"""

from __future__ import annotations

import sys
from functools import cache

from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from cav_core.errors import InputError
from cav_core.ros.clock import SlotClock
from cav_core.ros.parameters import offer_settings, parameter, setting_overrides
from cav_core.ros.process import Process, run, take_turns
from cav_core.ros.vehicle_node import VehicleNode
from cav_core.settings import Scenario, VehicleStart
from cav_mpc.node import MpcNode
from cav_planner.node import PlannerNode
from merge_world.ros.chronicle import publish_scenario
from merge_world.ros.option_reads import announce_reads
from merge_world.ros.processes import NODES, prepare_for_ros
from merge_world.ros.seats import seats_of
from merge_world.traffic.arrivals import kinds_of_arrival
from v2x_bridge.node import BridgeNode

KINDS: dict[str, type[VehicleNode]] = {"mpc": MpcNode, "planner": PlannerNode, "v2x_bridge": BridgeNode}
OWN_PARAMETERS = {
    "scenario": ("ramp", "A YAML file, or a built-in name."),
    "world": (True, "Whether it follows a world. Otherwise it is a real car, on the system clock."),
    "run": ("", "The run whose ticks it follows. Empty: the first that it hears."),
    "set": ([], "Settings to change, each as KEY=VALUE."),
}


def serve(process: Process) -> int:
    """Run the nodes that the command line names until a signal comes, and return the exit status."""
    wanted = remove_ros_args(sys.argv)[1:] or NODES
    for name in set(wanted) - set(KINDS):
        raise InputError(f"there is no node {name!r}; allowed: {', '.join(NODES)}")
    nodes = {name: process.node(name) for name in KINDS if name in wanted}
    first = next(iter(nodes.values()))
    scenario, own = _settings(first)
    if own and "mpc" in nodes and own.id in (*scenario.external, *scenario.ros.remote):
        publish_scenario(first, scenario)  # its parameters may differ from the world's, and there may be no world
    clock = SlotClock(process, first, scenario, own, parameter(first, "world", True), parameter(first, "run", ""))
    members = [KINDS[name](node, _settings(node)[0], clock) for name, node in nodes.items()]
    clock.handover.connect()
    for member in members:
        announce_reads(member.node, member.scenario)
        offer_settings(member.node, member.scenario, OWN_PARAMETERS)
        member.renew(own or _any_arrival(scenario))  # the first core takes long to make, so do it now
    try:
        process.spin()
    finally:
        for member in members:
            if isinstance(member, MpcNode):
                member.close()
    return 0


def _any_arrival(scenario: Scenario) -> VehicleStart:
    return kinds_of_arrival(scenario)[0].model_copy(update={"id": "cav1"})


def _settings(node: Node) -> tuple[Scenario, VehicleStart | None]:
    overrides = (*parameter(node, "set", []), *setting_overrides(node, OWN_PARAMETERS))
    source, seat = parameter(node, "scenario", "ramp"), node.get_namespace().strip("/")
    scenario = _prepared(source, overrides)
    seats = seats_of(scenario)
    world = parameter(node, "world", True)
    if seat not in seats or not (world or seats[seat]):
        allowed = ", ".join(f"/{name}" for name, start in seats.items() if world or start)
        raise InputError(f"{source} has no automated vehicle for the namespace /{seat}; allowed: {allowed}")
    own = seats[seat]
    if own and not world:  # with no world, it can only be a real car
        scenario = scenario.model_copy(update={"external": (*scenario.external, own.id), "clock": "realtime"})
    return scenario, own


@cache
def _prepared(source: str, overrides: tuple[str, ...]) -> Scenario:
    return prepare_for_ros(source, overrides, None)


def main() -> None:
    """The entry point of a vehicle's process."""
    take_turns()  # a packet wakes every vehicle on the computer
    run(serve)


if __name__ == "__main__":
    main()
