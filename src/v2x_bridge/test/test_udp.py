"""Real sockets, on loopback."""

import socket
from contextlib import ExitStack, closing

import pytest
from bridge_rig import scenario

from cav_core.errors import InputError
from v2x_bridge.udp import UdpSocket, endpoints


@pytest.fixture
def port():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.fixture
def opened(port):
    with ExitStack() as stack:
        yield lambda *more: stack.enter_context(closing(UdpSocket(scenario(f"v2x.port={port}", *more).v2x, None)))


def next_datagrams(receiver):
    for _ in range(1_000_000):
        if datagrams := receiver.receive():
            return datagrams
    return []


def test_by_default_it_stays_on_loopback_and_each_run_has_its_own_port():
    assert endpoints(scenario().v2x) == (("127.255.255.255", 6100), [("127.255.255.255", 6100)])
    assert [endpoints(scenario().v2x, domain)[0][1] for domain in (0, 5)] == [6101, 6106]


def test_all_on_a_broadcast_address_get_every_datagram_and_a_long_one_is_cut(opened):
    first, second, third = opened(), opened(), opened()
    assert not second.receive() and first.send(bytes(5000)) == ""
    assert next_datagrams(second) == next_datagrams(third) == [bytes(1399)]


def test_it_sends_to_its_peers_alone(opened, port):
    first = opened("v2x.address=127.0.0.2", f"v2x.peers=['127.0.0.3:{port}']")
    second, other = (opened(f"v2x.address=127.0.0.{n}", "v2x.peers=[127.0.0.2]") for n in (3, 4))
    first.send(b"there")
    second.send(b"back")
    assert (next_datagrams(second), next_datagrams(first), other.receive()) == ([b"there"], [b"back"], [])
    with pytest.raises(InputError, match=r"cannot listen on 127\.0\.0\.2:\d+: .*in use"):
        opened("v2x.address=127.0.0.2", "v2x.peers=[127.0.0.3]")


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("v2x.address=localhost", "v2x.address: 'localhost' is no IPv4 address"),
        ("v2x.address='::1'", "is no IPv4 address"),
        ("v2x.address=239.1.1.1", "multicast"),
        ("v2x.address=127.0.0.1", "nobody would hear this vehicle"),
        ("v2x.peers=['127.0.0.1:0']", "v2x.peers: '127.0.0.1:0' has no port"),
        ("v2x.peers=['127.0.0.1:²']", "has no port"),
        ("v2x.peers=[127.0.0.1]", "would not hear 127.0.0.1 answer"),
        ("v2x.peers=[127.0.0]", "v2x.peers: '127.0.0' is no IPv4 address"),
    ],
)
def test_an_address_that_cannot_work_is_refused(opened, override, words):
    with pytest.raises(InputError, match=words):
        opened(override)
