"""The settings of human drivers. No core is told these."""

from __future__ import annotations

from cav_core.settings.declaring import Name, Section, setting


class HumanSettings(Section):
    """Human drivers."""

    share: float = setting(0.0, "", "The share of human drivers in a random start and in endless traffic.", 0, 1)
    model: Name = setting("idm", "", "The driver model: idm, which follows by IDM+, or a plug-in.")
    time_gap: float = setting(1.2, "s", "The time gap that a driver wants to the vehicle ahead.", 0.1, 10)
    least_time_gap: float = setting(
        0.7, "s", "The time gap that a driver puts up with in a lane change that cannot wait.", 0.1, 10
    )
    relaxation: float = setting(
        20.0, "s", "The time constant with which the time gap grows again afterwards.", 0.1, 600
    )
    standstill_gap: float = setting(2.0, "m", "The gap that a driver wants at rest.", 0.01, 50)
    accel: float = setting(1.5, "m/s²", "A driver's highest acceleration.", 0.01, 9)
    comfort_brake: float = setting(2.0, "m/s²", "The braking that a driver finds comfortable.", 0.01, 9)
    max_brake: float = setting(8.0, "m/s²", "A driver's hardest braking.", 0.1, 9.5)
    full_gain: float = setting(
        0.4,
        "",
        "The gain in speed that gives the full desire to change lane, as a share of the limit. A driver changes for "
        "about a third of it.",
        low=0.01,
        high=10,
    )
    speed_spread: float = setting(
        0.1,
        "",
        "The most by which the speed that a driver wants differs from the limit, as a share of the limit.",
        low=0,
        high=0.9,
    )
    time_gap_spread: float = setting(
        0.0, "", "The most by which a driver's time gap differs from humans.time_gap, as a share of that.", 0, 0.9
    )
    accel_spread: float = setting(
        0.0, "", "The most by which a driver's acceleration differs from humans.accel, as a share of that.", 0, 0.9
    )
    reaction: float = setting(
        0.0, "s", "How late a driver notices what the vehicle ahead does. It is rounded to whole steps.", 0, 3
    )
