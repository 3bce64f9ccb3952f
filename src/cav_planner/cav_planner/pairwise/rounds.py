"""The pairwise method: Douglas-Rachford splitting with one multiplier for each leader and follower.

Each vehicle minimises ‖U‖² + Σ weight (v - cruise)² + ρ/2 Σ ‖U - w‖² within its own limits, and sends each
partner r = 2U - w. Plans begin at common times, and each is warm-started from the one before.

A round's values are the number of the sender's leaders, its U, and then for each partner in turn r. The leaders
come first, and each of them is sent the bounds of the pair's rows as well.
"""

from __future__ import annotations

import math

import numpy as np

from cav_core.arrays import Array
from cav_core.messages import Plan
from cav_core.road import road_of
from cav_core.road.path import curve_speeds
from cav_core.settings import Scenario, VehicleStart
from cav_core.timing import SLOT, SLOTS_PER_STEP, STEP, step_time
from cav_core.vehicle.abilities import abilities_of, body_abilities
from cav_core.vehicle.following import opening_accel
from cav_planner.method import Round, Situation
from cav_planner.model import longitudinal_model
from cav_planner.order import position, waiting_line, yielding_effort
from cav_planner.pairwise.gap_rule import NO_BOUND, GapRule, Lead
from cav_planner.pairwise.metering import metered_speeds
from cav_planner.pairwise.pair import Pair, PairRows
from cav_planner.pairwise.silent import silent_leads
from cav_planner.qp import UNBOUNDED, RepeatedQp

HOLD = 3  # steps for which each input is held
RHO = 4.5
EARLY = 2.5  # s before the merge by which a metered vehicle is back at full speed
FREEZE_ROUND = 10  # from here on the gaps no longer follow the iterates, so that the problem stands still
ENGINE_SHARE = 0.85  # of engine_accel that a plan uses, so that the controller has some left to keep up with it
RESTING = 0.03  # share of the cruise speed
MAX_LEADERS = 6
MAX_FOLLOWERS = 6


