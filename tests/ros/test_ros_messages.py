import json
import math
from collections import Counter

import numpy as np
import pytest
import shapely
from nav_msgs.msg import Odometry as OdometryMessage
from rclpy.serialization import deserialize_message, serialize_message
from visualization_msgs.msg import Marker

from cav_core.messages import Abilities, Blockage, LaneUse, Need, Plan, Sighting
from cav_core.road import road_of
from cav_core.ros import decode, encode
from cav_core.ros.serialised import TickReader, odometry_in
from cav_msgs import msg
from merge_world.loop import Loop
from merge_world.prepare import prepare
from merge_world.ros.markers import Intent, road_markers, scene_frame, vehicle_markers
from v2x_bridge.packet import pack
from v2x_bridge.transports import packet_message, packet_of
from v2x_bridge.wire.datagram import datagram_of, packet_in


@pytest.mark.parametrize("sender", ["a", "ab", "abc", "cav1", "Müller", "車" * 64])
def test_a_serialised_packet_is_within_its_size_and_the_radio_s_limit(sender):
    for length in (1, 2, 3, 4, *range(1100, 1400, 7), 5000):
        for packet in pack(sender, 12, 1 + 2j, 0, [bytes(range(256)).ljust(length, b"x")[:length]], 2):
            wire = serialize_message(packet_message(packet))
            assert packet.size - 3 <= len(wire) <= packet.size <= 1398
            assert len(datagram_of(packet)) > len(wire) - 4 and datagram_of(packet_in(wire)) == datagram_of(packet)
            back = packet_of(deserialize_message(datagram_of(packet), msg.Packet))
            assert (back.sender, back.payload, back.part, back.parts) == (
                sender,
                packet.payload,
                packet.part,
                packet.parts,
            )


def test_plans_of_different_sizes_come_back_as_they_were():
    numbers = np.random.default_rng(0).normal(size=11).tolist()
    plans = [
        Plan("a", "main", *numbers, True, ("x", "y"), 1.5, 3, ("z",), np.arange(5, dtype=np.float32) / 3),
        Plan("b", "ramp", *numbers[::-1], False, abilities=Abilities(22.2, 2.4, 7.0, 0.3)),
        Plan("c", "ramp", *numbers, True, (), 0.1, 9, ("a", "b"), np.ones(2, np.float32)),
        Plan(
            "d", "main", *numbers, True, pace=14.5, humans=(Sighting("ramp", 1, 2, 3, 4), Sighting("main", 5, 6, 7, 8))
        ),
        Plan("e", "main", *numbers, True, pace=11.0),
        Plan("f", "main", *numbers, True, lanes=LaneUse("main/2", blockage=Blockage("main", 900.5, 3.1))),
        Plan("g", "ramp", *numbers, True, lanes=LaneUse("ramp", "main", 412.125, Need.MUST)),
    ]
    back = decode.plans(deserialize_message(serialize_message(encode.plans(plans, 4)), msg.Plans))
    assert [plan._replace(values=None) for plan in back] == [plan._replace(values=None) for plan in plans]
    assert [plan.values.tolist() for plan in back] == [plan.values.tolist() for plan in plans]


def test_a_reference_comes_back_with_its_lane():
    heard = Overhearing()
    list(
        Loop(
            prepare("motorway_small", ["vehicles=[{id: a, route: main, lane: 2, s: 0, speed: 30}]", "duration=0.5"]),
            [heard],
        ).steps()
    )
    sent = heard.references["a"]
    back = decode.reference(deserialize_message(serialize_message(encode.reference(sent, 4)), msg.Reference))
    assert back.lane == sent.lane and sent.lane.startswith("main/")


def assert_rviz_takes(array):
    assert max(Counter((marker.ns, marker.id) for marker in array.markers).values()) == 1
    for marker in array.markers:
        pose, scale, colour, count = marker.pose, marker.scale, marker.color, len(marker.points)
        vectors = [pose.position, scale, *marker.points]
        assert all(math.isfinite(number) for each in vectors for number in (each.x, each.y, each.z))
        assert math.hypot(*(getattr(pose.orientation, axis) for axis in "xyzw")) == pytest.approx(1)
        assert marker.header.frame_id == "map" and 0 < colour.a <= 1
        assert {
            Marker.CUBE: min(scale.x, scale.y, scale.z) > 0 and not count,
            Marker.TEXT_VIEW_FACING: scale.z > 0 and marker.text.strip() and not count,
            Marker.LINE_STRIP: scale.x > 0 and count >= 2,
            Marker.LINE_LIST: scale.x > 0 and count and count % 2 == 0,
            Marker.TRIANGLE_LIST: min(scale.x, scale.y, scale.z) > 0 and count and count % 3 == 0,
        }[marker.type], marker.ns
    serialize_message(array)


