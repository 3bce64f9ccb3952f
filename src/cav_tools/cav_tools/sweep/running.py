"""A sweep from its start to its result."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import click
from tqdm import tqdm

from cav_core.errors import InputError
from cav_core.interrupts import OrderlyEnd, interrupts_held
from cav_core.names import listed
from cav_tools.outcome import warn
from cav_tools.sweep.conclusion import conclude_sweep
from cav_tools.sweep.grid import Grid, Job
from cav_tools.sweep.paired import comparisons
from cav_tools.sweep.records import RUNS, TIMINGS, records_in
from cav_tools.sweep.store import Store, open_store
from cav_tools.sweep.tables import write_paired, write_runs
from cav_tools.sweep.workers import Result
from merge_world.output.run_files import SUMMARY, TRACE, read_summary

Runner = Callable[[Sequence[Job]], Generator[tuple[Job, Result], None, None]]


def run_sweep(grid: Grid, out: Path | None, run: Runner, keeps_traces: bool = True) -> int:
    """Run what the folder lacks, conclude on all that it holds, and return the exit status."""
    with open_store(out, grid) as store:
        warn(grid.warnings)
        _check_plug_ins(grid, store.folder, run)
        store.mark(complete=False)
        with OrderlyEnd() as end:
            try:
                _run_the_rest(grid, store, run, keeps_traces)
            except KeyboardInterrupt:
                click.echo("The same command goes on from here.", err=True)
                raise
            finally:
                end.hold()
                records = records_in(store.folder, grid)
                write_runs(store.folder, grid, records)
                compared = list(comparisons(grid, records))
                write_paired(store.folder, grid, compared)
        status = conclude_sweep(store.folder, grid, records, compared)
        store.mark(complete=True)
    return status


def _run_the_rest(grid: Grid, store: Store, run: Runner, keeps_traces: bool) -> None:
    left, total = [job._replace(keeps_trace=keeps_traces) for job in store.unfinished_jobs()], len(grid.jobs)
    done = total - len(left)
    click.echo(f"{total} runs in {store.folder}" + (f"; {done} are done already" if done else ""))
    with interrupts_held():  # which its thread then never takes
        # Without a terminal the bar goes to a log, and so is drawn seldom.
        bar = tqdm(initial=done, total=total, unit="run", mininterval=0.1 if os.isatty(2) else 30)
    with bar, closing(run(left)) as results:
        for job, result in results:
            with interrupts_held():
                store.save(job, result)
            bar.update()
    if dropped := store.dropped_traces:
        warn([f"The disk is nearly full, so {dropped} of the runs have no {TRACE}. cav-merge sim makes one again."])


def _check_plug_ins(grid: Grid, folder: Path, run: Runner) -> None:
    """Refuse to go on if a plug-in acts otherwise than it did, as it may with other weights and the same source.

    One finished run of each case that has a plug-in is made again. One that never gives the same twice shows nothing.
    """
    if not grid.cases_with_plug_ins:
        return
    of_case = {job.values: job for job in grid.jobs if job.values in grid.cases_with_plug_ins}
    finished = {each.case: each for each in records_in(folder, grid) if (folder / RUNS / each.name / SUMMARY).exists()}
    probes = [of_case[case]._replace(name=it.name, seed=it.seed) for case, it in finished.items() if case in of_case]
    if not probes:
        return
    click.echo(f"Checking on a finished run of each case that nothing has changed in {listed(grid.plug_ins)}")
    first = _outcomes(probes, run)
    differing = [job for job in probes if first[job.name] != _outcome(read_summary(folder / RUNS / job.name))]
    if changed := [name for name, outcome in _outcomes(differing, run).items() if outcome == first[name]]:
        raise InputError(
            f"{folder / RUNS / min(changed)} comes out otherwise now, so {listed(grid.plug_ins)} or its data has "
            "changed, and a sweep never mixes the runs of different code; name a new folder with --out"
        )


def _outcomes(jobs: Sequence[Job], run: Runner) -> dict[str, dict[str, Any]]:
    with closing(run([job._replace(keeps_trace=False) for job in jobs])) as results:
        return {job.name: {} if result.error else _outcome(json.load(result.open(SUMMARY))) for job, result in results}


def _outcome(summary: Mapping[str, Any]) -> dict[str, Any]:
    """What a run's summary says of its driving."""
    return {key: value for key, value in summary.items() if key not in (*TIMINGS, "code", "plugins", "tracebacks")}
