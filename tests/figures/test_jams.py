"""The measures of a jam, on made-up traffic whose values are known, and on a real breakdown."""

import numpy as np
import pytest

from cav_tools import api
from figures import jams


def traffic(speed_at, duration=1500):
    """A vehicle at every 20 m of the road, in every second."""
    time, x = (each.ravel() for each in np.meshgrid(np.arange(duration), np.arange(900.0, 2300, 20), indexing="ij"))
    return jams.Samples(time, np.arange(len(x)), x, np.zeros(len(x)), speed_at(time, x), np.zeros(len(x), bool))


@pytest.mark.parametrize("wave", [12, 18, 24])
def test_a_breakdown_has_its_drop_and_the_speed_of_its_waves(wave):
    noise = np.convolve(np.random.default_rng(0).normal(size=3000), np.hanning(15), "same")

    def speed_at(time, x):
        return np.where((time >= 600) & (time < 1200), 8 + noise[(time + x * 3.6 / wave).astype(int)], 28.0)

    flows = [1500] * 4 + [2000] * 5 + [1900] + [1700] * 10 + [1000] * 5
    found = jams.breakdown(traffic(speed_at), flows)
    expected = {"before": 2000, "discharge": 1700, "drop": 15, "waves": wave, "is_gone": 1}
    assert found == pytest.approx(expected, rel=0.03)


def test_two_slow_minutes_are_no_breakdown_and_a_jam_at_the_end_is_not_gone():
    assert jams.breakdown(traffic(lambda time, x: np.where((time >= 600) & (time < 720), 8.0, 28)), [1] * 25) == {}
    assert not jams.breakdown(traffic(lambda time, x: np.where(time >= 600, 8.0 + time % 7, 28)), [1] * 25)["is_gone"]


def test_the_ramp_is_measured_by_its_worst_five_minutes_and_its_longest_stand():
    """One vehicle passes Q every 5 s, but none from 700 to 800 s. The first has stood for 7 s, and again for 3."""
    passing = [(time, number, 2260, 0, 20) for number, time in enumerate(range(0, 1500, 5)) if not 700 <= time < 800]
    standing = [(time, 0, 2240, -3.5, 0) for time in [*range(-20, -13), *range(-5, -2)]]
    time, vehicle, x, y, speed = np.array(standing + passing).T
    found = jams.ramp_service(jams.Samples(time.astype(int), vehicle.astype(int), x, y, speed, np.ones(len(x), bool)))
    assert found == pytest.approx({"ramp_flow": 480, "stand": 7, "stopped": 100 / len(passing)})


@pytest.mark.slow
def test_the_bottleneck_breaks_down_as_a_real_one_does(tmp_path):
    """On the half of the road that holds the merge, up to the end of the peak."""
    main, ramp = (route.model_dump() for route in api.load("bottleneck").road.routes)
    settings = {"road.routes": [main | {"entry": 1300, "through": 2650}, ramp], "duration": 1200}
    run = api.run(api.load("bottleneck", settings), tmp_path / "run")
    samples, flows = jams.read_samples(run.folder / "trace.csv"), jams.lane_flows(run.folder / "detectors.csv")
    minutes, ramp = jams.jammed_minutes(samples), jams.ramp_service(samples)
    assert run.summary["verdict"] == "ok" and not run.summary["other_contacts"]
    assert len(minutes) >= 3 and 1600 < np.mean([flows[minute] for minute in minutes]) < min(2100, max(flows))
    assert ramp["ramp_flow"] >= 550 and ramp["stand"] <= 60 and jams.braking_hard(run.folder / "vehicles.csv") <= 2
