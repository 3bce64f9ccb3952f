"""What a scenario asked for and its run never used: events that met no vehicle, and options that nobody read."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from cav_core.config.values import nearest
from cav_core.names import listed
from cav_core.options import noted_options, unread_options
from cav_core.settings import Event, Scenario
from merge_world.output.measures.traffic import Trip


class EventLog:
    """Which events have acted. One whose vehicle enters later acts from then on, for as long as it still lasts."""

    def __init__(self, scenario: Scenario) -> None:
        self._idle = list(scenario.events)
        self._absent = dict.fromkeys(start.id for start in scenario.vehicles or () if start.time)
        self._unseen = dict.fromkeys(event.vehicle for event in scenario.events if event.vehicle not in self._absent)

    def add(self, time: float, trips: Mapping[str, Trip]) -> None:
        """The trips of the vehicles that are on the road at the next time."""
        if self._absent:
            self._absent = {name: None for name in self._absent if name not in trips}
        if self._idle:
            self._unseen = {name: None for name in self._unseen if name not in trips}
            self._idle = [event for event in self._idle if not _acts(event, time, trips.get(event.vehicle))]

    def errors(self) -> list[str]:
        """A sentence on each vehicle that an event names and that never entered."""
        return [f"events: the vehicle {name!r} never entered; it was still queued at the end" for name in self._unseen]

    def notes(self) -> Iterator[str]:
        """A sentence on the other events that never acted, and one on the listed vehicles that never entered."""
        if self._absent:
            yield f"Listed vehicles never entered, since they were not due or found no room: {listed(self._absent)}."
        idle = [f"{each.do} of {each.vehicle} at {each.time:g} s" for each in self._idle]
        if idle:
            yield f"Events had no effect, since their vehicle was not on the road then, or was a human: {listed(idle)}."


def _acts(event: Event, time: float, trip: Trip | None) -> bool:
    if trip is None:
        return False
    return event.time <= time if event.do == "brake" else event.lasts_at(time) and trip.last.driver != "human"


def option_errors(scenario: Scenario) -> list[str]:
    """A sentence on each option that nobody has read. It begins with the option's key and a space."""
    errors = []
    for name, key in unread_options(scenario):
        options = noted_options(scenario)[name]
        absent = options.reads.keys - dict(options.unnoted()).keys()
        errors.append(f"options.{name}.{key} was never read{nearest(key, absent)}")
    return errors


def common_errors(summaries: Iterable[Mapping[str, Any]]) -> list[str]:
    """The ``input_errors`` of a sweep's runs. An option that any run has read is no error."""
    runs = [(summary.get("input_errors", ()), _plug_ins(summary)) for summary in summaries]

    def is_read(error: str) -> bool:
        option = error.partition(" was never read")[0]
        return any(
            any(option.startswith(f"options.{name}.") for name in names)
            and not any(each.startswith(f"{option} was never read") for each in errors)
            for errors, names in runs
        )

    return [error for error in dict.fromkeys(error for errors, _ in runs for error in errors) if not is_read(error)]


def _plug_ins(summary: Mapping[str, Any]) -> Sequence[str]:
    """The names of those whose options were checked in a run."""
    is_checked = "input_errors" in summary and not (summary["interrupted"] or summary["tracebacks"])
    return [record["name"] for record in summary["plugins"]] if is_checked else []
