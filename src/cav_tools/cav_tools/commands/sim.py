"""cav-merge sim"""

from __future__ import annotations

from pathlib import Path

import click

from cav_tools.options import run_options


@click.command("sim")
@run_options
def command(source: str, seed: int | None, overrides: tuple[str, ...], out: Path | None) -> None:
    """Run SCENARIO in one process, without ROS.

    SCENARIO is a YAML file or a built-in name: ramp, t_junction, crossroads, flow, motorway, motorway_small,
    bottleneck or f1tenth.
    """
    from cav_tools.outcome import conclude, warn
    from cav_tools.simulate import simulate
    from merge_world.checks.cautions import warnings_for
    from merge_world.output.repeats import settle
    from merge_world.output.run_files import SUMMARY
    from merge_world.output.run_folder import create_run_folder
    from merge_world.prepare import prepare

    scenario = prepare(source, overrides, seed)
    folder = create_run_folder(out, scenario, may_repeat=True)
    warn(warnings_for(scenario))
    try:
        simulate(scenario, folder, progress=True)
    except KeyboardInterrupt:
        if not (folder / SUMMARY).exists():
            raise
    raise SystemExit(conclude(settle(folder, out)))
