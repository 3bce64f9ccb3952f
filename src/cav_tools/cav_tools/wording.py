"""A run's summary in words, for the terminal and the report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

VERDICTS = {
    "ok": "Safe and complete",
    "contact": "Contact",
    "off_road": "Off the road",
    "stuck": "Stuck",
    "failed": "Failed",
    "incomplete": "Not all got through",
    "interrupted": "Interrupted",
}


def headline(summary: Mapping[str, Any]) -> str:
    """The verdict in one line. A run that its duration has ended claims no more than that it was safe until then."""
    if summary["verdict"] == "ok" and summary.get("input_errors"):
        return f"Not run as written: {summary['input_errors'][0]}"
    if summary["verdict"] == "ok" and (summary["finished"] < summary["vehicles"] or summary["traffic"]["endless"]):
        return f"Safe for {summary['duration_s']:g} s: {summary['finished']} of {summary['vehicles']} vehicles through"
    return (
        f"{VERDICTS[summary['verdict']]}: {summary['finished']} of {summary['vehicles']} vehicles through "
        f"in {summary['duration_s']:g} s"
    )


def remarks(summary: Mapping[str, Any]) -> list[str]:
    """The reasons for the verdict, and then the notes that say something more."""
    return list(dict.fromkeys([*summary["reasons"], *summary.get("notes", ())]))


def figures(summary: Mapping[str, Any]) -> dict[str, list[tuple[str, str]]]:
    """Labelled figures by topic. What was not measured is left out."""
    traffic, guard, radio = summary["traffic"], summary["guard"], summary.get("radio", {})
    routes = traffic["routes"].items() if traffic["endless"] else ()
    energy, detectors = traffic.get("energy_wh"), summary.get("detectors", {})
    topics = {
        "Safety": [
            ("contacts", summary["contacts"], "{}"),
            ("contacts without an automated vehicle", summary["other_contacts"] or None, "{}"),
            ("off the road", summary["off_road"], "{}"),
            ("least gap", summary["min_gap_m"], "{:.2f} m"),
            ("guard acted in", guard["share"], "{:.1%} of steps"),
            ("TTC conflicts", traffic["ttc_conflicts"], "{}"),
        ],
        "Comfort": [
            ("comfortable trips", summary.get("comfortable_share"), "{:.0%}"),
            ("rms acceleration", summary["rms_accel"], "{:.2f} m/s²"),
            ("hardest braking", traffic["hardest_braking"], "{:.1f} m/s²"),
            ("peak lateral", summary["peak_lateral_accel"], "{:.1f} m/s²"),
            ("effort", traffic["effort"], "{:.1f} m²/s³"),
        ],
        "Traffic": [
            ("time lost", traffic.get("time_lost_s"), "{:.1f} s"),
            *((f"time lost on {name}", route.get("time_lost_s"), "{:.1f} s") for name, route in routes),
            ("served", traffic["served_per_hour"] if traffic["endless"] else None, "{:.0f} an hour"),
            ("mean delay of finished trips", traffic["delay_s"], "{:.1f} s"),
            ("energy of a trip", energy, "{:.0f} Wh" if abs(energy or 0) >= 1 else "{:.2g} Wh"),
            ("longest wait", summary.get("longest_wait_s") or None, "{:.1f} s"),
            ("still queued", traffic["queued"] if traffic["endless"] else None, "{}"),
            ("longest queue to enter", traffic.get("max_queued") or None, "{}"),
            ("time after the warm-up", traffic["measured_s"] if traffic["endless"] else None, "{:g} s"),
        ],
        "Counted": [
            (f"{key} at {name}", detector[key], form)
            for name, detector in detectors.items()
            for key, form in (("flow", "{:.0f} an hour"), ("speed", "{:.1f} m/s"))
        ],
        "Radio": [
            ("sent by a vehicle", summary["bytes_per_vehicle_s"], "{:.0f} B/s"),
            ("its packets", radio.get("packets_per_vehicle_s"), "{:.1f} a second"),
            ("its airtime", radio.get("airtime"), "{:.2%}"),
            ("channel busy at most", radio.get("max_busy_ratio"), "{:.0%}"),
        ],
        "Cost": [
            ("MPC step", summary["mpc_step_ms"]["mean"], "{:.2f} ms"),
            ("first plan", summary["plan_ms"], "{:.1f} ms"),
            ("solver failures", sum(summary["solver_failures"].values()) or None, "{}"),
            ("missed steps", summary["missed_steps"], "{}"),
            ("waited for late nodes", round(summary.get("waited_s", 0), 1) or None, "{:.1f} s"),
            ("pace", summary["realtime_factor"], "{:.2f} × real time"),
            ("ran as", summary.get("code"), "{} code"),
        ],
    }
    shown = {
        topic: [(label, form.format(value)) for label, value, form in rows if value is not None]
        for topic, rows in topics.items()
    }
    return {topic: rows for topic, rows in shown.items() if rows}


def plug_in_in_words(record: Mapping[str, Any]) -> str:
    """An entry of the summary's ``plugins``."""
    origin = f"{record['package']} {record['version']}" if record["package"] else "no package"
    return f"{record['setting']}={record['name']} ({origin})"
