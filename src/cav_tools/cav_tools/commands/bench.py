"""cav-merge bench"""

from __future__ import annotations

from pathlib import Path

import click

from cav_tools.options import out_option


@click.command("bench")
@out_option
def command(out: Path | None) -> None:
    """Time each stage of a step beside SUMO, every solver on the same work, the planner, and the command itself.

    It takes a minute or two on one core, and wants a quiet computer. It writes bench.json and bench.csv.
    """
    from tqdm import tqdm

    from cav_core import compiled
    from cav_tools.bench import suite
    from cav_tools.folders import empty_folder

    folder = empty_folder(out, "bench")
    progress = tqdm(suite.measurements(), unit="case", leave=False, disable=None)
    timings = [timing for measurement in progress for timing in measurement]
    suite.store(folder, timings)
    click.echo("\n".join(suite.lines(timings)).lstrip())
    why_not = f", since {compiled.BUILD.why_not}" if compiled.BUILD.why_not else ""
    click.echo(f"\nThese times are those of the {compiled.PATH} code{why_not}.")
    click.echo(f"Result: {folder / 'bench.json'}")
