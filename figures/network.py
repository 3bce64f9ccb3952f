"""Two computers on one cable, made of network namespaces. It needs no root, and nothing in them can leave."""

from __future__ import annotations

import json
import os
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from figures.programs import started

PROGRAMS = ("unshare", "nsenter", "ip", "nft")
BROADCAST = "198.51.100.255"  # of a network that is set aside for examples
LIFETIME = "900"  # s after which a namespace goes, whatever has become of its maker
RULES = """table inet radio {{ chain heard {{ type filter hook input priority 0;
  iifname "radio" ip saddr != {own} meta l4proto udp counter;
  iifname "radio" ip saddr != {own} meta l4proto udp numgen random mod 100 < {percent} counter drop; }}; }}"""


class Computer(NamedTuple):
    """A network namespace, by a process that holds it."""

    holder: int

    def command(self, *words: str) -> list[str]:
        """The words that run a program there."""
        return ["nsenter", "--target", str(self.holder), "--user", "--net", "--preserve-credentials", *words]

    def call(self, *words: str, given: str | None = None) -> str:
        """Run a program there, and return what it prints."""
        return subprocess.run(self.command(*words), input=given, stdout=subprocess.PIPE, text=True, check=True).stdout

    def datagrams(self) -> tuple[int, int]:
        """How many have come over the cable, and how many of those were dropped."""
        entries = json.loads(self.call("nft", "--json", "list", "ruleset"))["nftables"]
        parts = (part for entry in entries if "rule" in entry for part in entry["rule"]["expr"])
        came, dropped = (part["counter"]["packets"] for part in parts if "counter" in part)
        return came, dropped


@contextmanager
def two_computers(loss_percent: int) -> Iterator[tuple[Computer, Computer]]:
    """Each drops this share of the datagrams that the other sends, at random."""
    with (
        _computer(["unshare", "--user", "--map-root-user", "--net"]) as first,
        _computer(first.command("unshare", "--net")) as second,
    ):
        first.call("ip", "link", "add", "radio", "type", "veth", "peer", "name", "radio", "netns", str(second.holder))
        for number, computer in enumerate((first, second), 1):
            own = f"198.51.100.{number}"
            computer.call("ip", "address", "add", f"{own}/24", "broadcast", BROADCAST, "dev", "radio")
            computer.call("ip", "link", "set", "radio", "up")
            computer.call("ip", "link", "set", "lo", "up")
            computer.call("nft", "--file", "-", given=RULES.format(own=own, percent=loss_percent))
        yield first, second


@contextmanager
def _computer(unshare: list[str]) -> Iterator[Computer]:
    with started([*unshare, "sleep", LIFETIME], Path(os.devnull)) as holder:
        # Until it has become `sleep`, it may still be in the namespace of its maker.
        while Path(f"/proc/{holder.pid}/comm").read_text().strip() != "sleep":
            if holder.poll() is not None:
                raise RuntimeError("this system does not let a user make network namespaces")
            time.sleep(0.01)
        yield Computer(holder.pid)
