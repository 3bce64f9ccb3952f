"""A car with no world, whose bridge has only a UDP socket. The test plays the on-board unit at the other end."""

import math
import socket
import sys
import time
from contextlib import closing

import pytest
from ros_rig import ROOT

from cav_core.messages import Plan
from cav_core.settings import V2xSettings
from cav_msgs import msg
from v2x_bridge.bridge import Bridge
from v2x_bridge.wire.datagram import datagram_of, packet_in

EXAMPLE = ROOT / "examples" / "driver"


@pytest.fixture
def unit():
    with closing(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)) as own:
        own.bind(("127.0.0.1", 0))
        own.settimeout(90)
        yield own


def start_car(rig, *parameters):
    parameters = (f"scenario:={EXAMPLE / 'two_cars.yaml'}", "world:=false", *parameters)
    arguments = ["-r", "__ns:=/cav1", *(word for each in parameters for word in ("-p", each))]
    return rig.start(sys.executable, "-m", "merge_world.ros.vehicle", "--ros-args", *arguments)


def test_datagrams_go_both_ways_pass_the_checks_and_can_be_recorded(rig, unit):
    port = unit.getsockname()[1]
    air, sent = rig.listen(msg.Packet, "/v2x/air"), rig.listen(msg.Packet, "/cav1/v2x_bridge/sent")
    received, inbox = rig.listen(msg.Packet, "/cav1/v2x_bridge/received"), rig.listen(msg.Plans, "/cav1/inbox/plans")
    start_car(rig, "v2x.address:=127.0.0.2", f"v2x.port:={port}", "v2x.peers:=['127.0.0.1']")
    rig.start(sys.executable, EXAMPLE / "driver.py", "cav1")
    datagram, car = unit.recvfrom(2000)
    assert packet_in(datagram).sender == "cav1" and packet_in(datagram).content[0].route == "main"
    playing = {}

    def send():
        slot = math.floor(30 * time.time())
        now = slot / 30
        plan = Plan("", "ramp", now, 60.0, 60.0, -6.0, 0.0, playing["speed"], 0.0, 4.0, now, now, 140.0, True)
        sender = Bridge(playing["name"], V2xSettings(packet_version=playing["version"]), "0")
        unit.sendto(datagram_of(sender.send(slot, 60 - 6j, [plan])[0]), car)
        unit.sendto(b"\0\1 no packet", car)

    playing.update(name="too_fast", version=2, speed=500.0)
    rig.node.create_timer(0.1, send)
    rig.hears("/cav1/v2x_bridge", "malformed")
    playing.update(name="old", version=1, speed=3.0)
    rig.hears("/cav1/v2x_bridge", "'old' sends version 1, and this vehicle version 2")
    rig.until(lambda: sent and any(message.senders for message in inbox) and "old" in {p.sender for p in received})
    assert {name for message in inbox for name in message.senders} == {"old"} and not air


def test_a_port_that_is_taken_is_refused(rig, unit):
    car = start_car(rig, "v2x.address:=127.0.0.1", f"v2x.port:={unit.getsockname()[1]}", "v2x.peers:=['127.0.0.2']")
    assert rig.finish(car) == 2


def test_a_run_whose_bridges_cannot_share_their_address_is_refused_before_it_makes_a_folder(invoke, tmp_path):
    unicast = "v2x={transport: udp, address: 127.0.0.5, peers: [127.0.0.6]}"
    result = invoke("up", "ramp", "--set", unicast, "--out", tmp_path / "run")
    assert result.exit_code == 2 and "cannot listen on 127.0.0.5" in result.output and not (tmp_path / "run").exists()
