"""Sees that a process can be ended. OSQP swallows Ctrl-C during a solve, and a library may spin without end."""

from __future__ import annotations

import signal
from collections.abc import Iterator
from contextlib import contextmanager

CAN_HOLD = hasattr(signal, "pthread_sigmask")  # not on Windows


@contextmanager
def interrupts_held() -> Iterator[None]:
    """SIGINT waits until the end of the block. Threads that are started within it never take that signal."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT}) if CAN_HOLD else None
    try:
        yield
    finally:
        if before is not None:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)


def hold_interrupts() -> None:
    """Hold SIGINT for good, in this thread and those that it starts. The process must ask ``interrupt_waits``."""
    if CAN_HOLD:
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})


def interrupt_waits() -> bool:
    """Whether a SIGINT is being held."""
    return CAN_HOLD and signal.SIGINT in signal.sigpending()


@contextmanager
def processor_time_limited(seconds: float) -> Iterator[None]:
    """The process dies of SIGPROF once the block has used this much processor time. Not on Windows.

    That needs no Python to run, so it ends a library that spins with the GIL held. A busy computer does not set it off.
    """
    handler = signal.signal(signal.SIGPROF, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_PROF, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0.0)
        signal.signal(signal.SIGPROF, handler)
