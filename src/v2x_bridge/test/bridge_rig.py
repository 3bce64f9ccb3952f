"""Bridges and messages for this package's tests, and for its fuzzer."""

from dataclasses import replace
from functools import cache

import numpy as np

from cav_core.config.scenario import load_scenario
from cav_core.messages import Abilities, Plan, Trajectory
from cav_core.settings import VehicleStart
from v2x_bridge.assembly import bridge_for
from v2x_bridge.packet import ENCODERS, Packet

ABILITIES = Abilities(22.0, 2.5, 7.0, 0.25)
SLOT = 100
NOW = SLOT / 30


@cache
def scenario(*overrides, seed=0):
    return load_scenario("ramp", overrides, seed)


def bridge(name, *overrides, seed=0):
    return bridge_for(scenario(*overrides, seed=seed), VehicleStart(id=name, route="main", s=0, speed=0))


def trajectory(time=0.0, speed=10.0, **changes):
    states = np.zeros((32, 4), np.float32)
    states[:, 0], states[:, 3] = speed * 0.1 * np.arange(32), speed
    return replace(Trajectory("a", "main", time, 1, 0.0, 0.0, 0.0, 3.5, 1.75, states, ABILITIES), **changes)


def plan(time=0.0, size=0, **changes):
    """Its values are whole numbers, unless ``changes`` has others."""
    values = np.arange(size, dtype=np.float32)
    whole = Plan("a", "main", time, 0, 0, 0, 0, 10, 0, 3.5, 5, 5, -10, True, ("Müller",), 0.0, 1, ("b", "c"), values)
    return whole._replace(**{"abilities": ABILITIES, **changes})


def fractions(size):
    """Values that take four bytes each."""
    return np.arange(size, dtype=np.float32) + np.float32(0.1)


def packet(*messages, layout=2, slot=SLOT, **changes):
    return replace(Packet(slot, 0.0, 0.0, 0, 0, 1, layout, "a", ENCODERS[layout](messages, 0j)), **changes)


def assert_only_valid_messages_come(receiver, packets):
    """Returns how many messages came."""
    receiver.receive(packets)
    count = 0
    for slot in range(SLOT + 1, SLOT + 6):
        inbox = receiver.deliver(slot, 0j)
        for got in inbox.trajectories:
            assert np.isfinite([got.time, got.s, got.x, got.y, *got.states.ravel()]).all()
            assert got.states.dtype == np.float32 and got.states.shape[1] == 4 and 2 <= len(got.states) <= 102
            assert np.abs(np.diff(got.points)).max() < 11 and np.abs(got.states[:, 3]).max() <= 100
            assert 0 < got.width <= 30
        for got in inbox.plans:
            assert np.isfinite([value for value in got if isinstance(value, float)]).all()
            assert got.values.dtype == np.float32 and got.values.ndim == 1 and (np.abs(got.values) <= 1.1e12).all()
            assert 0 <= got.speed <= 100 and abs(got.accel) <= 15
            assert all(np.isfinite(human[1:]).all() and 0 <= human.speed <= 100 for human in got.humans)
        for got in (*inbox.trajectories, *inbox.plans):
            count += 1
            assert abs(got.time - NOW) < 3.2 and abs(complex(got.x, got.y)) < 520
            assert 0 < got.length <= 30 and got.sender
            assert got.abilities is None or all(0.01 <= ability <= 120 for ability in got.abilities)
    assert 0 <= receiver.meter.busy_ratio <= 1
    return count
