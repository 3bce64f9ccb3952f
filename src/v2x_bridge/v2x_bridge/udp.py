"""The socket through which a bridge exchanges datagrams, and the addresses that its settings name."""

from __future__ import annotations

import socket
from ipaddress import IPv4Address

from cav_core.errors import InputError
from cav_core.settings import V2xSettings
from cav_core.settings.on_board import LOOPBACK_BROADCAST, USUAL_PORT
from v2x_bridge.packet import MAX_PACKET_BYTES
from v2x_bridge.reception import MAX_HELD

HIGHEST_PORT = 65_535
BUFFER = 4 << 20  # bytes that it asks the system to hold between two slots
Endpoint = tuple[str, int]


def endpoints(settings: V2xSettings, domain: int | None = None) -> tuple[Endpoint, list[Endpoint]]:
    """Where to listen, and where to send. Raises ``InputError`` for a text that is no such place.

    A run with a world gives its ROS ``domain``, so that two runs on one computer do not hear each other.
    """
    port = settings.port or USUAL_PORT + (0 if domain is None else 1 + domain)
    own, peers = (_address("v2x.address", settings.address), port), []
    for peer in settings.peers:
        address, colon, number = peer.partition(":")
        if colon and not (number.isascii() and number.isdigit() and 0 < int(number) <= HIGHEST_PORT):
            raise InputError(f"v2x.peers: {peer!r} has no port after its colon; allowed: 1 to {HIGHEST_PORT}")
        peers.append((_address("v2x.peers", address), int(number) if colon else port))
    for address, _ in peers:
        if own[0] == LOOPBACK_BROADCAST != address:
            raise InputError(
                f"v2x.peers: a bridge that listens on {LOOPBACK_BROADCAST} would not hear {address} answer; set "
                "v2x.address to this computer's own address"
            )
    return own, list(dict.fromkeys(peers)) or [own]


def _address(key: str, text: str) -> str:
    try:
        address = IPv4Address(text)
    except ValueError:
        raise InputError(f"{key}: {text!r} is no IPv4 address; allowed: four numbers, as in 198.51.100.255") from None
    if address.is_multicast:
        raise InputError(f"{key}: {text} is a multicast group; allowed: a broadcast address, or one computer's")
    return str(address)


class UdpSocket:
    """It never blocks. Several on one computer can share a broadcast address, and then each gets every datagram."""

    def __init__(self, settings: V2xSettings, domain: int | None) -> None:
        """``domain`` is as for ``endpoints``. Raises ``InputError`` if it cannot listen, or would reach nobody."""
        own, self._peers = endpoints(settings, domain)
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self._listen(own, has_peers=bool(settings.peers))
        except InputError:
            self.close()
            raise

    def send(self, datagram: bytes) -> str:
        """To every peer. Returns why the system refused one, or ""."""
        problem = ""
        for address, port in self._peers:
            try:
                self._socket.sendto(datagram, (address, port))
            except OSError as error:
                problem = f"it cannot send to {address}:{port}: {error.strerror}"
        return problem

    def receive(self) -> list[bytes]:
        """What has come since the last call. One that is too long is cut, so that the checks will refuse it."""
        datagrams: list[bytes] = []
        try:
            while len(datagrams) < MAX_HELD:
                datagrams.append(self._socket.recv(MAX_PACKET_BYTES + 1))
        except OSError:  # there is no more
            pass
        return datagrams

    def close(self) -> None:
        """Give the port back."""
        self._socket.close()

    def _listen(self, own: Endpoint, has_peers: bool) -> None:
        is_broadcast = _is_broadcast(own)
        self._socket.setblocking(False)
        # On any other address, the last of two sockets would take all datagrams from the first.
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, is_broadcast)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_BROADCAST, True)
        self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER)
        try:
            self._socket.bind(own)
        except OSError as error:
            raise InputError(
                f"v2x.address: it cannot listen on {own[0]}:{own[1]}: {error.strerror}; allowed: the broadcast address "
                "of one of this computer's networks, or for one vehicle its own address there, with a free v2x.port"
            ) from error
        if not (is_broadcast or has_peers):
            raise InputError(
                f"v2x.address: {own[0]} is no broadcast address, so nobody would hear this vehicle; name the others "
                "in v2x.peers"
            )


def _is_broadcast(endpoint: Endpoint) -> bool:
    """The system refuses to connect a socket to such an address without leave. Connecting sends nothing."""
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        try:
            probe.connect(endpoint)
        except OSError as error:
            return isinstance(error, PermissionError)
    return False
