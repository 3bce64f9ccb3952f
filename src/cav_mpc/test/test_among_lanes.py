"""What the safety layer does differently on a road with several lanes."""

import numpy as np
import pytest
from scenes import heard, seen

from cav_core.briefing import briefing_of
from cav_core.config.scenario import load_scenario
from cav_core.messages import Inbox, Odometry
from cav_core.settings import VehicleStart
from cav_core.vehicle.bicycle import advance
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.controller import Controller
from cav_mpc.safety.gap_acceptance import Approach, GapAcceptance, GapVerdict, Promises
from cav_mpc.safety.leaders import LeaderFinder

OWN = briefing_of(load_scenario("motorway", ()), VehicleStart(id="me", route="ramp", s=100, speed=0))
S, SPEED = 480.0, 27.0


@pytest.mark.parametrize(
    ("promised", "second_speed", "is_safe"),
    [(("first",), 29, True), ((), 29, False), (("first",), 36, False)],
    ids=["shielded", "no_promise", "too_fast_all_the_same"],
)
def test_one_behind_a_follower_that_yields_needs_no_time_to_notice(promised, second_speed, is_safe):
    around = Surroundings(OWN)
    around.hear([heard("first", S - 24, 0, SPEED, abilities=OWN.abilities)])
    around.update(0.0, seen(0.0, (S - 24, 0, SPEED), (S - 38, 0, second_speed)))
    approach, lane = Approach(S, SPEED, 0, S, SPEED, begun=False, desperate=False), OWN.road.graph.lanes["main"]
    gap = GapAcceptance(OWN, around, LeaderFinder(OWN, around)).judge(approach, lane, Promises((), promised))
    assert (gap.verdict is GapVerdict.SAFE) == is_safe


@pytest.mark.parametrize(
    ("behind", "speed", "in_line", "is_safe"),
    [(4.2, 0, {0}, True), (4.2, 0, (), False), (4.2, 2, {0}, False), (3.5, 0, {0}, False)],
    ids=["stands", "in_the_other_lane_alone", "moves", "abreast"],
)
def test_a_follower_that_stands_across_the_lane_line_does_not_block_the_change(behind, speed, in_line, is_safe):
    around = Surroundings(OWN)
    around.update(0.0, seen(0.0, (S - behind, -1.2, speed)))
    approach, lane = Approach(S, 0.0, 0, S, 0.0, begun=False, desperate=False), OWN.road.graph.lanes["main"]
    gap = GapAcceptance(OWN, around, LeaderFinder(OWN, around)).judge(approach, lane, Promises((), ()), in_line)
    assert (gap.verdict is GapVerdict.SAFE) == is_safe


@pytest.mark.parametrize("heading", [0.25, 0.4])
def test_a_sharp_correction_at_low_speed_is_one_that_the_wheels_can_follow(heading):
    own = briefing_of(load_scenario("motorway", ()), VehicleStart(id="me", route="main", s=100, speed=3))
    controller, state, commands, rules = Controller(own), (100.0, 0.6, heading, 3.0), [0.0], set()
    for step in range(15):
        output = controller.step(3 * step, Inbox(3 * step), Odometry(step / 10, *state), seen(step / 10), None)
        commands.append(output.command.steer)
        rules.add(output.status.guard)
        state = advance(state, 0.0, output.command.steer, own.body)
    assert "road_edge" in rules and np.abs(np.diff(commands)).max() < 0.101 * own.body.steer_rate
