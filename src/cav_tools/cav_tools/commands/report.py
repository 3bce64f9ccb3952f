"""cav-merge report"""

from __future__ import annotations

from pathlib import Path

import click


@click.command("report")
@click.argument("path", metavar="RUN_OR_BAG", type=click.Path(exists=True, path_type=Path))
def command(path: Path) -> None:
    """Write report.html for a run's folder or a bag, and print the result."""
    from cav_tools.outcome import conclude

    raise SystemExit(conclude(path))
