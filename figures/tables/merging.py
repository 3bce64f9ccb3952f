"""Merging with nothing going wrong: random starts, and the paper's own routes at its junctions."""

from __future__ import annotations

from figures import columns, wording
from figures.runs import seeded_row
from figures.scope import Scope, Settings
from figures.table import Table, from_rows

RANDOM_STARTS: list[tuple[str, Settings, int]] = [  # scenario, settings, seeds
    ("ramp", {}, 100),
    ("crossroads", {"junction.random": True}, 30),
    ("f1tenth", {}, 30),
]
JUNCTIONS: list[tuple[str, str, Settings]] = [  # label, scenario, settings
    ("T-junction", "t_junction", {}),
    *((f"Crossroads of {count}", "crossroads", {"junction.vehicles": count}) for count in (4, 8, 12)),
]
PRESETS: dict[str, Settings] = {"default": {}, "`paper`": {"preset": "paper"}}
VEHICLES = columns.from_summaries("Vehicles in a run", "vehicles", max)


def random_starts(scope: Scope) -> Table:
    """The built-in scenarios, each from many random starts."""
    rows = [seeded_row(scope, [f"`{name}`"], name, settings, count) for name, settings, count in RANDOM_STARTS]
    method = f"Each seed draws another start. The commands below make the same runs. {wording.judged(scope)}"
    return from_rows(["Scenario"], [VEHICLES, *columns.DRIVING], rows, method)


def junction_routes(scope: Scope) -> Table:
    """The paper's junctions, with the default settings and as published."""
    rows = [
        seeded_row(scope, [label, preset], scenario, settings | preset_settings, 1)
        for label, scenario, settings in JUNCTIONS
        for preset, preset_settings in PRESETS.items()
    ]
    measures = [
        columns.RUNS,
        columns.SAFE,
        columns.COMPLETE,
        columns.from_summaries("Contacts", "contacts", sum),
        columns.from_summaries("Vehicles off the road", "off_road", sum),
        columns.LEAST_GAP,
    ]
    method = f"The routes and starts are fixed, so each row is one run of the command below. {wording.judged(scope)}"
    return from_rows(["Junction", "Preset"], measures, rows, method)
