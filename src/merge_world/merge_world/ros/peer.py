"""What the world knows of a node that it may have to wait for: how far that has got, and whether it lives."""

from __future__ import annotations

import os
from collections.abc import Sequence

from cav_core.timing import NEVER

PATIENCE = 100  # reminders, of which there are ten a second, after which a node that may live is taken for hung


class Peer:
    """A node is waited for until its process ends or it hangs, and again as soon as it speaks."""

    def __init__(self) -> None:
        self.slot = NEVER  # the last that it has finished
        self.is_gone = False
        self._process: int | None = None  # known only on this computer
        self._reminders = 0

    @property
    def has_died(self) -> bool:
        """Whether its process is known to have ended."""
        return self._process is not None and not _exists(self._process)

    def finished(self, slot: int) -> None:
        """It has reported this slot."""
        if self.is_gone and self.has_died:  # so another process speaks
            self._process = None
        self.slot, self.is_gone, self._reminders = max(self.slot, slot), False, 0

    def answered(self, process: int, slots: Sequence[int]) -> None:
        """The fields of its Presence message."""
        self._process = process if process > 0 and _exists(process) else None
        if slots and slots[0] > self.slot:
            self.finished(slots[0])

    def is_late(self, slot: int) -> bool:
        """Whether to wait for it to finish this slot."""
        return self.slot < slot and not self.is_gone

    def remind(self) -> None:
        """It is late. Reminders are counted and not timed, so that a computer that was suspended loses no node."""
        self._reminders += 1
        self.is_gone = self.has_died or self._reminders > PATIENCE


def _exists(process: int) -> bool:
    try:
        os.kill(process, 0)  # which sends nothing
    except (ProcessLookupError, OverflowError):
        return False
    except PermissionError:
        pass
    return True
