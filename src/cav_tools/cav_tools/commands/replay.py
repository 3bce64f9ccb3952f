"""cav-merge replay"""

from __future__ import annotations

import json
import math
import os
import sys
from contextlib import ExitStack
from pathlib import Path

import click
from click.core import ParameterSource

from cav_core.errors import InputError
from cav_tools.options import set_option

RATES = 0.001, 1000.0
FOR_PLAYING, FOR_RECOMPUTING = ("rate", "start", "loop", "also"), ("overrides", "out")


@click.command("replay")
@click.argument("bag", type=click.Path(exists=True, path_type=Path))
@click.option("--rate", type=float, default=1.0, metavar="FACTOR", help="Play this many times as fast.")
@click.option("--start", type=float, default=0.0, metavar="SECONDS", help="Begin at this time of the run.")
@click.option("--loop", is_flag=True, help="Play again and again, until Ctrl-C.")
@click.option(
    "--also",
    multiple=True,
    metavar="TOPIC",
    help="Publish this topic too, even if it commands a car. May hold *, and may be repeated.",
)
@click.option("--recompute", is_flag=True, help="Compute the commands again, and compare. Needs no ROS.")
@set_option
@click.option("--out", type=click.Path(dir_okay=False, path_type=Path), metavar="FILE", help="Write both as CSV.")
@click.pass_context
def command(
    context: click.Context,
    bag: Path,
    rate: float,
    start: float,
    loop: bool,
    also: tuple[str, ...],
    recompute: bool,
    overrides: tuple[str, ...],
    out: Path | None,
) -> None:
    """Play BAG for RViz, or feed its inputs through the planner and the controller again.

    BAG is a rosbag2 folder, one .mcap or .db3 file, or the folder of a recorded run. Playing publishes no commands.
    --recompute exits with 1 if the commands differ from the recorded ones.
    """
    from cav_tools.bags.location import LIBRARIES
    from cav_tools.extras import require

    for option in context.command.params:
        misplaced = option.name in (FOR_PLAYING if recompute else FOR_RECOMPUTING)
        if misplaced and context.get_parameter_source(str(option.name)) != ParameterSource.DEFAULT:
            raise InputError(f"{option.opts[0]} is allowed only {'without' if recompute else 'with'} --recompute")
    if not RATES[0] <= rate <= RATES[1]:
        raise InputError(f"--rate is {rate:g}; allowed: {RATES[0]:g} to {RATES[1]:g}")
    if not 0 <= start < math.inf:
        raise InputError(f"--start is {start:g}; allowed: 0 or more seconds")
    require("bags", *LIBRARIES)
    if recompute:
        raise SystemExit(_recompute(bag, overrides, out))
    from cav_tools.ros_environment import ros_environment

    order = json.dumps([str(bag), rate, start, loop, also])
    os.execve(sys.executable, [sys.executable, "-m", "cav_tools.bags.player", order], ros_environment())


def _recompute(path: Path, overrides: tuple[str, ...], out: Path | None) -> int:
    from cav_tools.bags.bag import note, open_bag
    from cav_tools.bags.comparison import Comparison, tabulated
    from cav_tools.bags.recompute import recompute

    if out and out.exists():
        raise InputError(f"--out: {out} exists, and is never overwritten")
    with ExitStack() as stack:
        bag = stack.enter_context(open_bag(path))
        results = recompute(bag, overrides)
        if out:
            results = tabulated(results, stack.enter_context(out.open("x", encoding="utf-8", newline="")))
        comparison = Comparison(results)
    gaps = "; ".join(
        f"{gap.vehicle} cannot be computed from {gap.time:.1f} s on, as the bag lacks "
        f"{'a message on' if gap.topic in bag.kinds else 'the topic'} {gap.topic}"
        for gap in comparison.gaps.values()
    )
    if not comparison.differing and (gaps or not comparison.commands):
        rest = f". The {comparison.commands} other commands are as recorded" if comparison.commands else ""
        raise InputError(f"{bag.path}: {gaps or 'it holds no command with all its inputs'}{rest}")
    for line in comparison.lines():
        click.echo(line)
    if gaps:
        note(f"{gaps}.")
    if overrides and not comparison.differing:
        note("The inputs are the recorded ones, so settings of the radio, the sensors or the world change nothing.")
    return 1 if comparison.differing else 0
