"""cav-merge report"""

from __future__ import annotations

from pathlib import Path

import click

from cav_tools.options import out_option


@click.command("report")
@click.argument("path", metavar="RUN_OR_BAG", type=click.Path(exists=True, path_type=Path))
@out_option
@click.option(
    "--figures",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="Also write a run's plots of endless traffic there, each as a PDF for one column of a paper.",
)
def command(path: Path, out: Path | None, figures: Path | None) -> None:
    """Write report.html for a run's folder, a sweep's folder or a bag, and print the result.

    A bag is left as it is: the run's files are made again from it, in a folder of their own.
    """
    from cav_core.errors import InputError
    from cav_tools.bags.location import LIBRARIES, bag_at
    from cav_tools.extras import require
    from cav_tools.outcome import conclude
    from cav_tools.sweep.records import MANIFEST
    from merge_world.output.run_files import SUMMARY

    is_sweep = (path / MANIFEST).is_file()
    if figures and is_sweep:
        raise InputError("--figures is allowed only with a single run; a sweep writes its own into its folder")
    if figures:
        require("plots", "matplotlib")
    if is_sweep or (path / SUMMARY).is_file() or not bag_at(path):
        if out:
            raise InputError("--out is allowed only with a bag; any other report goes into its own folder")
        if is_sweep:
            from cav_tools.sweep.conclusion import report_on_sweep

            raise SystemExit(report_on_sweep(path))
        folder = path
    else:
        require("bags", *LIBRARIES)
        from cav_tools.bags.bag import open_bag
        from cav_tools.bags.restore import restore_run

        with open_bag(path) as bag:
            folder = restore_run(bag, out)
    if figures:
        from cav_tools.report.paper import write_figures

        write_figures(folder, figures)
        click.echo(f"Wrote the figures into {figures}.")
    raise SystemExit(conclude(folder))
