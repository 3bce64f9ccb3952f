"""Runs a sweep's jobs in local processes or on a Dask cluster. Workers need no shared disk."""

from __future__ import annotations

import gzip
import importlib
import io
import logging
import shutil
import tempfile
import traceback
from collections.abc import Generator, Sequence
from contextlib import closing
from functools import cache
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from pebble import ProcessExpired

from cav_core.errors import InputError
from cav_core.names import listed
from cav_core.plugins import FAULTS
from cav_tools.pool import run_in_pool
from cav_tools.report import write_report
from cav_tools.simulate import ONE_AT_A_TIME, simulate
from cav_tools.sweep.code import digest_of
from cav_tools.sweep.grid import Job
from merge_world.output.run_files import TRACE
from merge_world.output.run_folder import create_run_folder
from merge_world.prepare import checked

SUBMITTED_AT_ONCE = 2_000
_loaded_digest = cache(digest_of)  # a process keeps the code that it has imported, whatever becomes of the files


class Result(NamedTuple):
    files: dict[str, bytes]  # of the run's folder, compressed
    error: str = ""

    def open(self, name: str) -> gzip.GzipFile:
        return gzip.open(io.BytesIO(self.files[name]))


class OtherCodeError(InputError):
    """A worker does not have the code with which the sweep began."""


def run_job(job: Job) -> Result:
    if other := [package for package, digest in job.code.items() if _loaded_digest(package) != digest]:
        raise OtherCodeError(
            f"a worker lacks the code of {listed(other)} with which the sweep began, and its runs would not compare; "
            "the finished runs are kept, and the same command goes on once every worker starts with that code"
        )
    with ONE_AT_A_TIME, tempfile.TemporaryDirectory() as scratch:
        try:
            scenario = checked(job.scenario.model_copy(update={"seed": job.seed}))
            folder = create_run_folder(scratch, scenario)
            simulate(scenario, folder)
            write_report(folder)
            if not job.keeps_trace:
                (folder / TRACE).unlink()
            elif job.trace_to:
                shutil.move(folder / TRACE, job.trace_to)
            return Result({path.name: _packed(path) for path in folder.iterdir()})
        except FAULTS:  # whatever a plug-in raises, the other runs go on
            return Result({}, traceback.format_exc())


def _packed(path: Path) -> bytes:
    packed = io.BytesIO()
    with path.open("rb") as file, gzip.open(packed, "wb", compresslevel=1) as target:
        shutil.copyfileobj(file, target)
    return packed.getvalue()


def run_locally(jobs: Sequence[Job], processes: int) -> Generator[tuple[Job, Result], None, None]:
    """Results as they come."""
    with closing(run_in_pool(run_job, jobs, processes)) as ended:
        for job, future in ended:
            try:
                result = future.result()
            except ProcessExpired as error:
                result = Result({}, f"the run's process died twice, with exit code {error.exitcode}")
            except OtherCodeError:
                raise
            except Exception as error:
                result = Result({}, _one_line(error))
            yield job, result


def run_on_cluster(jobs: Sequence[Job], address: str) -> Generator[tuple[Job, Result], None, None]:
    """Results as they come. Dask itself gives the jobs of a lost worker to others."""
    distributed = importlib.import_module("distributed")  # an extra
    logging.getLogger("distributed.client").setLevel(logging.CRITICAL)  # it logs a lost connection as a traceback

    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there ({error})") from error
    with client:
        _check_cluster(client, address)
        waiting, submitted, finished = iter(jobs), dict[str, Job](), distributed.as_completed(loop=client.loop)
        while True:
            for job in islice(waiting, SUBMITTED_AT_ONCE - len(submitted)):
                future = client.submit(run_job, job._replace(trace_to=None), pure=False)
                submitted[future.key] = job
                finished.add(future)
            if not submitted:
                return
            future = next(finished)
            try:
                result = future.result()
            except OtherCodeError:
                raise
            except Exception as error:
                if client.status != "running":
                    raise InputError(f"--scheduler {address}: the connection is lost; run again to go on") from error
                result = Result({}, _one_line(error))
            future.release()
            yield submitted.pop(future.key), result


def _check_cluster(client: Any, address: str) -> None:
    """The scheduler unpacks each job before it passes it on, and so needs this package just as the workers do."""
    for who, run_there in (("the scheduler", client.run_on_scheduler), ("a worker", client.run)):
        try:
            run_there(importlib.import_module, __name__)
        except ImportError as error:
            raise InputError(
                f"--scheduler {address}: {who} cannot import cav-merge ({error}); "
                "install the same cav-merge on the scheduler and on every worker, and start them again"
            ) from error


def _one_line(error: Exception) -> str:
    """A run's cause is the last line of its error, and Dask's messages may end on a line that is only a link."""
    causes = filter(None, (error, error.__cause__))
    return "; caused by ".join(f"{type(cause).__name__}: {' '.join(str(cause).split())}" for cause in causes)