class Overhearing:
    def __init__(self):
        self.references, self.trajectories = {}, {}

    def planner(self, name, output, _):
        self.references[name] = output.reference or self.references.get(name)

    def controller(self, name, output, _):
        self.trajectories[name] = output.trajectory or self.trajectories.get(name)

    def world(self, *_):
        pass

    radio = world


@pytest.mark.parametrize("name", ["ramp", "crossroads", "motorway_small"])
def test_markers_obey_rviz_and_show_the_road_and_every_vehicle(name):
    recorded = "recorded=[{id: r, length: 4, width: 2, track: [[0, 280, 0, 0, 1], [9, 289, 0, 0, 1]]}]"
    heard, groups = Overhearing(), set()
    simulation = Loop(prepare(name, ["duration=0.6", "junction.vehicles=4", recorded]), [heard])
    for world in simulation.steps():
        intents = {
            vehicle: Intent(heard.references[vehicle], heard.trajectories[vehicle], stack.bridge.neighbours)
            for vehicle, stack in simulation.stacks.items()
        }
        array = vehicle_markers(world, intents)
        assert_rviz_takes(array)
        groups |= {marker.ns for marker in array.markers}
        boxes = [(m.pose.position.x, m.pose.position.y) for m in array.markers if m.type == Marker.CUBE]
        assert boxes == [body.state[1:3] for body in world.bodies]
    assert groups >= {"bodies", "names", "references", "trajectories", "radio_links"}

    road = road_markers(world.road)
    assert_rviz_takes(road)
    corners = np.array([(point.x, point.y) for point in road.markers[0].points]).reshape(-1, 3, 2)
    drawn = shapely.union_all(shapely.polygons(corners))
    assert drawn.symmetric_difference(world.road.drivable).area < 0.01 * world.road.drivable.area


def test_markers_show_every_lane_line_merge_and_speed_limit():
    routes = json.loads(prepare("motorway").road.model_dump_json())["routes"]
    routes[0]["speed_limits"] = [[700, 20], [900, 30]]
    array = road_markers(road_of(prepare("motorway", [f"road.routes={json.dumps(routes)}"])))
    assert_rviz_takes(array)

    def bounds(group):
        drawn = [shapely.MultiPoint([(p.x, p.y) for p in m.points]) for m in array.markers if m.ns == group]
        return sorted(tuple(np.round(each.bounds, 2).tolist()) for each in drawn)

    assert np.array(bounds("lane_lines")) == pytest.approx(
        np.array(
            [(-20, 1.75, 1520, 1.75), (-20, 5.25, 1520, 5.25), (450, -1.75, 650, -1.75), (1050, -1.75, 1250, -1.75)]
        ),
        abs=0.1,
    )
    assert [round(left) for left, *_ in bounds("merges")] == [450, 1050]
    signs = [(m.text, round(m.pose.position.x)) for m in array.markers if m.ns == "speed_limits"]
    assert signs == [("20 m/s", 700), ("30 m/s", 900)]


def test_markers_of_a_road_in_utm_coordinates_are_exact_in_the_float32_that_rviz_draws_in():
    routes = json.loads(prepare("ramp").road.model_dump_json())["routes"]
    for route in routes:
        route["points"] = [(x + 690_123.4, y + 5_300_456.7, width) for x, y, width in route["points"]]
    road = road_of(prepare("ramp", [f"road.routes={json.dumps(routes)}"]))
    surface, (frame,) = road_markers(road).markers[0], scene_frame(road).transforms
    origin = surface.pose.position
    assert (origin.x, origin.y) == (frame.transform.translation.x, frame.transform.translation.y)
    corners = np.array([(point.x, point.y) for point in surface.points], np.float32).astype(float)
    drawn = shapely.union_all(shapely.polygons((corners + np.array([origin.x, origin.y])).reshape(-1, 3, 2)))
    assert drawn.symmetric_difference(road.drivable).area < 0.01 * road.drivable.area


@pytest.mark.parametrize("length", range(9))
def test_odometry_is_read_from_its_bytes_as_ros_reads_it(length):
    message = OdometryMessage(child_frame_id="b" * (2 * length % 7))
    encode.set_header(message.header, 12.3 - 2 * length, "m" * length)
    encode.set_pose(message.pose.pose.position, message.pose.pose.orientation, 691e3, -4.5, 3.0 - length)
    message.pose.covariance[:], message.twist.twist.linear.x, message.twist.twist.linear.y = 9.0, 17.25, 1.0
    assert odometry_in(serialize_message(message)) == decode.odometry(message)


def test_a_tick_is_read_anew_whenever_more_than_its_slot_has_changed():
    reader, usual = TickReader(), {"run": "one", "seats": ["a", "b"], "starts": ["", ""]}
    for slot, changes in [(-3, {}), (-2, {}), (7, {"blind": ["a"]}), (8, {"stops": 1}), (9, {}), (2**40, {})]:
        tick = msg.Tick(slot=slot, **usual, **changes)
        assert reader.read(serialize_message(tick)) == tick