class Pairwise:
    def __init__(self, scenario: Scenario, start: VehicleStart) -> None:
        self._scenario, self._settings, self._road = scenario, scenario.planner, road_of(scenario)
        self._route, self._body = self._road.routes[start.route], scenario.body(start)
        self.model = model = longitudinal_model(self._settings.horizon, self._settings.lag, HOLD)
        self._abilities = abilities_of(scenario, start)
        self._usual = body_abilities(scenario, scenario.vehicle, scenario.road.speed_limit)
        self.rule = GapRule(scenario, model, self._abilities if scenario.v2x.abilities else self._usual)
        self._rows = PairRows(self.rule)
        self._rho = self._settings.rho or RHO
        self._cruise = self._abilities.cruise
        lane = self._route.lane
        self._speed_caps = curve_speeds(lane, self._cruise, scenario.mpc.lateral_accel, self._settings.comfort_accel)
        # Long enough for the first plan's rounds, and a whole number of inputs.
        holds = math.ceil((self._settings.rounds + SLOTS_PER_STEP) / (SLOTS_PER_STEP * HOLD))
        self._period = HOLD * min(max(holds, 2), model.inputs // 2)
        # The last weight is the cost of all time after the horizon, so on a free road v' = rate (cruise - v).
        rate = self._settings.free_accel / self._cruise
        self._speed_weights = np.append(np.full(model.inputs - 1, rate**2), rate / model.times[0])
        self._weighted_speeds = model.speeds.T * self._speed_weights
        self.hessian = 2 * (np.eye(model.inputs) + self._weighted_speeds @ model.speeds)
        self.own_rows = np.vstack([model.speeds, self.rule.follower_rows])
        self._problems: dict[int, RepeatedQp] = {}
        self.pairs: dict[str, Pair] = {}
        self.inputs = np.zeros(model.inputs)
        self._start: Array = np.zeros(3)  # s, v and a at the anchor
        self._leads: dict[str, tuple[Lead, Array]] = {}  # with what is reachable behind each
        self._leaders: tuple[str, ...] = ()
        self._heard_then: set[str] | None = None
        self._anchor_step, self._round, self._plans = -1, 0, 0
        self._solved = self._metered = False
        self._meeting = self._road.meeting_point(start.route)

    def best(self) -> tuple[float, Array] | None:
        return (step_time(self._anchor_step), self.model.states(self._start, self.inputs)) if self._solved else None

    def advance(self, slot: int, situation: Situation) -> Round | None:
        settings = self._settings
        if slot < 0 and not settings.before_start:
            return None
        anchor = max(slot, 0) // SLOTS_PER_STEP // self._period * self._period
        if anchor != self._anchor_step and (settings.replan or not self._plans):
            if not self._plans and slot > (anchor + HOLD) * SLOTS_PER_STEP:
                return None  # a newcomer waits for the next plan: this one would have it brake in the past
            self._begin(anchor, situation)
        elif self._round >= settings.rounds or (self._anchor_step and slot % (SLOTS_PER_STEP * settings.interval)):
            return None
        elif self._leaders != tuple(leader.sender for leader in situation.leaders) or self._one_speaks_up(situation):
            self._choose_leaders(situation)
        self._round += 1
        violation = self._hear(situation)
        solver_ok = self._solve()
        return self._tell(violation, solver_ok)

    def _one_speaks_up(self, situation: Situation) -> bool:
        """Whether a vehicle that this plan stays behind for its silence may have been heard since."""
        return self._heard_then is not None and not self._heard_then.issuperset(situation.heard)

    def _begin(self, anchor: int, situation: Situation) -> None:
        """Start a new plan from the measured state, and carry the old one over as its first guess."""
        me, model = situation.me, self.model
        accel, passed = 0.0, (anchor - self._anchor_step) // HOLD
        if self._solved and me.on_plan:
            accel = model.states(self._start, self.inputs)[min(passed * HOLD, model.steps), 2]
        self._anchor_step, self._round, self._plans = anchor, 0, self._plans + 1
        self._start = self._state_at_anchor(me, max(accel, -me.speed))
        self._coasting = model.coasting(self._start)
        self.inputs = _shifted(self.inputs, passed)
        for pair in self.pairs.values():
            pair.w, pair.bounds = _shifted(pair.w, passed), None
        self._expected = self._motion()
        self._choose_leaders(situation)

    def _choose_leaders(self, situation: Situation) -> None:
        """Pair up with the leaders that can share the effort, and plan behind the others alone."""
        me, scenario, rule = situation.me, self._scenario, self.rule
        self._leaders = tuple(leader.sender for leader in situation.leaders)
        self._leads = {}
        alone = silent_leads(scenario, self._route, situation)
        self._heard_then = set(situation.heard) if alone else None
        age = me.time - step_time(self._anchor_step)
        for lead, _ in alone:
            lead.start[0] -= age * lead.start[1]
        for leader in situation.leaders:
            conflict = self._road.conflict(me.route, leader.route)
            assert conflict
            effort, stopping = yielding_effort(scenario, leader, me, conflict)
            waits = not conflict.same_lane and effort > 2 * max(self._settings.comfort_accel, stopping)
            if waits or not leader.on_plan or len(self._leads) == MAX_LEADERS:
                line = None if conflict.same_lane else waiting_line(scenario, leader, me, conflict)
                alone.append((Lead(self._state_at_anchor(leader, leader.accel), leader.length, conflict), line))
            else:
                lead = Lead(self._state_at_anchor(leader, 0.0), leader.length, conflict, effort)
                self._leads[leader.sender] = lead, rule.reachable(lead, self._start, self._body)
        self.pairs = {name: pair for name, pair in self.pairs.items() if pair.leads != (name in self._leads)}
        for name in self._leads:
            self.pairs.setdefault(name, Pair(self._rows, False, self.inputs))
        self._set_own_limits(alone)
        self._set_wish(me, self._ends_in_a_queue(me, situation.leaders, alone))
        self._set_gaps()

    def _set_own_limits(self, alone: list[tuple[Lead, float | None]]) -> None:
        model, rule, body, comfort = self.model, self.rule, self._body, self._settings.comfort_accel
        slowest = rule.motion(self._start, -comfort)[1]
        caps = np.maximum(self._caps(), slowest + 1e-3)
        ceiling = np.full((2, model.inputs), -NO_BOUND)
        for lead, line in alone:
            bounds = rule.behind(lead, body.length, line, slowest)
            gap = (
                (bounds[0, 0] if line is None else max(line, bounds[0, 0]))
                - self._start[0]
                - self._start[1] * model.times[0]
            )
            closing = self._start[1] - (lead.start[1] if line is None or bounds[0, 0] > line else 0.0)
            brake = max(1.2 * opening_accel(gap, closing) - min(lead.start[2], 0.0), comfort)
            braking = rule.follower_side(rule.motion(self._start, -min(brake, 0.95 * body.max_accel)))
            ceiling = np.minimum(ceiling, np.maximum(bounds, braking + 1e-3 * body.length))
        limit = np.full(model.inputs, body.max_accel)
        engine = limit if body.engine_accel is None else np.minimum(limit, ENGINE_SHARE * body.engine_accel)
        floor = np.minimum(rule.motion(self._start, -body.max_accel)[1], 0.0) - 1e-3
        self.lower = np.concatenate([-limit, floor - self._coasting[1], np.full(ceiling.size, -UNBOUNDED)])
        self.upper = np.concatenate(
            [engine, caps - self._coasting[1], (ceiling - rule.follower_side(self._coasting)).ravel()]
        )

    def _caps(self) -> Array:
        return self._speed_caps.take(self._route.lane.index(self._expected[0]), mode="clip")

    def _set_wish(self, me: Plan, in_queue: bool) -> None:
        """The speeds and inputs that cost nothing: cruising, or the schedule of a metered approach."""
        speeds, accel, times = self._caps(), self._settings.metering, self.model.times
        accel = accel and min(accel, ENGINE_SHARE * self._abilities.engine_accel)
        self._wished_inputs = np.zeros(len(times))
        if accel and self._meeting is not None:
            distance = self._meeting - EARLY * self._cruise - self._start[0]
            self._metered = self._metered or distance > self._cruise**2 / accel
            if self._metered:
                due = me.arrival - EARLY - step_time(self._anchor_step)
                speeds = np.minimum(speeds, metered_speeds(times, self._start[1], distance, due, self._cruise, accel))
                self._wished_inputs = (speeds - np.append(self._start[1], speeds[:-1])) / times[0]
        if in_queue:
            speeds[-1], self._wished_inputs = 0.0, np.minimum(self._wished_inputs, 0.0)
        self._excess = self._coasting[1] - speeds
        self.gradient = 2 * (self._weighted_speeds @ self._excess - self._wished_inputs)

    def _ends_in_a_queue(self, me: Plan, leaders: tuple[Plan, ...], alone: list[tuple[Lead, float | None]]) -> bool:
        """Whether a leader within reach stands now, or is a partner whose own plan ends at rest.

        A plan that still wished to end fast would stop far short, to have a run-up that it never takes.
        """
        times, size, resting = self.model.times, self.model.inputs, RESTING * self._cruise
        stops = [lead.start[0] for lead, line in alone if line is None and lead.start[1] < resting]
        for leader in leaders:
            shares_plan = leader.sender in self._leads and leader.round and _well_formed(leader, size)
            if shares_plan and leader.speed + times[0] * float(leader.values[1 : 1 + size].sum()) < resting:
                stops.append(leader.s + times[-1] * leader.speed / 2)
        return min(stops, default=math.inf) < me.s + times[-1] * self._cruise

    def _set_gaps(self) -> None:
        self._next_bounds: dict[str, Array] = {}
        own = self.rule.follower_side(self._coasting)
        for name, (lead, reachable) in self._leads.items():
            required = np.minimum(self.rule.required(lead, self._body.length, self._expected), reachable)
            coasting = self.rule.leader_side(self.model.coasting(lead.start)) - own
            self._next_bounds[name] = ((required - coasting).ravel() / self._rows.norms).astype(np.float32)

    def _hear(self, situation: Situation) -> float:
        """Update each pair whose partner has spoken. Returns the worst gap violation behind a leader."""
        name, size, anchor = situation.me.sender, self.model.inputs, step_time(self._anchor_step)
        violation, interval = 0.0, STEP * (self._settings.interval if self._anchor_step else 1)
        for sender in [sender for sender, pair in self.pairs.items() if pair.leads and sender not in situation.heard]:
            del self.pairs[sender]
        for sender, plan in situation.heard.items():
            pair = self.pairs.get(sender)
            if (pair is None and name not in plan.partners) or not plan.round or abs(plan.anchor - anchor) > STEP / 2:
                continue
            if not _well_formed(plan, size):
                continue
            part = _part_for(name, plan, size)
            follows = part is not None and len(part) > size
            if pair is None and follows and len(self.pairs) < len(self._leads) + MAX_FOLLOWERS:
                rows = PairRows(GapRule(self._scenario, self.model, plan.abilities or self._usual))
                pair = self.pairs[sender] = Pair(rows, True, self.inputs)
            if pair is None or pair.used == (plan.anchor, plan.round):
                continue
            if pair.leads and not follows:
                del self.pairs[sender]
                continue
            pair.used = plan.anchor, plan.round
            inputs = plan.values[1 : 1 + size]
            # A leader that has not yet heard of this pair would have sent r = U.
            partner = inputs if part is None or follows != pair.leads else part[:size]
            if pair.leads and part is not None:
                pair.bounds = part[size:]
            elif pair.bounds is not None and self._plans == 1:
                missing = pair.bounds - self._rows.unit @ np.concatenate([inputs, self.inputs])
                violation = max(violation, float((missing * self._rows.norms).max()))
            late = max(situation.me.time - plan.time - interval, 0.0) / (interval if self._anchor_step else SLOT)
            # Steps that are taken on news from rounds ago must be shorter.
            pair.update(self.inputs, partner, min(self._settings.relaxation, 2 / (1 + late**0.5)))
        return violation

    def _solve(self) -> bool:
        count = len(self.pairs)
        if count not in self._problems:
            hessian = self.hessian + self._rho * count * np.eye(self.model.inputs)
            self._problems[count] = RepeatedQp(hessian, self.own_rows)
        gradient = self.gradient - self._rho * sum(pair.w for pair in self.pairs.values())
        inputs = self._problems[count].solve(gradient, self.lower, self.upper)
        self._solved = inputs is not None
        if inputs is None:
            return False
        self.inputs = inputs
        if self._plans == 1 and self._round <= FREEZE_ROUND:
            self._expected += 0.3 * (self._motion() - self._expected)
            self._set_gaps()
        return True

    def _tell(self, violation: float, solver_ok: bool) -> Round:
        names = [*self._leads, *(name for name, pair in self.pairs.items() if pair.leads)]
        parts = [np.array([len(self._leads)]), self.inputs]
        for name in names:
            pair = self.pairs[name]
            pair.r = 2 * self.inputs - pair.w
            parts.append(pair.r)
            if not pair.leads:
                pair.bounds = self._next_bounds[name]
                parts.append(pair.bounds)
        extra, excess = self.inputs - self._wished_inputs, self._excess + self.model.speeds.dot(self.inputs)
        cost = float(extra.dot(extra) + self._speed_weights.dot(excess * excess))
        values = np.concatenate(parts, dtype=np.float32)
        anchor = step_time(self._anchor_step)
        return Round(anchor, self._round, tuple(names), values, self._plans == 1, cost, violation, solver_ok)

    def _motion(self) -> Array:
        return self._coasting + self.model.driven(self.inputs)

    def _state_at_anchor(self, plan: Plan, accel: float) -> Array:
        anchor = step_time(self._anchor_step)
        speed = max(plan.speed + plan.accel * max(anchor - plan.time, 0.0), 0.0)
        return np.array([position(plan, anchor), speed, accel])


def _well_formed(plan: Plan, size: int) -> bool:
    """Whether a round has this method's layout and this horizon. A neighbour may be set up otherwise."""
    count = len(plan.partners)
    leaders = plan.values[0] if len(plan.values) else -1
    return bool(0 <= leaders <= count) and len(plan.values) == 1 + size * (1 + count + 2 * int(leaders))


def _part_for(name: str, plan: Plan, size: int) -> Array | None:
    """What a round holds for one partner, or None."""
    if name not in plan.partners:
        return None
    index, leaders = plan.partners.index(name), int(plan.values[0])
    begin = 1 + size * (1 + index + 2 * min(index, leaders))
    return plan.values[begin : begin + size * (3 if index < leaders else 1)]


def _shifted(values: Array, by: int) -> Array:
    return np.concatenate([values[by:], np.full(min(by, len(values)), values[-1])])
