"""cav-merge sweep"""

from __future__ import annotations

from functools import partial
from pathlib import Path

import click

from cav_tools.extras import require
from cav_tools.options import complete_setting, list_option, out_option, scenario_argument, set_option


@click.command("sweep")
@scenario_argument
@list_option("--seeds", required=True, metavar="LIST", help="Numbers and ranges, such as 0-199 or 1,5,10-12.")
@set_option
@click.option(
    "--vary",
    multiple=True,
    metavar="KEY=A,B",
    shell_complete=complete_setting,
    help="Run each of these values. Several keys give every combination.",
)
@out_option
@click.option("--jobs", type=click.IntRange(1, 1024), metavar="N", help="Local processes. Default: one for each core.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's cluster; it needs cav-merge too.")
@click.option("--no-traces", is_flag=True, help="Keep each run's report and measures, but not its large trace.csv.")
def command(
    source: str,
    seeds: str,
    overrides: tuple[str, ...],
    vary: tuple[str, ...],
    out: Path | None,
    jobs: int | None,
    scheduler: str | None,
    no_traces: bool,
) -> None:
    """Run SCENARIO for many seeds and settings, and plot the outcome.

    After Ctrl-C, SIGTERM or a crash, the same command goes on, and keeps the runs that have finished.
    """
    from cav_tools.machine import cores
    from cav_tools.sweep.grid import Grid
    from cav_tools.sweep.running import run_sweep
    from cav_tools.sweep.workers import run_locally, run_on_cluster

    if scheduler:
        require("cluster", "distributed")
    run = partial(run_on_cluster, address=scheduler) if scheduler else partial(run_locally, processes=jobs or cores())
    raise SystemExit(run_sweep(Grid(source, overrides, seeds, vary), out, run, keeps_traces=not no_traces))
