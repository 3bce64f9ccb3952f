"""The folder for results that are not a run's."""

from __future__ import annotations

import tempfile
from pathlib import Path

from cav_core.errors import InputError
from merge_world.output.run_folder import new_folder


def empty_folder(out: Path | None, label: str) -> Path:
    """``out``, or a new folder under runs/. What is wrong with it shows now, and not after minutes of work."""
    folder = new_folder(label) if out is None else out
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(f"{folder} holds other data, which is never overwritten; name a folder that is new or empty")
    tempfile.TemporaryFile(dir=folder).close()
    return folder
