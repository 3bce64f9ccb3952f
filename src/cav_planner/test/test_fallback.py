"""When a planner gives up on its radio, from streams of plans whose loss and latency are known."""

from random import Random

import pytest

from cav_core.briefing import briefing_of
from cav_core.config.scenario import load_scenario
from cav_core.messages import Plan
from cav_core.settings import VehicleStart
from cav_planner.fallback import Fallback

SPEED = 10.0


def share_alone(overrides=(), loss=0.0, latency=0.0, start=0.0, falls_silent=lambda ahead, s: False):
    """For ten seconds, a vehicle drives among eight others that are 10 m apart. Each step is an exchange."""
    scenario, random = load_scenario("ramp", overrides), Random(0)
    fallback = Fallback(briefing_of(scenario, VehicleStart(id="me", route="main", s=start, speed=SPEED)))
    alone = []
    for step in range(100):
        now, sent = step / 10, step / 10 - 0.1 - latency
        for ahead in (-40, -30, -20, -10, 10, 20, 30, 40):
            s = start + ahead + SPEED * sent
            if random.random() >= loss and not falls_silent(ahead, s):
                fallback.freshness.hear(Plan(str(ahead), "main", sent, s, s, 0, 0, SPEED, 0, 3.5, 0, 0, 0, True))
        fallback.update(now, complex(start + SPEED * now), start + SPEED * now, is_possible=True)
        fallback.freshness.expect()
        alone.append(fallback.is_on)
    return sum(alone[1:]) / 99


@pytest.mark.parametrize(("radio", "low", "high"), [
    ({}, 0, 0),
    ({"latency": 0.4}, 0, 0),
    ({"latency": 0.6}, 1, 1),
    ({"loss": 0.7}, 0, 0.1),
    ({"loss": 0.9}, 0.9, 1),
])  # fmt: skip
def test_it_falls_back_only_on_a_radio_that_is_worse_than_none(radio, low, high):
    assert low <= share_alone(**radio) <= high


@pytest.mark.parametrize("override", ["planner.fall_back=false", "guard.enabled=false", "planner.promise=4"])
def test_it_keeps_to_a_late_radio_if_told_to_or_if_promises_last_long_enough(override):
    assert share_alone([override], latency=0.9) == 0


def test_neighbours_that_the_bridge_drops_or_that_are_through_say_nothing_of_the_radio():
    few = ["v2x.neighbours=4"]
    assert share_alone(few, falls_silent=lambda ahead, s: abs(ahead) > 20 and s - ahead > 10) == 0
    assert share_alone(few, start=200.0, falls_silent=lambda _, s: s >= 300) == 0


def test_a_vehicle_that_is_left_alone_does_not_blame_its_radio_for_long():
    assert 0 < share_alone(falls_silent=lambda ahead, s: s - ahead > 10) < 0.25
