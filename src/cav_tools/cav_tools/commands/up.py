"""cav-merge up"""

from __future__ import annotations

from pathlib import Path

import click

from cav_tools.options import list_option, run_options


@click.command("up")
@run_options
@click.option("--record", is_flag=True, help="Record a bag in the run's folder.")
@list_option("--external", metavar="ID,...", help="Vehicles that a real driver moves.")
def command(
    source: str, seed: int | None, overrides: tuple[str, ...], out: Path | None, record: bool, external: str
) -> None:
    """Run SCENARIO on ROS 2 nodes.

    SCENARIO is a YAML file or a built-in name: ramp, t_junction, crossroads, flow or f1tenth. The run has a ROS
    domain of its own, unless ROS_DOMAIN_ID is set or a vehicle is external.
    """
    from cav_tools.bags.location import METADATA
    from cav_tools.bags.writer import writer_class
    from cav_tools.outcome import conclude, warn
    from cav_tools.ros_environment import ros_environment
    from cav_tools.supervisor import isolated, supervise
    from merge_world.assumptions import broken_assumptions
    from merge_world.processes import new_run_id, prepare_for_ros, run_processes
    from merge_world.run_files import BAG, SUMMARY
    from merge_world.run_folder import create_run_folder

    scenario = prepare_for_ros(source, overrides, seed, external)
    if record:
        writer_class()  # or refuse now, with the line that installs one
    with isolated(ros_environment(), shared=bool(scenario.external or scenario.ros.remote)) as environment:
        folder = create_run_folder(out, scenario)
        warn(broken_assumptions(scenario))
        processes = run_processes(scenario, folder, record, new_run_id())
        click.echo(f"Starting {len(processes)} processes in ROS domain {environment['ROS_DOMAIN_ID']}.", err=True)
        status = supervise(processes, environment, all_needed=scenario.clock == "lockstep")
    if not (folder / SUMMARY).is_file():
        click.echo(f"The world ended without a result. What it wrote is in {folder}.", err=True)
        raise SystemExit(status if status in (2, 130) else 1)
    verdict = conclude(folder)
    if record and not (folder / BAG / METADATA).is_file():
        click.echo(f"The recorder ended early, so {folder / BAG} is not whole.", err=True)
    raise SystemExit(status if status == 2 else 1 if verdict == 130 and status != 130 else verdict)
