"""Keeps the result of every finished job, in a folder for each fingerprint of the product."""

from __future__ import annotations

import fcntl
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from figures import FiguresError
from figures.job import Job, Result, Workplace


def write_whole(path: Path, text: str) -> None:
    """Write a file so that it holds either the old text or the new one, whenever this process ends."""
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("w", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder of all results. A second call would repeat this one's runs, and spoil its timings."""
    folder.mkdir(parents=True, exist_ok=True)
    with (folder / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise FiguresError(f"another call is measuring into {folder}") from None
        yield


class Store:
    """The results of one version of the product, as a JSON file for each job, and the folders of unfinished jobs."""

    def __init__(self, folder: Path, fingerprint: str) -> None:
        self._results = folder.resolve() / fingerprint
        self._work = self._results / "work"
        self._results.mkdir(parents=True, exist_ok=True)

    def load(self, job: Job) -> Result | None:
        """The job's result, or None if there is no readable one."""
        try:
            return json.loads(self._file(job).read_bytes())["result"]
        except (FileNotFoundError, ValueError):
            return None

    def save(self, job: Job, result: Result) -> None:
        """Keep a result, together with what was run, and remove the job's folder."""
        record = {"label": job.label, "arguments": dict(job.arguments), "result": result}
        write_whole(self._file(job), json.dumps(record, default=str))
        shutil.rmtree(self._work / job.key, ignore_errors=True)

    def forget(self, job: Job) -> None:
        """Remove all that is known of a job."""
        self._file(job).unlink(missing_ok=True)
        shutil.rmtree(self._work / job.key, ignore_errors=True)

    def forget_unfinished(self) -> None:
        """Remove all that jobs have written, but for the results."""
        shutil.rmtree(self._work, ignore_errors=True)

    def workplace(self, job: Job, cores: int) -> Workplace:
        """Make the folders for a job. Only a sweep finds what an earlier attempt has left."""
        place = Workplace(self._work / job.key, self._work / "common", cores)
        if not job.is_sweep:
            shutil.rmtree(place.folder, ignore_errors=True)
        place.folder.mkdir(parents=True, exist_ok=True)
        place.common.mkdir(exist_ok=True)
        return place

    def _file(self, job: Job) -> Path:
        return self._results / f"{job.key}.json"
