"""Sentences that the methods of several tables share. None of them says anything about a result."""

from __future__ import annotations

from figures import machine
from figures.runs import assignments
from figures.scope import Scope

Range = tuple[float, float]


def span(values: Range) -> str:
    """A range, as in "0.5 to 6"."""
    return f"{values[0]:g} to {values[1]:g}"


def seeds_in_words(seeds: range) -> str:
    """As in "seeds 0 to 29"."""
    return f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"


def judged(scope: Scope) -> str:
    """Who decided whether a run was safe, and whether the runs were cut short."""
    if scope.judge:
        sentence = "A run counts as safe only if an independent judge, which reads the trace, agrees with its summary."
    else:
        sentence = "No independent judge was used, so a run's own summary decides whether it counts as safe."
    if limits := assignments(scope.settings({})):
        sentence += f" Every run was cut short by `{'` and `'.join(limits)}`."
    return sentence


def timed() -> str:
    """The machine behind figures that depend on the wall clock."""
    return f"The runs were made one at a time, on {machine.describe()}."
