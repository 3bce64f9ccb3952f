"""The measures, on traces whose right values can be worked out by hand."""

import math
import pickle
import random

import numpy as np
import pytest
import shapely.affinity

from cav_core.config.scenario import load_scenario
from cav_core.messages import ControlStatus, PlanStatus, RadioStatus
from cav_core.road import road_of
from merge_world.bodies import Bodies
from merge_world.output.measures.faults import Faults
from merge_world.output.measures.safety import Safety
from merge_world.output.measures.tally import Tally
from merge_world.output.measures.traffic import TrafficMeasures
from merge_world.output.measures.workload import Workload
from merge_world.output.radio import RadioWriter
from merge_world.output.trace import Row, table_of


def row(time, name, x, y=0.0, speed=0.0, heading=0.0, driver="cav", route="main"):
    return Row(time, name, x, y, heading, speed, 0.0, 0.0, 4.0, 2.0, driver, route, x)


def safety_of(*steps):
    safety = Safety(road_of(load_scenario("ramp")))
    for rows in steps:
        safety.add(rows)
    return safety


def test_a_contact_between_two_samples_is_found():
    safety = safety_of([row(0, "a", 45), row(0, "b", 50)], [row(0.1, "a", 55), row(0.1, "b", 50)])
    assert (safety.contacts, safety.min_gap, safety.incidents[0].vehicles) == (1, 0, ("a", "b"))
    assert 0 < safety.incidents[0].time < 0.1


def test_a_lasting_contact_counts_once_and_humans_count_apart():
    bodies = (("a", 10, "cav"), ("b", 13, "human"), ("c", 50, "human"), ("d", 53, "recorded"))
    safety = safety_of(*([row(step / 10, n, x, driver=d) for n, x, d in bodies] for step in range(5)))
    assert (safety.contacts, safety.other_contacts) == (1, 1)


@pytest.mark.parametrize(
    ("y", "driver", "count"), [(1.2, "cav", 0), (1.35, "cav", 1), (9, "human", 1), (9, "recorded", 0)]
)
def test_leaving_the_road(y, driver, count):
    assert safety_of(*([row(time, "a", 200, y, driver=driver)] for time in (0, 0.1))).off_road == count


@pytest.mark.parametrize(("x", "drift"), [(0, 0.02), (100, -0.02), (200, 0.3), (250, 0.0)])
def test_a_body_is_off_the_road_from_the_step_in_which_a_corner_is(x, drift):
    road = road_of(load_scenario("ramp"))
    steps = [[row(step / 10, "a", x + 2 * step, drift * step, heading=drift / 2)] for step in range(400)]
    first = next(rows[0].time for rows in steps if Bodies(table_of(rows)).off_road(road)[0])
    assert first > 0 and safety_of(*steps).incidents == [(first, ("a",))]


def assert_the_least_gap_is_that_of_all_pairs(moves):
    """Each move is a start (x, y, heading) and its change in a second."""

    def rows(time):
        poses = (np.add(start, np.multiply(time, change)).tolist() for start, change in moves)
        return [row(time, str(i), x, y, heading=heading) for i, (x, y, heading) in enumerate(poses)]

    def body(r):
        return shapely.affinity.rotate(shapely.box(r.x - 2, r.y - 1, r.x + 2, r.y + 1), r.heading, use_radians=True)

    fine = ([body(r) for r in rows(step / 40)] for step in range(61))
    least = min(a.distance(b) for bodies in fine for i, a in enumerate(bodies) for b in bodies[:i])
    assert safety_of(*(rows(step / 10) for step in range(16))).min_gap == pytest.approx(least)


@pytest.mark.parametrize("seed", range(5))
def test_the_least_gap_of_bodies_that_spin(seed):
    draw = random.Random(seed).uniform
    assert_the_least_gap_is_that_of_all_pairs(
        [((30 * i, draw(-9, 9), draw(-3, 3)), (draw(-9, 9), 0, 1)) for i in range(8)]
    )


@pytest.mark.parametrize("seed", range(10))
def test_the_least_gap_of_bodies_abreast(seed):
    draw = random.Random(seed).uniform
    starts = [(draw(-5, 5), 3.5 * lane, draw(-0.05, 0.05)) for lane in (2, 0, 1, 3)]
    assert_the_least_gap_is_that_of_all_pairs(
        [(start, (draw(25, 30), draw(-0.3, 0.3), draw(-0.1, 0.1))) for start in starts]
    )


