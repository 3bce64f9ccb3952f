"""Demand that changes over time."""

import math
from functools import partial
from itertools import islice
from pathlib import Path
from random import Random

import numpy as np
import pytest
from scipy import stats

from cav_core.config.scenario import dump_scenario, load_scenario
from cav_core.demand import arrival_times, demand_at, expected_arrivals, peak_demand
from cav_tools import api
from merge_world.checks.cautions import warnings_for
from merge_world.traffic.arrivals import arrivals

PEAK = ((100, 0), (700, 7200), (1000, 7200), (1000, 1800), (1600, 0), (1900, 0), (2500, 3600), (3100, 0))


def times(demand, seed):
    return arrival_times(demand, partial(Random(seed).expovariate, 1.0))


def test_the_demand_is_linear_between_its_pairs_and_constant_outside():
    demand = ((60, 600), (120, 1800), (120, 300))
    assert [demand_at(demand, time) for time in (0, 60, 90, 120, 1e5)] == [600, 600, 1200, 300, 300]
    assert (peak_demand(demand, 90), peak_demand(demand, math.inf), demand_at(500.0, 7)) == (1200, 1800, 500)
    assert expected_arrivals(demand, 132) == pytest.approx(10 + 20 + 1)


def test_arrivals_are_a_poisson_process_with_that_rate_and_end_with_it():
    runs, grid = [list(times(PEAK, seed)) for seed in range(20)], np.arange(0.5, 3100)
    cumulative = np.concatenate([[0], np.cumsum(np.interp(grid, *zip(*PEAK, strict=True))) / 3600])
    gaps = np.concatenate([np.diff(np.interp(run, np.arange(3101), cumulative), prepend=0) for run in runs])
    assert stats.kstest(gaps, "expon").pvalue > 0.05
    assert np.mean([len(run) for run in runs]) == pytest.approx(cumulative[-1], rel=0.02)
    assert not any(time < 100 or 1600 < time < 1900 or time > 3100 for run in runs for time in run)


def test_a_constant_demand_has_exponential_gaps_however_it_is_written():
    random, expected = Random("0 traffic main"), [0.0]
    for _ in range(50):
        expected.append(expected[-1] + random.expovariate(900 / 3600))
        random.random(), random.random()  # its driver and its class
    for demand, error in ((900, 0), ([[0, 900]], 0), ([[10, 900], [60, 900]], 1e-9)):
        scenario = api.load("flow", {"traffic.main": demand, "traffic.ramp": 0})
        assert [each.time for each in islice(arrivals(scenario), 50)] == pytest.approx(expected[1:], rel=0, abs=error)


def test_a_demand_goes_through_layers_and_dumps():
    Path("peak.yaml").write_text("version: 2\nbase: flow\ntraffic:\n  main: [[0, 1e3], ['60,5', 2000]]")
    Path("top.yaml").write_text("version: 3\nbase: peak.yaml\ntraffic: {ramp: [[5, 10]]}")
    scenario = load_scenario("top.yaml")
    assert scenario.traffic == {"main": ((0, 1000), (60.5, 2000)), "ramp": ((5, 10),)}
    Path("dump.yaml").write_text(dump_scenario(scenario))
    assert load_scenario("dump.yaml") == scenario
    for nothing in ("0", "null", "[[0, 0], [9, 0]]"):
        assert load_scenario("top.yaml", [f"traffic.main={nothing}"]).traffic == {"main": 0, "ramp": ((5, 10),)}


@pytest.mark.parametrize(
    ("demand", "words"),
    [
        ("[[60, 900], [0, 900]]", "has the time 0 after 60"),
        ("[[0, -5]]", "is -5; allowed: a number from 0 to 20000, or a list of up to"),
        ("[0, 900]", "a list of single values"),
        ("[[0, 900, 3]]", "has 3 entries"),
        ("[[0, .nan]]", "pairs of a time"),
        ("[]", "has 0 entries"),
        ("{0: 900}", "pairs of a time"),
        ("many", "is 'many'"),
    ],
)
def test_a_bad_demand_is_refused(demand, words, invoke):
    result = invoke("sim", "flow", "--set", f"traffic.main={demand}")
    assert result.exit_code == 2 and "traffic.main " in result.output and words in result.output, result.output


def test_a_run_outlasts_a_demand_that_ends_and_a_sweep_varies_it(invoke):
    settings = ["duration=12", "humans.share=1", "traffic.ramp=0", "flow.warm_up=0"]
    varied = "traffic.main=[[0,3600],[4,3600],[4,0]],[[20,0],[21,900]]"
    words = [word for setting in settings for word in ("--set", setting)]
    assert invoke("sweep", "flow", *words, "--vary", varied, "--seeds", 0, "--jobs", 1, "--out", "s").exit_code == 0
    early, late = (api.Run(f"s/runs/case{case}-seed0") for case in (1, 2))
    assert early.summary["vehicles"] == len(list(arrivals(early.scenario))) > 0 == late.summary["vehicles"]


def test_the_pool_and_the_agents_are_counted_for_the_peak():
    def pool_warnings(duration):
        scenario = api.load("flow", {"traffic": {"main": [[100, 100], [200, 4000]], "ramp": 0}, "duration": duration})
        return warnings_for(scenario, on_ros=True)

    assert not pool_warnings(100) and "ros.pool is 12" in pool_warnings(200)[0]
    pytest.importorskip("pettingzoo")
    scenario = api.load("flow", {"traffic": {"main": [[0, 0], [100, 7200]], "ramp": 0}, "duration": 100})
    assert len(api.parallel_env(scenario).possible_agents) == 100 + 10 * 11
