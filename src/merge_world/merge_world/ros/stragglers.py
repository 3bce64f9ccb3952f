"""Before a run begins, the world lists the nodes that stay silent, and whoever started them starts them again.

In rare cases a new process lives but never answers. The list is a file in the run's folder, since neither
``cav-merge up`` nor a launch is a node.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from pathlib import Path

from merge_world.output.run_files import write_whole
from merge_world.ros.processes import Process

FILE = ".stragglers"  # a node's full name on each line; it is there only during the roll call
LOOKING_PERIOD = 1.0  # s within which the list is read


def list_stragglers(folder: Path, nodes: Collection[str]) -> None:
    """Write the list, or remove it if there are no nodes."""
    if nodes:
        write_whole(folder / FILE, "".join(f"{node}\n" for node in sorted(nodes)))
    else:
        (folder / FILE).unlink(missing_ok=True)


def notice(process: Process) -> str:
    """What to tell the user."""
    return f"{process.name} does not answer the world, so it is started again."


class Stragglers:
    """Reads the list for those who started a run's processes."""

    def __init__(self, folder: Path, processes: Sequence[Process]) -> None:
        self._file = folder / FILE
        self._never_listed = [process for process in processes if process.role == "vehicle"]

    def take(self) -> list[Process]:
        """The processes to start again. None is given twice."""
        try:
            nodes = self._file.read_text(encoding="utf-8").split()
        except FileNotFoundError:
            return []
        taken = [process for process in self._never_listed if any(_runs(process, node) for node in nodes)]
        self._never_listed = [process for process in self._never_listed if process not in taken]
        return taken


def _runs(process: Process, node: str) -> bool:
    """A process is named after its seat, or after its only node."""
    return f"{node}/".startswith(f"/{process.name}/")
