"""The paper's presets drive as they did when they were released.

Table I weaves at the ramp, which multiplies the differences between processors. So those traces are short.
Running this file stores the traces of cases that have none yet. It never replaces one.
"""

import csv
import tempfile
from pathlib import Path

import pytest

from cav_tools import api

TRACES = Path(__file__).absolute().parent / "traces"
COLUMNS = ("x", "y", "heading", "speed")
EVERY = 5  # steps between two stored rows
TOLERANCE = 1e-3  # m, rad and m/s
BRAKE = [{"time": 2.0, "vehicle": "cav1", "do": "brake", "accel": -4.0}]
CASES = {
    "paper_ramp": ("ramp", {"preset": "paper", "start.per_route": 3, "duration": 1}),
    "paper_t_junction": ("t_junction", {"preset": "paper", "duration": 4}),
    "paper_lossy": ("ramp", {"preset": "paper", "start.per_route": 2, "v2x.loss": 0.3, "duration": 3}),
    "paper_script_ramp": ("ramp", {"preset": "paper_script", "start.per_route": 3, "duration": 10}),
    "paper_script_crossroads": ("crossroads", {"preset": "paper_script", "junction.vehicles": 4, "duration": 5}),
    "paper_script_brake": ("ramp", {"preset": "paper_script", "start.per_route": 2, "events": BRAKE, "duration": 4}),
}


def driven(case, folder):
    table = api.run(api.load(*CASES[case]), folder).table()
    rows = zip(*(table[name].tolist() for name in ("time", "vehicle", *COLUMNS)), strict=True)
    return [row for row in rows if round(10 * row[0]) % EVERY == 0]


@pytest.mark.parametrize("case", CASES)
def test_it_drives_as_stored(case, tmp_path):
    with (TRACES / f"{case}.csv").open(newline="") as file:
        stored = [(float(time), name, *map(float, state)) for time, name, *state in list(csv.reader(file))[1:]]
    rows = driven(case, tmp_path / "run")
    assert [row[:2] for row in rows] == [row[:2] for row in stored]
    for row, expected in zip(rows, stored, strict=True):
        assert row[2:] == pytest.approx(expected[2:], abs=TOLERANCE), row[:2]


if __name__ == "__main__":
    for name in CASES:
        if not (path := TRACES / f"{name}.csv").exists():
            with tempfile.TemporaryDirectory() as scratch, path.open("w", newline="") as out:
                csv.writer(out, lineterminator="\n").writerows([("time", "vehicle", *COLUMNS), *driven(name, scratch)])
