"""Each claim of the paper against what was measured. Where the paper gives only words, ``rule`` gives the number."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from cav_core.timing import STEP
from cav_tools.paper.planning import TABLE_THREE, plan_time
from cav_tools.paper.records import DriveRecord
from cav_tools.paper.sheet import COLUMN, Sheet, cell
from cav_tools.paper.solvers import common_part, measured
from cav_tools.paper.study import ALPHAS, CONSTANT, FULL, NONLINEAR, ROUNDS, SCENES, SOLVERS, TABLE_TWO, Study
from cav_tools.sweep.plots import COLOURS

VERDICTS = {True: "holds", False: "does not hold", None: "not decided"}


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    rule: str
    holds: bool | None  # None: too little was run to tell


def claims_of(study: Study) -> list[Claim]:
    found = [*_plan(study), *_safety(study), *_speed(study), *_warm_start(study)]
    return [claim if claim.holds is None else claim._replace(holds=bool(claim.holds)) for claim in found]


def sheet(claims: Sequence[Claim]) -> Sheet:
    texts = [(textwrap.wrap(c.claim, 44), textwrap.wrap(f"Paper: {c.paper}. Here: {c.ours}.", 64)) for c in claims]
    lines = sum(len(head) + len(body) + 0.5 for head, body in texts)
    figure, used = Figure(figsize=(COLUMN, 0.125 * lines)), 0.25
    for claim, (head, body) in zip(claims, texts, strict=True):
        colour = {True: COLOURS[0], False: COLOURS[1], None: "0.4"}[claim.holds]
        figure.text(0.99, 1 - used / lines, VERDICTS[claim.holds], color=colour, ha="right", va="top", fontsize=7)
        for number, text in enumerate([*head, *body]):
            figure.text(0.01, 1 - used / lines, text, va="top", fontsize=7, color="0" if number < len(head) else "0.35")
            used += 1
        used += 0.5
    rows = [(*claim[:4], VERDICTS[claim.holds]) for claim in claims]
    note = "With preset paper. Times in the paper are from its authors' computer, and ours from this one."
    header = ("claim", "the paper", "here", "holds if", "verdict")
    return Sheet("claims", "The paper's claims", note, figure, header, rows, is_table=True)


def _plan(study: Study) -> Iterator[Claim]:
    plans, last = study.plans(TABLE_TWO), ROUNDS - 1
    median = f"(median of {len(plans)} starts)"
    fall = np.median([np.log10(plan.variance[:ROUNDS].max() / plan.variance[last]) for plan in plans])
    ours = f"{fall:.1f} orders {median}"
    yield Claim("The variance of y vanishes in 33 rounds", "12 orders of magnitude", ours, "11 or more", fall >= 11)
    moved = np.median([np.abs(plan.positions[29] - plan.positions[19]).max() for plan in plans])
    ours = f"it moves by up to {moved:.2f} m {median}"
    yield Claim("The plan has settled by round 20", "about the same in round 30", ours, "under 2 m", moved < 2)
    broken = np.array([plan.violation[last] for plan in plans])
    ours = f"broken in {np.sum(broken > 0.2)} of {len(plans)} starts, by up to {broken.max():.2f} m"
    yield Claim("The plan keeps the safe distance", "10 m", ours, "within 0.2 m in all", broken.max() <= 0.2)
    excess = np.nanmedian([plan.excess[last] for plan in plans])
    ours = f"cost {excess:+.0f} % {median}"
    yield Claim("33 rounds solve problem 8", "the optimum", ours, "within 1 %", abs(excess) <= 1)
    (long,) = study.plans(CONSTANT)
    ours = f"cost {long.excess[-1]:+.2f} %, gaps broken by {long.violation[-1]:.2f} m"
    ours += f" after {len(long.excess)} rounds at ρ = σ = 0.1"
    otherwise = False if len(long.excess) >= FULL.long_rounds else None
    reached = True if abs(long.excess[-1]) <= 1 and long.violation[-1] <= 0.2 else otherwise
    yield Claim("Algorithm 2 converges in the end", "the optimum", ours, "within 1 % and 0.2 m", reached)
    few, many = plan_time(study, 3), plan_time(study, 10)
    yield Claim("Ten vehicles plan quickly", "101 ms each", f"{many:.1f} ms", "no slower", many <= TABLE_THREE[10])
    ours = f"{many / few:.1f} times"
    yield Claim("Planning time grows gently", "1.6 times from 3 to 10 vehicles", ours, "2 at most", many <= 2 * few)


def _safety(study: Study) -> Iterator[Claim]:
    ramps = study.ramp("paper")
    end = STEP * ramps[0].scenario.planner.horizon
    for claim, involved in (("The ramp merge has no contact", 2), ("Vehicles stay on the ramp's road", 1)):
        bad = sum(any(i.time <= end and len(i.vehicles) == involved for i in r.summary["incidents"]) for r in ramps)
        ours = f"so in {len(ramps) - bad} of {len(ramps)} starts, up to the plan's end"
        yield Claim(claim, "so in its one start", ours, "in all", not bad)
    for claim, scenes in (
        ("The T-junction has no contact", ["T"]),
        ("The crossroads has no contact", ["4", "8", "12"]),
    ):
        summaries = [study.junction(scene).summary for scene in scenes]
        contacts, left = (sum(summary[key] for summary in summaries) for key in ("contacts", "unfinished"))
        ours = f"{contacts} contacts, {left} not through, least gap {min(s['min_gap_m'] for s in summaries):.2f} m"
        yield Claim(claim, "all pass safely", ours, "both are 0", not contacts and not left)
    off = study.junction("12").summary["off_road"]
    yield Claim("Vehicles stay on the crossroads' road", "all 12", f"{12 - off} of 12", "all", not off)
    steps = common_part(study, "12")
    gaps = [np.nanmin(study.junction("12", solver).least_gap[: steps + 1]) for solver in SOLVERS]
    ours, whole = f"{min(gaps):.2f} to {max(gaps):.2f} m{_part(study, '12')}", not study.scope.nonlinear_seconds
    alike = np.ptp(gaps) <= 0.5 if whole else None
    yield Claim("The solvers keep the same least distance", "about the same", ours, "within 0.5 m", alike)
    gaps = [study.alpha(alpha).summary["min_gap_m"] for alpha in ALPHAS[:5]]
    ours = ", ".join(f"{gap:.2f}" for gap in gaps) + " m"
    grows = gaps[-1] > gaps[0] and all(low <= high for low, high in pairwise(gaps))
    yield Claim("The least distance grows with α", "from α = 1 to 5", ours, "it rises and never falls", grows)


def _speed(study: Study) -> Iterator[Claim]:
    for scene, where, limit in (("T", "T-junction", 25), ("12", "crossroads", 50)):
        time = _mean(study.junction(scene))
        yield Claim(
            f"A step at the {where} is quick", f"about {limit} ms", f"{time:.1f} ms", "no slower", time <= limit
        )
    times = {
        (scene, solver): _mean(study.junction(scene, solver), common_part(study, scene))
        for scene in SCENES
        for solver in SOLVERS
    }
    ratios = {solver: min(times[scene, solver] / times[scene, "osqp"] for scene in SCENES) for solver in NONLINEAR}
    ours = "at least " + ", ".join(f"{ratio:.1f} times {SOLVERS[name]}'s speed" for name, ratio in ratios.items())
    beats = min(ratios.values()) > 1
    yield Claim("The proposed solver beats the nonlinear ones", "by far", ours, "in all four scenes", beats)
    slow = [times["T", solver] for solver in NONLINEAR]
    ours = f"{min(slow):.0f} to {max(slow):.0f} ms{_part(study, 'T')}"
    yield Claim(
        "The nonlinear solvers are too slow for 10 Hz",
        "150 to 250 ms at the T-junction",
        ours,
        "all over 100",
        min(slow) > 100,
    )
    failed = measured(study.junction("12", "sqp"), "failed")
    ours = f"{failed.sum():.0f} of {len(failed)} steps fail{_part(study, '12')}, with a Gauss-Newton Hessian"
    fails = True if failed.any() else None if study.scope.nonlinear_seconds else False
    yield Claim("SQP fails at the crossroads", "it does not converge", ours, "any step fails", fails)
    by_fleet = [_mean(study.junction(scene)) for scene in ("4", "8", "12")]
    ours, rises = ", ".join(map(cell, by_fleet)) + " ms", all(low < high for low, high in pairwise(by_fleet))
    yield Claim("A step takes longer with more vehicles", "at 4, 8 and 12", ours, "it rises", rises)
    share = _mean(study.alpha(ALPHAS[-1])) / by_fleet[-1]
    ours = f"with DAQP in its place, a step takes {100 * share:.0f} % of the time"
    yield Claim("OSQP is a small part of a step", "most is linearisation", ours, "over 50 %", share > 0.5)


def _warm_start(study: Study) -> Iterator[Claim]:
    pairs = [(study.junction(scene), study.junction(scene, "osqp_cold")) for scene in ("T", "12")]
    counts = [[measured(record, "iterations") for record in pair] for pair in pairs]
    ours = " and ".join(f"{warm.mean():.0f} against {cold.mean():.0f}" for warm, cold in counts)
    fewer = all(warm.mean() < cold.mean() for warm, cold in counts)
    yield Claim(
        "A warm start saves iterations", "far fewer at both junctions", f"{ours} a step", "fewer at both", fewer
    )
    most_warm, most_cold = (count.max() for count in counts[1])
    ours = f"at most {most_warm:.0f} in a step, and {most_cold:.0f} cold, with OSQP's tolerance tightened to match DAQP"
    yield Claim(
        "A warm start needs few iterations", "60 at most, and over 100 cold", ours, "60 at most", most_warm <= 60
    )
    warm, cold = map(_mean, pairs[1])
    ours, near = f"{warm:.1f} against {cold:.1f} ms", abs(cold / warm - 1) <= 0.25
    yield Claim("Warm and cold take about the same time", "a minimal difference", ours, "within 25 %", near)
    warm, cold = (np.sqrt(np.nanmean(np.diff(record.series["accel"], axis=0) ** 2)) / STEP for record in pairs[1])
    ours = f"rms jerk {warm:.2f} against {cold:.2f} m/s³"
    yield Claim("A warm start drives more smoothly", "steadier acceleration", ours, "10 % less", warm <= 0.9 * cold)


def _mean(record: DriveRecord, steps: int | None = None) -> float:
    return float(measured(record, "ms", steps).mean())


def _part(study: Study, scene: str) -> str:
    return f" in the first {STEP * common_part(study, scene):g} s" if study.scope.nonlinear_seconds else ""
