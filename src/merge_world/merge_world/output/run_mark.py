"""Marks the folder of an in-process run until it has ended, so that a killed run can be told from any other data.

The run holds a lock on the mark, which the operating system lifts when the process dies.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from cav_core.errors import InputError
from merge_world.output.run_files import MARK, SUMMARY


@contextmanager
def marked(folder: Path) -> Iterator[None]:
    """Hold the folder for an in-process run. The mark stays behind unless the run leaves its summary."""
    with (folder / MARK).open("ab") as mark:
        _lock(mark, folder)
        try:
            yield
        finally:
            if (folder / SUMMARY).exists():
                (folder / MARK).unlink(missing_ok=True)


@contextmanager
def abandoned(folder: Path) -> Iterator[bool]:
    """Whether an in-process run died in this folder. No other can take it meanwhile. One that goes on is refused."""
    try:
        mark = (folder / MARK).open("r+b")
    except FileNotFoundError:
        mark = None
    if mark is None:
        yield False
    else:
        with mark:
            yield _lock(mark, folder)


def _lock(mark: BinaryIO, folder: Path) -> bool:
    """False on a system that has no locks, where nobody can tell whether a run goes on."""
    if sys.platform == "win32":
        return False
    import fcntl

    try:
        fcntl.flock(mark, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"{folder} holds a run that is still going on; name a folder that is new or empty") from None
    except OSError:
        return False
    return True
