"""A sweep's folder. A run in it has finished once it has its summary, so a sweep can stop at any point."""

from __future__ import annotations

import json
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from cav_core.errors import InputError
from cav_core.names import listed
from cav_tools.sweep.grid import Grid, Job
from cav_tools.sweep.records import ERROR, MANIFEST, RUNS, SWEEP_VERSION
from cav_tools.sweep.workers import Result
from merge_world.output.run_files import SUMMARY, TRACE, partial_name, read_summary, write_whole
from merge_world.output.run_folder import new_folder

LOCK = ".lock"  # on which a sweep holds a lock, which the operating system lifts when the process ends
ARRIVING = ".arriving"  # the folder of the files that are on their way to their runs' folders
ROOM = 10  # a trace is kept if the disk has room for this many more like it


class Store:
    def __init__(self, folder: Path, grid: Grid) -> None:
        self.folder, self._grid = folder, grid
        self.dropped_traces = 0  # for lack of room

    def mark(self, complete: bool) -> None:
        grid = self._grid
        manifest = {
            "version": SWEEP_VERSION,
            "scenario": grid.source,
            "set": grid.overrides,
            "vary": grid.varied,
            "removals": list(grid.removals.items()),
            "fingerprint": grid.fingerprint,
            "code": grid.code,
            "complete": complete,
        }
        write_whole(self.folder / MANIFEST, json.dumps(manifest, indent=2) + "\n")

    def unfinished_jobs(self) -> list[Job]:
        """Those without a summary, whatever the verdicts of the others."""
        arriving = self.folder.absolute() / ARRIVING
        return [job._replace(trace_to=arriving / job.name) for job in self._grid.jobs if not self._has_finished(job)]

    def save(self, job: Job, result: Result) -> None:
        folder = self.folder / RUNS / job.name
        folder.mkdir(parents=True, exist_ok=True)
        if result.error:
            write_whole(folder / ERROR, result.error)
            return
        (folder / ERROR).unlink(missing_ok=True)
        if job.trace_to and job.trace_to.exists():
            self._take(job.trace_to, folder / TRACE)
        for name in sorted(result.files, key=lambda name: name == SUMMARY):  # the summary last
            with result.open(name) as source, (arrived := self.folder / ARRIVING / name).open("wb") as target:
                shutil.copyfileobj(source, target)
            self._take(arrived, folder / name)

    def _take(self, arrived: Path, path: Path) -> None:
        if path.name == TRACE and ROOM * arrived.stat().st_size > shutil.disk_usage(arrived).free:
            self.dropped_traces += 1
            arrived.unlink()
        else:
            arrived.replace(path)

    def _has_finished(self, job: Job) -> bool:
        try:
            return bool(read_summary(self.folder / RUNS / job.name))
        except InputError:
            return False


@contextmanager
def open_store(out: Path | None, grid: Grid) -> Iterator[Store]:
    """Hold ``out``. Without it: the same sweep's folder under runs/ if it was left unfinished, or else a new one."""
    folder, lock = (out, _claim(out, grid)) if out else _claim_under_runs(grid)
    try:
        shutil.rmtree(folder / ARRIVING, ignore_errors=True)  # what a killed sweep has left
        (folder / ARRIVING).mkdir()
        yield Store(folder, grid)
    finally:
        shutil.rmtree(folder / ARRIVING, ignore_errors=True)
        lock.release()


def _claim_under_runs(grid: Grid) -> tuple[Path, FileLock]:
    for folder in sorted(Path("runs").glob("*-sweep*"), reverse=True):
        if _manifest(folder).get("complete") is False:
            with suppress(InputError):
                return folder, _claim(folder, grid)
    folder = new_folder("sweep")
    return folder, _claim(folder, grid)


def _claim(folder: Path, grid: Grid) -> FileLock:
    """Lock a folder that this sweep may add to."""
    folder.mkdir(parents=True, exist_ok=True)
    if not (folder / LOCK).exists():
        _check(folder, grid)  # before a file is put among other data
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
        _check(folder, grid)
    except Timeout:
        raise InputError(
            f"{folder} holds a sweep that is still going on; wait for it, or name another folder"
        ) from None
    except InputError:
        lock.release()
        raise
    return lock


def _check(folder: Path, grid: Grid) -> None:
    if {path.name for path in folder.iterdir()} <= {LOCK, ARRIVING, partial_name(MANIFEST)}:
        return
    manifest = _manifest(folder)
    is_sweep, code = manifest.get("version") == SWEEP_VERSION, manifest.get("code")
    has_runs = is_sweep and any((folder / RUNS).glob(f"*/{SUMMARY}"))
    known = code if isinstance(code, dict) else {"cav_core": ""}  # a stored sweep may not name its code
    if has_runs and (changed := [name for name, digest in known.items() if grid.code.get(name, digest) != digest]):
        raise InputError(
            f"{folder} holds runs of other code of {listed(changed) if code else 'cav-merge'}, and a sweep never mixes "
            "the runs of different code; name a folder that is new or empty. cav-merge report still opens this one"
        )
    if not is_sweep or manifest.get("fingerprint") != grid.fingerprint:
        raise InputError(
            f"{folder} holds other data, or a sweep with other settings, which is never overwritten; "
            "name a folder that is new or empty"
        )


def _manifest(folder: Path) -> dict[str, Any]:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}
