"""A decision as a sentence, for the column ``reason`` of decisions.csv."""

from __future__ import annotations

from cav_core.decisions import ENDED, POOR, Cause, Kind
from cav_core.stops import FAULTS, Stop

UNKNOWN = "another vehicle"
# Each completes "because". These are the safety layer's rules, the reasons to stop, and the other causes of braking.
BECAUSE = {
    "leader": "it must stay able to stop behind {other}",
    "crossing": "it must stay able to let {other} go first",
    "lane_end": "it must stay able to stop before its lane ends",
    "sight": "it must stay able to stop within its sensors' range",
    "speed_limit": "it is too fast for the speed limit or a bend",
    "road_edge": "it would leave its lane",
    "follower": "{other} could not stop behind it if it braked as hard as its policy asks",
    **FAULTS,
    Stop.DISABLED.value: "it is disabled",
    Stop.STOPPED.value: "it was told to stop",
    Stop.HELD.value: "an event of the scenario holds it",
    Stop.THROUGH.value: "it is through",
    Cause.PLAN.value: "its plan asks for that",
    Cause.POLICY.value: "its policy asks for that",
    Cause.FOLLOWING.value: "it keeps its distance behind {other}",
    Cause.YIELDING.value: "it lets {other} cross first",
    Cause.NO_GAP.value: "it has no gap, and its lane ends",
    Cause.LANE_CHANGE.value: "it is too fast for its lane change",
    Cause.CLEARANCE.value: "the MPC keeps clear of {other}",
    Cause.TRACKING.value: "the MPC corrects an error on its path",
    Cause.SOLVER_FAILED.value: "the solver found no solution",
    Cause.EVENT.value: "an event of the scenario stops it",
    Cause.NOT_COMMANDED.value: "its commands are missing, or the car does not follow them",
}
SENTENCES = {
    (Kind.MODE, "plan"): "It follows its plan.",
    (Kind.MODE, "no_plan"): "It has no plan, and keeps its distance.",
    (Kind.MODE, "policy"): "It follows its policy.",
    (Kind.ORDER, "behind"): "It goes behind {other}.",
    (Kind.ORDER, ENDED): "It no longer goes straight behind {other}.",
    (Kind.PROMISE, "made"): "It promises to yield to {other}.",
    (Kind.PROMISE, ENDED): "Its promise to {other} ends.",
    (Kind.RADIO, POOR): "It merges by its sensors alone, because the others' plans come too late or too seldom.",
    (Kind.RADIO, ENDED): "It heeds the others' plans again.",
    (Kind.LANE_CHANGE, "waiting"): "It keeps its lane.",
    (Kind.LANE_CHANGE, "permitted"): "It has a safe gap, and may change lane.",
    (Kind.LANE_CHANGE, "doubted"): "It goes on, though its gap is late in opening.",
    (Kind.LANE_CHANGE, "committed"): "It is committed to its lane change.",
    (Kind.LANE_CHANGE, "returning"): "It gives up its lane change, and steers back.",
    (Kind.LANE_CHANGE, "done"): "Its lane change is done.",
    (Kind.LANE_CHANGE, ENDED): "It gives up its lane change, and stays in its lane.",
    (Kind.SAFETY, ENDED): "The safety layer no longer acts.",
    (Kind.BRAKING, ENDED): "It no longer brakes hard.",
}
BEGINNINGS = {Kind.MODE: "It stops", Kind.SAFETY: "The safety layer acts", Kind.BRAKING: "It brakes hard"}


def in_words(kind: Kind, state: str, other: str) -> str:
    """``other`` is the other vehicle's id, or "" if there is none or it is not known."""
    sentence = SENTENCES.get((kind, state))
    if sentence is None and kind in BEGINNINGS and state in BECAUSE:
        sentence = f"{BEGINNINGS[kind]}, because {BECAUSE[state]}."
    if sentence and other and "{other}" not in sentence:
        sentence = sentence.removesuffix(".") + "; {other} is in the way."
    return (sentence or "").format(other=other or UNKNOWN)
