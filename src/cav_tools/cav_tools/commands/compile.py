"""cav-merge compile"""

from __future__ import annotations

import click


@click.command("compile")
def command() -> None:
    """Compile the code that runs in every step, which makes runs several times as fast.

    It needs a C compiler and the extra 'fast', and takes a few minutes the first time. After a change to the source,
    runs use the plain code until you compile again. CAV_MERGE_PLAIN=1 makes them use it in any case.
    """
    from cav_core import compiled
    from cav_tools.compiling.build import build

    if not compiled.stored_build().files:
        click.echo("Compiling; the first time takes a few minutes.", err=True)
        build()
    click.echo(f"The compiled code is up to date, in {compiled.build_folder()}")
