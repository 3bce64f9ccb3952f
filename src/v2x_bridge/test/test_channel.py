"""The channel model, against the distributions that its settings describe."""

from itertools import groupby
from random import Random

import numpy as np
import pytest
from scipy import stats

from cav_core.config.scenario import load_scenario
from v2x_bridge.channel import Radio

PACKETS, PERIOD = 30_000, 0.02
UNLIKELY = 1e-3


def radio(*overrides):
    return Radio(load_scenario("ramp", overrides).v2x, Random(0))


def delays(channel, distance=10.0):
    return [channel.delay("a", number * PERIOD, distance) for number in range(PACKETS)]


@pytest.mark.parametrize(("distance", "share"), [(20, 0.8), (100, 0.6), (150, 0.4), (290, 0.4)])
def test_delivery_is_interpolated_over_distance_on_top_of_the_loss(distance, share):
    found = delays(radio("v2x.loss=0.2", "v2x.delivery=[[150, 0.5], [50, 1]]"), distance)
    assert stats.binomtest(PACKETS - found.count(None), PACKETS, share).pvalue > UNLIKELY


def test_the_delay_is_uniform_within_the_jitter_and_never_negative():
    assert (
        stats.kstest(delays(radio("v2x.latency=0.3", "v2x.jitter=0.1")), stats.uniform(0.2, 0.2).cdf).pvalue > UNLIKELY
    )
    assert min(delays(radio("v2x.latency=0.01", "v2x.jitter=0.1"))) == 0


@pytest.mark.parametrize("burst", [0.0, 0.1, 0.5])
def test_losses_are_correlated_as_in_a_markov_chain_with_two_states(burst):
    lost = np.array([delay is None for delay in delays(radio("v2x.loss=0.3", f"v2x.burst={burst}"))])
    # It comes back at the rate 1 / burst, and goes down at the rate that keeps it down for 30 % of the time.
    expected = np.exp(-PERIOD * (1 / burst + 0.3 / 0.7 / burst)) if burst else 0.0
    assert np.corrcoef(lost[:-1], lost[1:])[0, 1] == pytest.approx(expected, abs=0.02)
    assert lost.mean() == pytest.approx(0.3, abs=0.04)
    lengths = [len(list(run)) for is_lost, run in groupby(lost) if is_lost]
    assert np.mean(lengths) == pytest.approx(1 / (0.7 * (1 - expected)), rel=0.12)


def test_each_sender_has_bursts_of_its_own():
    channel = radio("v2x.loss=0.5", "v2x.burst=0.1")
    lost = [[channel.delay(name, number * PERIOD, 10.0) is None for name in "ab"] for number in range(PACKETS)]
    assert abs(np.corrcoef(np.transpose(lost))[0, 1]) < 0.05
