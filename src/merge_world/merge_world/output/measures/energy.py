"""What a vehicle of a class uses on a level road, as an electric one and as one with an engine, from its speeds."""

from __future__ import annotations

from cav_core.settings import VehicleClass

# The electric vehicle of Kurczveil, López and Schnieder (2014), with the parameters of SUMO's default, a Kia Soul EV.
CAR_MASS, CAR_DRAG_AREA, CAR_ROLLING_RESISTANCE = 1830.0, 0.91, 0.01  # kg, m², no unit
ROTATING_MASS, AUXILIARY_POWER = 40.0, 100.0  # kg, W
AIR_DENSITY, GRAVITY = 1.2041, 9.81  # kg/m³, m/s²
PROPULSION, RECUPERATION = 0.98, 0.96  # efficiencies
JOULES_PER_WH = 3600.0

# The petrol car of Kamal, Mukai, Murata and Kawabe (2013), in ml/s by powers of the speed in m/s.
B0, B1, B2, B3 = 0.1569, 2.450e-2, -7.415e-4, 5.975e-5
C0, C1, C2 = 0.07224, 9.681e-2, 1.075e-3

SHORTEST_CAR = 2.0  # m


class Consumption:
    """That of one class. Its driving resistance is  R(v) = ρ c_w A v² / 2 + c_r m g,  in N."""

    def __init__(self, kind: VehicleClass) -> None:
        self._mass, self._drag_area = kind.mass, kind.drag_area
        self._drag = AIR_DENSITY * kind.drag_area / 2
        self._rolling = kind.rolling_resistance * kind.mass * GRAVITY
        size = min(kind.mass / CAR_MASS, 1.0)  # a lighter vehicle has lighter wheels and fewer consumers
        self._inertia, self._auxiliary = kind.mass + size * ROTATING_MASS, size * AUXILIARY_POWER

    def suits(self, length: float) -> bool:
        """False for a body that is too short for a car, such as a model's, if the class has a car's mass or drag."""
        return length >= SHORTEST_CAR or (self._mass < CAR_MASS and self._drag_area < CAR_DRAG_AREA)

    def energy(self, before: float, after: float, seconds: float) -> float:
        """The Wh that leave the battery while the speed goes from ``before`` to ``after``, in m/s.

        E = (m + m_rot) (after² - before²) / 2 + (R(v) v + P) t,  with the mean speed v.
        The battery gives E / η_propulsion, or takes back E · η_recuperation where E is negative.
        """
        speed = abs(before + after) / 2
        kinetic = self._inertia * (after * after - before * before) / 2
        joules = kinetic + (self._resistance(speed) * speed + self._auxiliary) * seconds
        return (joules / PROPULSION if joules > 0 else joules * RECUPERATION) / JOULES_PER_WH

    def fuel(self, before: float, after: float, seconds: float) -> float:
        """The ml for the same: those of the petrol car, scaled by the forces against those of the default car.

        ((b₀ + b₁ v + b₂ v² + b₃ v³) · R(v) / R_car(v) + max(a, 0) · (c₀ + c₁ v + c₂ v²) · m / m_car) · t
        """
        speed, gained = abs(before + after) / 2, max(abs(after) - abs(before), 0.0)
        of_car = AIR_DENSITY * CAR_DRAG_AREA / 2 * speed * speed + CAR_ROLLING_RESISTANCE * CAR_MASS * GRAVITY
        cruising = (B0 + speed * (B1 + speed * (B2 + speed * B3))) * (self._resistance(speed) / of_car)
        return cruising * seconds + gained * (C0 + speed * (C1 + speed * C2)) * (self._mass / CAR_MASS)

    def _resistance(self, speed: float) -> float:
        return self._drag * speed * speed + self._rolling
