"""Writes a bag in MCAP: with rosbag2 where that is installed, and otherwise with rosbags."""

from __future__ import annotations

import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Protocol

from cav_core.errors import InputError
from cav_tools.bags.location import LIBRARIES
from cav_tools.bags.topics import Topic
from cav_tools.extras import require


class BagWriter(Protocol):
    def __init__(self, folder: Path) -> None:
        """``folder`` does not exist yet."""

    def write(self, topic: Topic, time: int, data: bytes) -> None:
        """``time`` is in ns and never goes back. A topic enters the bag with its first message."""

    def flush(self) -> None:
        """Keep what has been written so far from being lost to a kill."""

    def close(self) -> None: ...


def writer_class() -> type[BagWriter]:
    if find_spec("rosbag2_py"):
        from cav_tools.bags import with_rosbag2

        if with_rosbag2.has_mcap():
            return with_rosbag2.Rosbag2Writer
    require("bags", *LIBRARIES)
    from cav_tools.bags.with_rosbags import RosbagsWriter

    return RosbagsWriter


if __name__ == "__main__":  # for a launch, which may not import this package
    try:
        writer_class()
    except InputError as error:
        print(error)
        sys.exit(2)
