"""Tells a bag from a run's folder, with none of the libraries that it takes to read one."""

from __future__ import annotations

from pathlib import Path

from merge_world.output.run_files import BAG

METADATA = "metadata.yaml"
BLANKS = " \t\n\0"  # after a power cut, a file may have its length and only zeros in it
NO_CONTENT = ("", "---", "...", "{}", "null", "~")  # YAML's ways to say nothing
LIBRARIES = ("rosbags", "mcap", "zstandard")  # of the extra "bags"


def storage_files(folder: Path) -> list[Path]:
    return [file for file in folder.iterdir() if file.name.removesuffix(".zstd").endswith((".mcap", ".db3"))]


def has_metadata(folder: Path) -> bool:
    """Whether the folder's metadata.yaml says anything. A recorder that dies as it closes may leave an empty one."""
    if not (folder / METADATA).is_file():
        return False
    with (folder / METADATA).open(encoding="utf-8-sig", errors="replace") as file:
        return any(line.partition("#")[0].strip(BLANKS) not in NO_CONTENT for line in file)


def bag_at(path: Path) -> Path | None:
    """The bag that a path is, or that it holds as a run's folder does."""
    if not path.is_dir():
        return path.parent if path.name == METADATA else path
    folders = [folder for folder in (path, path / BAG) if folder.is_dir()]
    bags = [folder for folder in folders if storage_files(folder) or has_metadata(folder)]
    # A ROS 1 bag cannot be read, but whoever opens it learns how to convert it.
    bags += [file for folder in folders for file in sorted(folder.glob("*.bag")) if file.is_file()]
    return next(iter(bags), None)
