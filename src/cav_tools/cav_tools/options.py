"""The arguments that several subcommands share, with their shell completion."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click
from click.shell_completion import CompletionItem

Function = TypeVar("Function", bound=Callable[..., Any])


def _complete_scenario(ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
    from cav_core.config.scenario import builtin_names

    names = [CompletionItem(name) for name in builtin_names("scenarios") if name.startswith(incomplete)]
    return names or [CompletionItem(incomplete, type="file")]


def complete_setting(ctx: click.Context, param: click.Parameter, incomplete: str) -> list[CompletionItem]:
    from cav_core.config.schema import declared

    return [CompletionItem(f"{key}=") for key in declared() if key.startswith(incomplete)]


def list_option(flag: str, **attributes: Any) -> Callable[[Any], Any]:
    """An option that takes a list with commas. Repeats add up, where click alone would keep only the last."""
    return click.option(flag, multiple=True, callback=lambda _context, _option, lists: ",".join(lists), **attributes)


scenario_argument = click.argument("source", metavar="SCENARIO", shell_complete=_complete_scenario)
seed_option = click.option("--seed", type=int, metavar="N", help="Seeds the start, the traffic and the radio.")
set_option = click.option(
    "--set",
    "overrides",
    multiple=True,
    metavar="KEY=VALUE",
    shell_complete=complete_setting,
    help="Change a setting, such as v2x.loss=0.3. May be repeated.",
)
out_option = click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder to write. Default: a new one under runs/.",
)


def run_options(function: Function) -> Function:
    """Gives a command the parameters ``source``, ``seed``, ``overrides`` and ``out``."""
    return scenario_argument(seed_option(set_option(out_option(function))))