def stream(steps):
    """Every 2 s one enters, 3 s behind its schedule, and takes 10 s at 79 m/s."""
    for step in steps:
        on_road = [n for n in range(max(step // 20 - 5, 0), step // 20 + 1) if step - 20 * n <= 100]
        rows = [row(step / 10, str(n), round(7.9 * (step - 20 * n), 6), speed=79) for n in on_road]
        yield rows, {str(n): 2 * n - 3 for n in on_road}


def test_throughput_and_delay_count_from_the_schedule_and_after_the_warm_up():
    measures = TrafficMeasures(load_scenario("flow", ["flow.warm_up=21", "road.speed_limit=50"]))
    for rows, scheduled in stream(range(611)):
        measures.add(rows, scheduled)
    summary = measures.summary(queued=4)
    assert (measures.vehicles, measures.finished, summary["served"], summary["queued"]) == (31, 26, 20, 4)
    assert summary["served_per_hour"] == pytest.approx(1800)
    assert summary["routes"]["main"]["delay_s"] == pytest.approx(3 + 10 - 790 / 50)
    unmeasured = dict.fromkeys(["time_lost_s", "delay_s", "effort", "energy_wh", "fuel_ml"])
    assert summary["routes"]["ramp"] == {"served": 0, "served_per_hour": 0, **unmeasured}


def test_the_queue_on_the_road_is_of_slow_simulated_vehicles_after_the_warm_up():
    measures = TrafficMeasures(load_scenario("flow", ["flow.warm_up=1", "road.speed_limit=30"]))
    for time, speeds in ((0.0, (0, 0, 0)), (1.0, (9, 11, 0)), (2.0, (12, 12, 0))):
        rows = [row(time, str(k), 50 * k, speed=speed) for k, speed in enumerate(speeds)]
        measures.add([*rows, row(time, "r", 200, driver="recorded")], {})
    assert measures.summary()["max_slow"] == 2


def test_effort_and_braking():
    measures = TrafficMeasures(load_scenario("ramp"))
    for step in range(21):
        time = step / 10
        measures.add([row(time, "a", 266 + 20 * time - 1.5 * time**2, speed=20 - 3 * time)], {})
    summary = measures.summary()
    assert (summary["effort"], summary["hardest_braking"]) == pytest.approx((3**2 * 2, 3))
    assert measures.comfort()["rms_accel"] == pytest.approx(3)


@pytest.mark.parametrize(
    ("gap", "y", "heading", "count"), [(29, 0, 0, 1), (31, 0, 0, 0), (5, -4.5, 0, 0), (20, 0, math.pi, 0)]
)
def test_a_conflict_is_less_than_three_seconds_to_the_leader(gap, y, heading, count):
    measures = TrafficMeasures(load_scenario("ramp"))
    for time in (0, 0.1, 0.2):
        measures.add([row(time, "a", 0, speed=20), row(time, "b", gap + 4, y, speed=10, heading=heading)], {})
    assert measures.summary()["ttc_conflicts"] == count


def test_a_car_that_disobeys_after_an_events_stop_has_a_fault():
    faults = Faults(load_scenario("ramp", ["events=[{time: 1, vehicle: cav1, do: brake, duration: 2}]"]))
    for time, state, latched in ((2.0, "not_following", 0), (5.0, "held", 0), (9.0, "not_following", 1)):
        faults.controller("cav1", ControlStatus(time, state, True, 1, "", True))
        assert faults.latched == latched


def test_a_step_adds_up_its_slots():
    workload = Workload()
    for step in range(20):
        workload.present(["a"])
        workload.controller("a", None, 0.001)
        workload.controller("a", ControlStatus(step / 10, "driving", True, 1, "leader" * (step < 5), True), 0.002)
        workload.planner("a", PlanStatus(step / 10, step < 4, step, 0, 0, True), 0.005)
    summary = workload.summary()
    assert (summary["mpc_step_ms"]["mean"], summary["plan_ms"]) == pytest.approx((3, 20))
    assert summary["guard"]["share"] == 0.25


def test_what_is_sent_counts_after_the_warm_up_and_through_a_restart_of_the_bridge(tmp_path):
    radio = RadioWriter(tmp_path / "radio.csv", warm_up=1.0)
    for step in range(40):
        radio.present(step / 10, ["a", "b"])
        count = step % 25 + 1
        radio.add("a", RadioStatus(3 * step, 2 * count, 200 * count, 0.001 * count, 700, 0.5 if step == 3 else 0.3))
        radio.add("b", RadioStatus(3 * step, 0, 0, 0.0, 0, 0.1))
    radio.close()
    summary, lines = radio.summary(), (tmp_path / "radio.csv").read_text().split()
    assert summary["radio"] == pytest.approx({"packets_per_vehicle_s": 10, "airtime": 0.005, "max_busy_ratio": 0.5})
    assert (summary["bytes_per_vehicle_s"], summary["max_packet_bytes"]) == pytest.approx((1000, 700))
    assert len(lines) == 41 and lines[4:6] == ["0.3,0.3000,0.5000", "0.4,0.2000,0.3000"]


@pytest.mark.parametrize("late_by", [-1, 0, 1])
def test_a_busy_ratio_counts_for_the_steps_on_the_road_whenever_its_report_comes(tmp_path, late_by):
    radio = RadioWriter(tmp_path / "radio.csv", warm_up=0.0)
    for step in range(-1, 5):
        if step in range(4):
            radio.present(step / 10, ["a", "b"] if step in (1, 2) else ["a"])
        if step - late_by in range(4):
            for name, ratio in (("a", 0.1), ("b", 0.3), ("never_there", 0.9)):
                radio.add(name, RadioStatus(3 * (step - late_by), 0, 0, 0.0, 0, ratio))
    radio.close()
    lines = (tmp_path / "radio.csv").read_text().split()[1:]
    assert lines == ["0.0,0.1000,0.1000", "0.1,0.2000,0.3000", "0.2,0.2000,0.3000", "0.3,0.1000,0.1000"]
    assert radio.summary()["radio"]["max_busy_ratio"] == 0.3


def test_percentiles_are_right_to_one_per_cent():
    values, tally = np.random.default_rng(0).lognormal(size=20_000), Tally()
    for value in values:
        tally.add(value)
    assert tally.quantile(0.99) == pytest.approx(np.quantile(values, 0.99), rel=0.011)


def test_memory_does_not_grow_with_time():
    scenario = load_scenario("flow", ["flow.warm_up=0"])
    safety, traffic, workload = Safety(road_of(scenario)), TrafficMeasures(scenario), Workload()

    def held_after(steps):
        for rows, scheduled in stream(steps):
            safety.add(rows)
            traffic.add(rows, scheduled)
            workload.present(scheduled)
        return len(pickle.dumps((safety, traffic, workload)))

    assert held_after(range(400)) > held_after(range(400, 2000)) - 300
