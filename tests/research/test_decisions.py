"""decisions.csv and heard.csv, against what the trace shows."""

from collections import defaultdict
from pathlib import Path

import pytest

from cav_tools import api

FAULTS = Path(__file__).parents[1] / "driving/faults"


def vehicle(name, route, s, speed, **more):
    return {"id": name, "route": route, "s": s, "speed": speed, **more}


@pytest.fixture
def decided(table):
    """A run's decisions of one kind, as (vehicle, state, other)."""

    def rows(run, kind):
        found = (row for row in table(run.folder, "decisions.csv") if row["decision"] == kind)
        return [(row["vehicle"], row["state"], row["other"]) for row in found]

    return rows


def in_force(decisions, kind):
    """A function from a vehicle and a row's time to the state that held in the step before."""
    changes = defaultdict(list)
    for row in decisions:
        if row["decision"] == kind:
            changes[row["vehicle"]].append((float(row["time"]), row["state"]))
    return lambda name, time: next((state for t, state in reversed(changes[name]) if t < time - 0.05), "ended")


def test_a_merge_is_told_from_the_order_to_the_lane_change(decided, table):
    run = api.run(api.load("ramp", {"vehicles": [vehicle("a", "main", 60, 18), vehicle("b", "ramp", 62, 18)]}))
    assert decided(run, "order")[0] == ("b", "behind", "a") and decided(run, "promise")[0] == ("b", "made", "a")
    states = [state for _, state, _ in decided(run, "lane_change")]
    assert states[-3:] == ["permitted", "committed", "done"] and len(states) == len(set(states))
    rows, trace = table(run.folder, "decisions.csv"), run.table("b")
    committed = next(float(row["time"]) for row in rows if row["state"] == "committed")
    assert 0 < trace["time"][trace["y"] + 1.7 / 2 > -2.25][0] - committed <= 0.6
    assert list(rows[0])[:4] == ["time", "vehicle", "decision", "other"] and all(row["reason"] for row in rows)
    assert [float(row["time"]) for row in rows] == sorted(float(row["time"]) for row in rows)


@pytest.mark.parametrize(("until", "state", "lane"), [(0.15, "ended", 1), (1.5, "done", 2)])
def test_a_lane_change_is_done_only_if_the_vehicle_has_left_its_lane(until, state, lane, decided):
    """It wishes for the left lane until some time. If it soon stops wishing, another vehicle is in the way too."""
    fleet = [
        vehicle("a", "main", 0, 30, lane=1),
        vehicle("h", "main", 0 if lane == 1 else 600, 30, lane=2, driver="human"),
    ]
    scenario = api.load("motorway_small", {"vehicles": fleet, "duration": 6, "policy.lanes": True})
    with api.Simulation(scenario, ["a"], "out") as simulation:
        simulation.reset()
        while not simulation.done:
            simulation.step({"a": (0, 1, int(simulation.time < until))})
    states = [state for _, state, _ in decided(api.Run("out"), "lane_change")]
    assert (states[-1], states.count("done"), api.Run("out").table("a")["lane"][-1]) == (state, lane - 1, lane)


def test_a_human_who_is_only_seen_is_named_and_an_event_is_a_cause(decided):
    fleet = [vehicle("a", "main", 20, 22), vehicle("h", "main", 45, 22, driver="human"), vehicle("c", "ramp", 0, 3)]
    events = [{"time": 1, "vehicle": "h", "do": "brake", "accel": -8}]
    run = api.run(api.load("ramp", {"vehicles": fleet, "events": events, "duration": 4, "sensors.noise": 0.2}))
    braking = decided(run, "braking")
    assert braking[0] == ("h", "event", "") and {other for _, state, other in braking[1:] if state != "ended"} == {"h"}
    assert ("a", "leader", "h") in decided(run, "safety")


def test_an_events_braking_ends_with_its_stop(decided, table):
    events = [{"time": time, "vehicle": "a", "do": "brake", "duration": 1} for time in (0.5, 5)]
    run = api.run(api.load("ramp", {"vehicles": [vehicle("a", "main", 20, 6)], "events": events, "duration": 8}))
    assert [state for _, state, _ in decided(run, "braking")] == ["event", "ended"] * 2
    assert all(row["reason"] for row in table(run.folder, "decisions.csv")) and run.summary["verdict"] == "ok"


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"events": [{"time": 0.5, "vehicle": "a", "do": "sensors_off"}]}, "sensors_lost"),
        ({"policy.name": lambda observation: (-6, 0)}, "policy"),
        ({"sensors.range": 20}, "sight"),
        ({"vehicles": [vehicle("a", "ramp", 85, 20)], "policy.name": lambda observation: (0, 0)}, "no_gap"),
    ],
)
def test_each_kind_of_braking_has_its_own_cause(settings, cause, decided):
    run = api.run(api.load("ramp", {"vehicles": [vehicle("a", "main", 0, 22)], "duration": 2.5} | settings))
    assert cause in [state for _, state, _ in decided(run, "braking")]


@pytest.mark.parametrize(
    ("source", "settings", "seed"),
    [
        ("ramp", {"humans.share": 0.3, "v2x.loss": 0.7, "duration": 8}, 7),
        ("ramp", {"preset": "paper_script", "start.per_route": 4, "duration": 4}, 0),
        (FAULTS / "rear_end_at_default_speed.yaml", {}, 0),
    ],
)
def test_every_hard_braking_and_every_safety_rule_of_the_trace_is_in_force(source, settings, seed, table):
    run = api.run(api.load(source, settings, seed))
    decisions, trace = table(run.folder, "decisions.csv"), table(run.folder, "trace.csv")
    braking, safety = in_force(decisions, "braking"), in_force(decisions, "safety")
    hard = [row for row in trace if row["driver"] == "cav" and float(row["accel"]) < -4]
    assert hard and not {braking(row["vehicle"], float(row["time"])) for row in hard} & {"ended", "not_commanded"}
    assert all(safety(row["vehicle"], float(row["time"])) == (row["guard"] or "ended") for row in trace)


def test_an_outage_shows_in_what_both_sides_heard(table):
    settings = {"vehicles": [vehicle("a", "main", 0, 10), vehicle("b", "main", 50, 10)], "duration": 7}
    run = api.run(
        api.load("ramp", settings | {"events": [{"time": 1, "vehicle": "b", "do": "radio_off", "duration": 3}]})
    )
    spans = sorted((row["vehicle"], float(row["since"]), float(row["until"])) for row in table(run.folder, "heard.csv"))
    assert [name for name, _, _ in spans] == ["a", "a", "b", "b"]
    assert [time for _, *times in spans for time in times] == pytest.approx([0, 1, 4, 6.9] * 2, abs=0.11)
