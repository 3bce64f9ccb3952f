"""A stamp keeps its age on the steady clock, even if the process is held up while it reads the clocks."""

import time

import pytest

from cav_core.ros import stamps


def held_up_once(offset):
    """A clock that is ``offset`` ahead of the steady one. Its first reading takes long to come back."""
    pauses = [0.05]

    def clock():
        reading = time.monotonic() + offset
        if pauses:
            time.sleep(pauses.pop())
        return reading

    return clock


def test_a_pause_between_two_readings_does_not_shift_a_stamp():
    then = time.monotonic()
    assert stamps.on_run_clock(then, held_up_once(100.0)) == pytest.approx(then + 100, abs=1e-3)
    steady, reading = stamps.read(held_up_once(100.0))
    assert reading - steady == pytest.approx(100, abs=1e-3)


@pytest.mark.parametrize(("stamp", "recent"), [(6.9, True), (7.05, True), (6.4, False), (7.2, False)])
def test_a_stamp_on_the_runs_clock_is_taken_only_if_it_is_recent(stamp, recent):
    before, found, after = time.monotonic(), stamps.on_steady_clock(stamp, lambda: 7.0), time.monotonic()
    assert before <= found + 7 - stamp <= after if recent else found is None
