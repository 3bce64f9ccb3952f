import socket
from xml.etree import ElementTree

import pytest

from cav_core.errors import InputError
from merge_world.ros import middleware
from merge_world.ros.middleware import check_middleware, local_discovery, room_for

CYCLONE_ON_HUMBLE = {"ROS_DISTRO": "humble", "RMW_IMPLEMENTATION": "rmw_cyclonedds_cpp"}
LOOPBACK = '<General><Interfaces><NetworkInterface name="lo"/></Interfaces></General>'


def test_cyclone_gets_room_for_every_process_and_the_users_own_settings_come_last():
    ours, theirs = room_for(11, {"CYCLONEDDS_URI": "file:///nowhere.xml"})["CYCLONEDDS_URI"].split(",")
    assert int(ElementTree.fromstring(ours).findtext("Domain/Discovery/MaxAutoParticipantIndex")) > 11
    assert theirs == "file:///nowhere.xml"
    assert room_for(11, {"CYCLONEDDS_URI": ours}) == {}


@pytest.mark.parametrize("in_a_file", [False, True])
def test_loopback_is_never_named_twice_to_cyclone(tmp_path, in_a_file):
    (tmp_path / "dds.xml").write_text(LOOPBACK)
    environment = CYCLONE_ON_HUMBLE | {"CYCLONEDDS_URI": (tmp_path / "dds.xml").as_uri() if in_a_file else LOOPBACK}
    assert local_discovery(environment) == ("ROS_LOCALHOST_ONLY", "0")
    with pytest.raises(InputError, match="export ROS_LOCALHOST_ONLY=0"):
        check_middleware(environment | {"ROS_LOCALHOST_ONLY": "1"})


@pytest.mark.parametrize("text", ["", f"<!-- {LOOPBACK} -->", LOOPBACK.replace('"lo"', '"wlo1"')])
def test_otherwise_discovery_is_kept_to_this_computer(text):
    assert local_discovery(CYCLONE_ON_HUMBLE | {"CYCLONEDDS_URI": text}) == ("ROS_LOCALHOST_ONLY", "1")


def test_zenoh_without_its_router_is_refused_with_the_line_that_starts_one(monkeypatch):
    environment = {"RMW_IMPLEMENTATION": "rmw_zenoh_cpp"}
    with socket.socket() as router:
        router.bind(("127.0.0.1", 0))
        monkeypatch.setattr(middleware, "ZENOH_ROUTER", router.getsockname())
        with pytest.raises(InputError, match="ros2 run rmw_zenoh_cpp rmw_zenohd"):
            check_middleware(environment)
        router.listen()
        check_middleware(environment)
