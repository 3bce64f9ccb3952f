"""cav-merge bench"""

from __future__ import annotations

from pathlib import Path

import click

from cav_tools.options import out_option


@click.command("bench")
@out_option
def command(out: Path | None) -> None:
    """Time every solver on the same recorded work, the planner, a whole step and the command itself.

    It takes about a minute on one core, and wants a quiet computer. It writes bench.json and bench.csv.
    """
    from tqdm import tqdm

    from cav_tools.bench import suite
    from cav_tools.folders import empty_folder

    folder = empty_folder(out, "bench")
    progress = tqdm(suite.measurements(), unit="case", leave=False, disable=None)
    timings = [timing for measurement in progress for timing in measurement]
    suite.store(folder, timings)
    click.echo("\n".join(suite.lines(timings)).lstrip())
    click.echo(f"\nResult: {folder / 'bench.json'}")
