"""Decides when the world's next slot begins, on each kind of clock."""

from __future__ import annotations

from collections.abc import Callable, Collection
from time import monotonic

from cav_core.settings import Scenario
from cav_core.timing import SLOT, SLOTS_PER_STEP, STEP, first_slot
from merge_world.ros.link import Link
from merge_world.ros.peer import Peer
from merge_world.ros.wall_clock import WallClock

MADE_GOOD = 30  # slots: after a wait, the run hurries to make good at most this many
RECORDER_LAG = 24  # slots for which publishers keep all that the recorder has yet to take


class Timekeeper:
    """``slot`` is the latest that has begun. Before time 0 the world stands still, so it waits on every clock."""

    def __init__(self, scenario: Scenario, links: Callable[[], Collection[Link]]) -> None:
        """``links`` gives those whose vehicles are on the road."""
        self._scenario, self._links = scenario, links
        self.is_lockstep = scenario.clock == "lockstep"
        self.slot = first_slot(scenario.planner) - 1
        self.recorder: Peer | None = None
        self.wall: WallClock | None = None
        self.began = monotonic()  # the slot, on the steady clock
        self.elapsed = self.lost = 0.0  # s of wall time up to the latest slot, and those beyond real time
        self._paused: float | None = None
        self._woke: float | None = None  # from a hold-up that it has yet to make up for

    @property
    def is_paused(self) -> bool:
        """Whether /pause holds the time."""
        return self._paused is not None

    @property
    def waits(self) -> bool:
        """Whether late nodes hold the time now."""
        return self.wall is None or self._scenario.time_can_wait()

    def run_time(self) -> float | None:
        """With a real car: the run's time, or None while it stands still at zero."""
        return monotonic() - self.wall.epoch if self.wall else None

    def pause(self, paused: bool) -> None:
        """Hold the time, or let it go on."""
        now = monotonic()
        if self._paused is not None:
            self.began += now - self._paused
            if self.wall:
                self.wall.skip(now - self._paused)
        self._paused = now if paused else None

    def begin_slot(self) -> None:
        """Count the next slot as begun."""
        self.slot, self.began = self.slot + 1, monotonic()
        if self.slot == 0:
            self.wall = WallClock(self.began)
        if self.wall:
            self.elapsed, self.lost = self.wall.elapsed(self.began), self.wall.lost(self.slot, self.began)

    def slots_due(self) -> int:
        """How many slots to begin now."""
        now = monotonic()
        if self.is_paused:
            return 0
        if self.is_lockstep:
            return int(all(link.has_finished(self.slot) for link in self._links()) and not self._recorder_is_late())
        if self.wall is None:
            return int(now - self.began >= SLOT and not self._anybody_is_late())
        if self._scenario.external:
            return self._with_real_cars(self.wall, now)
        if self.wall.behind(self.slot, now) < 1:
            return 0
        if not self.waits:
            self.wall.let_go(self.slot, now, kept=SLOTS_PER_STEP)
            return int(now - self.began > SLOT / 2)
        self.wall.let_go(self.slot, now, kept=MADE_GOOD)
        return int(not self._anybody_is_late())

    def remind(self) -> list[str]:
        """Count a reminder against every late node. Returns their seats."""
        if self.recorder and self._recorder_is_late():
            self.recorder.remind()
        late = {} if self.is_lockstep else {link.seat: link.late_peers(self.slot) for link in self._links()}
        for peers in late.values():
            for peer in peers:
                peer.remind()
        return [seat for seat, peers in late.items() if peers]

    def _anybody_is_late(self) -> bool:
        return any(link.late_peers(self.slot) for link in self._links()) or self._recorder_is_late()

    def _recorder_is_late(self) -> bool:
        return self.recorder is not None and self.recorder.is_late(self.slot - RECORDER_LAG)

    def _with_real_cars(self, wall: WallClock, now: float) -> int:
        """A real car cannot wait, so the world always catches up.

        After a hold-up the cars' next odometry tells where they were meanwhile, and is worth a short wait.
        """
        behind = wall.behind(self.slot, now)
        if behind > SLOTS_PER_STEP:
            self._woke = woke = self._woke or now
            cars = [link.external for link in self._links() if link.external]
            if now - woke < STEP and not all(car.is_heard(woke - SLOT) for car in cars):
                return 0
        self._woke = None
        return max(behind, 0)
