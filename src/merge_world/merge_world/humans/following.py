"""IDM+, by Schakel, van Arem and Netten (2010):  a = accel · min(1 - (v / desired v)⁴, 1 - (desired gap / gap)²)."""

from __future__ import annotations

import math

from cav_core.settings import HumanSettings
from cav_core.timing import STEP
from cav_core.vehicle.following import IDM_EXPONENT, idm_pressure

CRITICAL = 1.75  # times the comfortable braking: the most that a driver plans with, which is 3.5 m/s² by default
BRAKES_USED = 0.7  # share of its vehicle's hardest braking that this is at most


class Following:
    """One driver's two terms, in m, s, m/s and m/s². ``time_gap`` shrinks at a lane change, and then relaxes."""

    def __init__(self, settings: HumanSettings, usual_time_gap: float, accel: float, hardest: float) -> None:
        """``hardest`` is the most that its brakes give."""
        self.accel, self.hardest, self.standstill_gap = accel, hardest, settings.standstill_gap
        self.critical_brake = min(CRITICAL * settings.comfort_brake, BRAKES_USED * hardest)
        self.brake = min(settings.comfort_brake, self.critical_brake)
        self.least_gap = self.standstill_gap / math.sqrt(1 + self.brake / accel)  # that it takes at rest
        self.time_gap = self._usual = usual_time_gap
        self._least = min(settings.least_time_gap, usual_time_gap)
        self._relaxing = 1 - math.exp(-STEP / settings.relaxation)

    def free(self, speed: float, desired_speed: float) -> float:
        """The acceleration on an open road."""
        return max(self.accel * (1 - math.pow(speed / desired_speed, IDM_EXPONENT)), -self.critical_brake)

    def behind(self, gap: float, speed: float, leader_speed: float, desire: float = 0.0) -> float:
        """The acceleration behind a leader. The more ``desire`` (0 to 1) a lane change has, the shorter the gap."""
        time_gap = min(self.time_gap, self._usual + desire * (self._least - self._usual))
        pressure = idm_pressure(
            gap, speed, speed - leader_speed, self.standstill_gap, time_gap, self.accel * self.brake
        )
        return self.accel * (1 - pressure)

    def is_enough(self, gap: float, speed: float, leader_speed: float, desire: float, brake: float) -> bool:
        """Whether it needs no more than ``brake`` behind a leader."""
        return gap > 0 and self.behind(gap, speed, leader_speed, desire) >= -brake

    def put_up_with(self, gap: float, speed: float, leader_speed: float) -> None:
        """Take the time gap at which a new leader asks for no braking, but no less than humans.least_time_gap."""
        if speed > 0:
            closing = (speed - leader_speed) / (2 * math.sqrt(self.accel * self.brake))
            self.time_gap = min(self.time_gap, max((gap - self.standstill_gap) / speed - closing, self._least))

    def relax(self) -> None:
        """One step of  dT/dt = (usual T - T) / humans.relaxation."""
        self.time_gap += self._relaxing * (self._usual - self.time_gap)
