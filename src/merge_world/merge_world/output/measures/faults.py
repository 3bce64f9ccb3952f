"""What the vehicles' own software reported to be wrong."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from cav_core.messages import ControlStatus
from cav_core.names import listed
from cav_core.plugins import part_of
from cav_core.settings import Scenario
from cav_core.stops import FAULTS, Stop

FAILED_STEPS = 10  # in a row, from which a solver is named
MAX_NAMES = 100  # that are kept for each kind
# These faults end with their cause. Every other one is latched: it holds until somebody enables the vehicle again.
PASSING = (Stop.NO_ODOMETRY.value, Stop.STALE_ODOMETRY.value, Stop.SENSORS_LOST.value)


class Faults:
    """The first time of each kind of fault in each vehicle, and one traceback for each plug-in."""

    def __init__(self, scenario: Scenario) -> None:
        self._has_sensors = scenario.sensors.range > 0
        self._brakes = [event for event in scenario.events if event.do == "brake"]
        self._braked = {event.vehicle: self._next_braking(event.vehicle, -math.inf) for event in self._brakes}  # s
        self._stops: dict[str, dict[str, float]] = {}  # by state, then by vehicle
        self._by_radio: dict[str, bool] = {}
        self._slowed: dict[str, None] = {}
        self._solver, self._failed_steps, self._unsolved = scenario.mpc.solver, dict[str, int](), dict[str, None]()
        self._errors: dict[str, str] = {}  # by the setting and the name of the plug-in
        self.lost_nodes: Sequence[str] = ()  # on ROS: those that had ended or hung by the end of the run

    @property
    def tracebacks(self) -> list[str]:
        """Each begins with a line that names its plug-in."""
        return list(self._errors.values())

    @property
    def latched(self) -> int:
        """The number of vehicles that have latched a fault, counting up to ``MAX_NAMES`` for each kind."""
        return len({name for state, times in self._stops.items() if state not in PASSING for name in times})

    def controller(self, name: str, status: ControlStatus) -> None:
        """One step of one vehicle."""
        self.error(status.error)
        if status.state == Stop.HELD:  # after which it must follow its commands again
            self._braked[name] = self._next_braking(name, status.time)
        overruled = status.state == Stop.NOT_FOLLOWING and self._braked.get(name, status.time) < status.time
        if status.state in FAULTS and not overruled:
            stopped = self._stops.setdefault(status.state, {})
            if len(stopped) < MAX_NAMES:
                stopped.setdefault(name, status.time)
        if status.state == Stop.WRONG_TWIST:  # which looked like these at first
            for state in (Stop.POSITION_JUMP, Stop.NOT_FOLLOWING):
                self._stops.get(state.value, {}).pop(name, None)
        failed = 0 if status.solver_ok else self._failed_steps.get(name, 0) + 1
        if failed:
            self._failed_steps[name] = failed
        else:
            self._failed_steps.pop(name, None)
        if failed == FAILED_STEPS and len(self._unsolved) < MAX_NAMES:
            self._unsolved[name] = None
        if status.guard == "sight" and len(self._slowed) < MAX_NAMES:
            self._slowed[name] = None
        if status.by_radio and self._has_sensors and len(self._by_radio) < MAX_NAMES:
            self._by_radio[name] = True
        elif not status.by_radio:
            self._by_radio.pop(name, None)

    def error(self, text: str) -> None:
        """A plug-in's failure, or ""."""
        if text:
            self._errors.setdefault(part_of(text), text)

    def failures(self) -> list[str]:
        """A sentence on each plug-in that failed, on each kind of fault that was latched, and on lost nodes."""
        lines = [text.splitlines()[0] for text in self._errors.values()]
        plug_ins = [f"A plug-in failed: {line}. The traceback is in summary.json." for line in lines]
        nodes = [f"These nodes ended or hung, and did not come back: {listed(self.lost_nodes)}."]
        return plug_ins + self._stopped(is_latched=True) + (nodes if self.lost_nodes else [])

    def notes(self) -> Iterator[str]:
        """A sentence on each thing that went wrong, the ``failures`` first."""
        yield from self.failures()
        if self._unsolved:
            yield f"Braked because mpc.solver {self._solver!r} kept finding no solution: {listed(self._unsolved)}."
        yield from self._stopped(is_latched=False)
        if self._by_radio:
            yield f"Drove by radio alone, since no objects ever came from the sensors: {listed(self._by_radio)}."
        if self._slowed:
            yield f"Slowed down to be able to stop within the sensors' range: {listed(self._slowed)}."

    def _next_braking(self, name: str, after: float) -> float:
        """When an event next brakes a vehicle. One without a duration goes on for good."""
        events = [event for event in self._brakes if event.vehicle == name]
        return min((event.time for event in events if event.time > after or event.duration is None), default=math.inf)

    def _stopped(self, is_latched: bool) -> list[str]:
        sentences = []
        for state, times in self._stops.items():
            if times and (state not in PASSING) == is_latched:
                stopped = listed([f"{name} (at {time:.1f} s)" for name, time in times.items()])
                sentences.append(f"Stopped because {FAULTS[state]}: {stopped}.")
        return sentences
