"""Gap acceptance, against an emergency stop that is driven in fine steps."""

import random

import numpy as np
import pytest
from scenes import LENGTH, briefing, heard, seen

from cav_core.messages import Abilities
from cav_mpc.behaviour.surroundings import Surroundings
from cav_mpc.safety.gap_acceptance import Approach, GapAcceptance, GapVerdict, Promises
from cav_mpc.safety.leaders import LeaderFinder

OWN = briefing("ramp")
S, DT = 125.0, 0.002
TIMES = DT * np.arange(8000)


def final_gap(gap, speed, brake, reaction, leader_speed, leader_brake):
    """After the leader has braked at once, and the follower after its reaction time."""
    follower = np.maximum(speed - brake * np.maximum(TIMES - reaction, 0), 0)
    return gap + DT * (np.maximum(leader_speed - leader_brake * TIMES, 0) - follower).sum()


def verdict(speed, other_s, other_speed, abilities=None, promises=Promises((), ()), desperate=False):  # noqa: B008
    """For a vehicle at the lane line. The other one is heard if it has ``abilities``."""
    around = Surroundings(OWN)
    around.hear([heard("other", other_s, 0, other_speed, abilities=abilities)] if abilities else [])
    around.update(0.0, seen(0.0, (other_s, 0, other_speed)))
    approach = Approach(S, speed, 0, S, speed, begun=False, desperate=desperate)
    return GapAcceptance(OWN, around, LeaderFinder(OWN, around)).judge(approach, OWN.route.merge.target, promises)[0]


def encounters():
    draw = random.Random(0)
    return [(draw.uniform(0, 22), draw.uniform(0, 22), draw.uniform(1, 50), draw) for _ in range(200)]


def check(cases):
    """Each case is a verdict with its final gap. The margin is 1 m, of which a quarter may be given up."""
    assert all(final >= 0.7 for found, final in cases if found is GapVerdict.SAFE)
    assert all(final < 0.8 for found, final in cases if found is not GapVerdict.SAFE)
    assert 20 < sum(found is GapVerdict.SAFE for found, _ in cases) < len(cases) - 20


@pytest.mark.parametrize(("abilities", "leader_brake"), [(None, 8.0), (Abilities(22, 2.4, 7.0, 0.3), 7.0)])
def test_it_falls_in_behind_a_leader_just_when_it_could_stop_behind_it(abilities, leader_brake):
    check(
        [
            (verdict(own, S + LENGTH + gap, other, abilities), final_gap(gap, own, 7.0, 0.3, other, leader_brake))
            for own, other, gap, _ in encounters()
        ]
    )


def test_it_cuts_in_before_a_partner_just_when_that_could_stop_with_its_own_brakes():
    cases = []
    for own, other, gap, draw in encounters():
        follower = Abilities(22, 2.4, draw.uniform(3, 7), draw.uniform(0.3, 1.2))
        found = verdict(own, S - LENGTH - gap, other, follower, Promises((), ("other",)))
        cases.append((found, final_gap(gap, other, follower.brake, follower.reaction, own, 7.0)))
        assert found is not GapVerdict.BLOCKED, "a partner in the way is opening the gap"
    check(cases)


def test_a_stranger_could_stop_too_and_need_not_brake_hard_if_nothing_happens():
    accepted = 0
    for own, other, gap, _ in encounters():
        found = verdict(own, S - LENGTH - gap, other)
        assert found is not GapVerdict.OPENING
        if found is GapVerdict.SAFE:
            accepted += 1
            assert final_gap(gap, other, 6.0, 0.6, own, 7.0) >= 0.7
            assert final_gap(gap, max(other - own, 0), 2.8, 0.0, 0.0, 1.0) > 0
    assert accepted > 50


def test_one_that_can_no_longer_stop_takes_a_smaller_gap_but_none_that_ends_in_contact():
    assert verdict(20, S + LENGTH + 2, 20) is GapVerdict.BLOCKED
    assert verdict(20, S + LENGTH + 2, 20, desperate=True) is GapVerdict.SAFE
    assert final_gap(2, 20 - 12, 7.0, 0.3, 0.0, 1.0) < 0
    assert verdict(20, S + LENGTH + 2, 12, desperate=True) is GapVerdict.BLOCKED
