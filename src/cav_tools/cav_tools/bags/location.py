"""Tells a bag from a run's folder, with none of the libraries that it takes to read one."""

from __future__ import annotations

from pathlib import Path

from merge_world.run_files import BAG

METADATA = "metadata.yaml"
LIBRARIES = ("rosbags", "mcap", "zstandard")  # of the extra "bags"


def storage_files(folder: Path) -> list[Path]:
    return [file for file in folder.iterdir() if file.name.removesuffix(".zstd").endswith((".mcap", ".db3"))]


def bag_at(path: Path) -> Path | None:
    """The bag that a path is, or that it holds as a run's folder does."""
    if not path.is_dir():
        return path.parent if path.name == METADATA else path
    folders = (folder for folder in (path, path / BAG) if folder.is_dir())
    return next((folder for folder in folders if (folder / METADATA).is_file() or storage_files(folder)), None)
