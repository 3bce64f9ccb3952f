"""cav-merge paper"""

from __future__ import annotations

from pathlib import Path

import click

from cav_tools.extras import require
from cav_tools.options import out_option


@click.command("paper")
@click.option("--quick", is_flag=True, help="The same page from fewer and shorter runs.")
@out_option
def command(quick: bool, out: Path | None) -> None:
    """Run the paper's experiments, and write a page with each figure and claim.

    Each figure also gets an SVG file and a CSV file. A claim that does not hold is a result: the exit status is 0.
    """
    require("plots", "matplotlib")
    from cav_tools.folders import empty_folder
    from cav_tools.paper.reproduce import reproduce
    from cav_tools.paper.study import FULL, QUICK
    from merge_world.output.run_files import REPORT

    folder = empty_folder(out, "paper")
    headline, claims = reproduce(folder, QUICK if quick else FULL)
    click.secho(headline, bold=True)
    for claim in claims:
        if claim.holds is False:
            click.echo(f"  Does not hold: {claim.claim}. Here: {claim.ours}.")
    click.echo(f"Report: {folder / REPORT}")
