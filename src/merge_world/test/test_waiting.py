"""The parts with which the world decides whether to wait for a node, or to stop everybody."""

import subprocess
import sys

import pytest

from merge_world.ros.peer import PATIENCE, Peer
from merge_world.ros.punctuality import Punctuality
from merge_world.ros.wall_clock import WallClock


def test_a_node_is_waited_for_until_its_process_ends_and_again_once_it_speaks():
    peer = Peer()
    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as process:
        peer.answered(process.pid, [4])
        peer.remind()
        assert peer.is_late(5) and not peer.is_late(4)
        process.communicate(b"\n", timeout=60)
    peer.remind()
    assert peer.has_died and not peer.is_late(5)
    peer.finished(8)
    assert peer.is_late(9) and not peer.has_died


def test_a_node_that_hangs_is_given_up_in_the_end():
    peer = Peer()
    for _ in range(PATIENCE):
        peer.remind()
    assert peer.is_late(0)
    peer.remind()
    assert not peer.is_late(0)


@pytest.mark.parametrize(
    ("misses", "is_too_poor"),
    [
        ([step / 10 for step in range(10)], True),
        ([step / 5 for step in range(10)], True),
        ([float(second) for second in range(60)], False),
        ([1 + step / 1000 for step in range(20)], False),  # one hold-up, made good at one go
    ],
)
def test_only_commands_that_keep_coming_late_stop_the_run(misses, is_too_poor):
    punctuality = Punctuality()
    assert any(punctuality.is_too_poor(time, ["a"]) for time in misses) == is_too_poor


def test_a_pause_is_no_lateness_and_a_wait_is():
    wall = WallClock(100.0)
    wall.skip(5.0)
    assert wall.behind(30, 106.0) == 0 and wall.lost(30, 106.0) == pytest.approx(0)
    assert wall.behind(30, 108.0) == 60
    wall.let_go(30, 108.0, kept=3)
    assert wall.behind(30, 108.0) == 3 and wall.lost(30, 108.0) == pytest.approx(2)
