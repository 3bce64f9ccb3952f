"""A run that repeats a finished one is written below it, and takes its place only if the two results are the same."""

from __future__ import annotations

import filecmp
import itertools
from contextlib import suppress
from pathlib import Path

from cav_core.errors import InputError
from merge_world.output.run_files import REPEATS, SUMMARY, TABLES, read_summary
from merge_world.output.trace import read_table


def settle(folder: Path, out: str | Path | None) -> Path:
    """Once the run in ``folder`` has its summary: the folder that its result is in from now on.

    ``out`` is what ``create_run_folder`` was given.
    A repeat that was cut short stays where it is. So does one with another result, which raises ``InputError``.
    """
    if out is None or folder.parent != Path(out, REPEATS) or read_summary(folder)["interrupted"]:
        return folder
    original = Path(out)
    if differing := _first_difference(original, folder):
        raise InputError(
            f"{original} holds another result of this scenario, so a plug-in, a file that it reads or the code has "
            f"changed: {differing} differs. That result is kept, and the new one is in {folder}"
        )
    for path in list(folder.iterdir()):  # each file replaces its like, so a kill in between loses nothing
        path.replace(original / path.name)
    folder.rmdir()
    with suppress(OSError):  # it holds other repeats
        folder.parent.rmdir()
    return original


def _first_difference(original: Path, repeat: Path) -> str | None:
    """The file that shows it. Computing times do not count, nor do the tables and columns that only the repeat has."""
    for name in TABLES:
        if (original / name).exists() and not _has_the_same_rows(original / name, repeat / name):
            return name
    first, second = read_summary(original), read_summary(repeat)
    return None if first.get("verdict") == second["verdict"] else SUMMARY


def _has_the_same_rows(original: Path, repeat: Path) -> bool:
    if filecmp.cmp(original, repeat, shallow=False):  # which is far quicker for a long trace
        return True
    try:
        pairs = itertools.zip_longest(read_table(original), read_table(repeat))
        return all(first and second and first.items() <= second.items() for first, second in pairs)
    except ValueError:  # it is damaged
        return False
