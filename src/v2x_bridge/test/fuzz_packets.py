"""Coverage-guided fuzzing of all that reads a datagram. docs/contributing.md says how to run it.

An input is up to four datagrams with SEPARATOR between them. An exception or a NumPy warning ends the run, and so does
a message that no vehicle could have sent. libFuzzer's own options bound the time and the memory.
"""

import sys
import tempfile
import warnings
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["v2x_bridge"]):
    from bridge_rig import NOW, SLOT, assert_only_valid_messages_come, bridge, fractions, plan, trajectory

    from cav_core.messages import Sighting
    from v2x_bridge.wire import Malformed
    from v2x_bridge.wire.datagram import datagram_of, packet_in

SEPARATOR = b"<next>"


def one_input(data):
    packets = []
    for datagram in data.split(SEPARATOR)[:4]:
        with suppress(Malformed):
            packets.append(packet_in(datagram))
    if packets:
        assert_only_valid_messages_come(bridge("b"), packets)


def seeds():
    for version in (1, 2):
        for messages in (
            [trajectory(NOW)],
            [trajectory(NOW), plan(NOW, size=61)],
            [plan(NOW, values=fractions(9))],
            [plan(NOW, pace=14.0, humans=(Sighting("ramp", 60, 12, 3.5, NOW + 5),))],
            [plan(NOW, values=fractions(400))],
        ):
            packets = bridge("a", f"v2x.packet_version={version}").send(SLOT, 0j, messages)
            yield SEPARATOR.join(map(datagram_of, packets))


if __name__ == "__main__":
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as corpus:
        for number, seed in enumerate(seeds()):
            Path(corpus, str(number)).write_bytes(seed)
        atheris.Setup([*sys.argv, corpus], one_input)
        atheris.Fuzz()
