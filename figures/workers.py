"""Runs jobs in processes of their own, within their time-outs, and sees that no process is left behind."""

from __future__ import annotations

import json
import multiprocessing
import os
import signal
import sys
import time
import traceback
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import wait
from typing import NamedTuple

from figures.job import Job, Result, Workplace
from figures.store import Store, write_whole

ENDING_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
POLL_INTERVAL = 0.2  # s between two looks at the signals and the time-outs
CLOSING_TIME = 90.0  # s that a job has to end its own processes, before its whole group is killed
OUTCOME = "outcome.json"  # in a job's folder


class Outcome(NamedTuple):
    """How a job ended: with a result, or with the reason why it has none."""

    job: Job
    seconds: float
    result: Result | None
    error: str = ""


def run_jobs(jobs: Iterable[Job], store: Store, cores: int) -> Generator[Outcome, None, None]:
    """Yield each job's outcome as it ends. The longest jobs begin first, and those that run alone come last.

    A signal takes effect only here, as KeyboardInterrupt, and never while the caller handles an outcome.
    """
    waiting = deque(sorted(jobs, key=lambda job: (job.runs_alone, -job.seconds)))
    running: list[_Worker] = []
    with _noted_signals() as signals:
        try:
            while waiting or running:
                if signals:
                    raise KeyboardInterrupt
                while waiting and _may_start(waiting[0], running, cores):
                    job = waiting.popleft()
                    running.append(_Worker(job, store.workplace(job, cores if job.runs_alone else 1)))
                wait([worker.process.sentinel for worker in running], POLL_INTERVAL)
                for worker in [worker for worker in running if worker.is_over()]:
                    running.remove(worker)
                    yield worker.conclude()
        finally:
            for worker in running:
                worker.end()


def _may_start(job: Job, running: list[_Worker], cores: int) -> bool:
    """Jobs that run alone are last in the queue, so no other job can start beside one of them."""
    return not running if job.runs_alone else len(running) < cores


@contextmanager
def _noted_signals() -> Iterator[list[int]]:
    """A list to which each ending signal is added. A hang-up that is ignored, as under nohup, stays ignored."""
    signals: list[int] = []
    former = {number: signal.getsignal(number) for number in ENDING_SIGNALS}
    for number in ENDING_SIGNALS:
        if number != signal.SIGHUP or former[number] != signal.SIG_IGN:
            signal.signal(number, lambda number, _: signals.append(number))
    try:
        yield signals
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)


class _Worker:
    """A job's process. It leads a process group, so that whatever it starts can be ended with it."""

    def __init__(self, job: Job, place: Workplace) -> None:
        self._job, self._place, self._began = job, place, time.monotonic()
        (place.folder / OUTCOME).unlink(missing_ok=True)
        # A forked process has the product imported already, which saves about a third of a short run.
        self.process = multiprocessing.get_context("fork").Process(target=_work, args=(job, place))
        signal.pthread_sigmask(signal.SIG_BLOCK, ENDING_SIGNALS)  # until the new process has its own handlers
        try:
            self.process.start()
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING_SIGNALS)

    def is_over(self) -> bool:
        """Whether the process has ended, or its time is up."""
        return not self.process.is_alive() or time.monotonic() - self._began > self._job.time_out

    def conclude(self) -> Outcome:
        """End what is left of a job that is over, and read its outcome."""
        timed_out, seconds = self.process.is_alive(), time.monotonic() - self._began
        self.end()
        file = self._place.folder / OUTCOME
        if file.exists():
            written = json.loads(file.read_bytes())
            result, error = written.get("result"), written.get("error", "")
        elif timed_out:
            result, error = None, f"It did not end within {self._job.time_out:g} s."
        else:
            result, error = None, f"Its process ended with status {self.process.exitcode}."
        return Outcome(self._job, seconds, result, error and f"{error}\nIts files are in {self._place.folder}.")

    def end(self) -> None:
        """Ask the process to end, wait for it, and kill whatever is still in its group."""
        assert self.process.pid is not None
        self.process.terminate()
        self.process.join(CLOSING_TIME)
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.process.pid, signal.SIGKILL)
        self.process.join()


def _work(job: Job, place: Workplace) -> None:
    """The life of a job's process. SIGTERM unwinds it, so that the job ends the programs that it has started."""
    os.setpgid(0, 0)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    signal.pthread_sigmask(signal.SIG_UNBLOCK, ENDING_SIGNALS)
    try:
        outcome = json.dumps({"result": job.function(place, **job.arguments)})
    except Exception:  # whatever goes wrong in one job, the others go on
        outcome = json.dumps({"error": traceback.format_exc().strip()})
    write_whole(place.folder / OUTCOME, outcome)
