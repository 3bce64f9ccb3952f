"""How a job starts other programs. The job's own time-out covers them."""

from __future__ import annotations

import subprocess
import sys
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

CAV_MERGE = (sys.executable, "-m", "cav_tools")
ANY_VERDICT = (0, 1)  # the exit statuses of a run that reached its end, safe or not
CLOSING_TIME = 70.0  # s that a program has to end. `cav-merge up` gives its nodes 60.
LOG_SHOWN = 2000  # characters, from the end of a failed program's output


@contextmanager
def started(
    command: Sequence[str], log: Path, environment: Mapping[str, str] | None = None
) -> Iterator[subprocess.Popen[bytes]]:
    """Start a program that writes its output into ``log``, and end it on leaving the block."""
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, env=environment)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(CLOSING_TIME)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def cav_merge(
    words: Sequence[str], folder: Path, statuses: Container[int] = (0,), environment: Mapping[str, str] | None = None
) -> None:
    """Run a ``cav-merge`` command, with its log in ``folder``. Raise unless it exits with one of ``statuses``."""
    log = folder / f"{words[0]}.log"
    with started([*CAV_MERGE, *words], log, environment) as process:
        status = process.wait()
    if status not in statuses:
        output = log.read_text("utf-8", "replace")[-LOG_SHOWN:]
        raise RuntimeError(f"cav-merge {words[0]} exited with status {status}:\n{output}")
