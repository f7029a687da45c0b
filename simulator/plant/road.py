"""The power at the wheels that a speed trace asks for."""

from typing import NamedTuple

import numpy as np

from simulator.model.vehicle import Vehicle
from simulator.support.arrays import Floats
from simulator.support.units import GRAVITY_M_S2


class RoadPower(NamedTuple):
    """Means over each step of one second."""

    speed_mps: Floats
    resistance_w: Floats  # Rolling and air.
    climbing_w: Floats
    accelerating_w: Floats

    @property
    def wheel_w(self) -> Floats:
        return self.resistance_w + self.climbing_w + self.accelerating_w


def road_power(vehicle: Vehicle, speed_mps: Floats, grade: Floats) -> RoadPower:
    """P = (A·cos θ + B·v + C·v² + m·g·sin θ + m·(1 + ρ)·a)·v, for each step between the given points."""
    mass_kg, (a, b, c) = vehicle.settings.mass_kg, vehicle.road_load
    mean_mps, slope = (speed_mps[1:] + speed_mps[:-1]) / 2, (grade[1:] + grade[:-1]) / 2
    cosine = 1 / np.sqrt(1 + slope * slope)
    inertia_kg = mass_kg * (1 + vehicle.settings.rotating_mass_ratio)
    return RoadPower(
        mean_mps,
        (a * cosine + (b + c * mean_mps) * mean_mps) * mean_mps,
        mass_kg * GRAVITY_M_S2 * slope * cosine * mean_mps,
        inertia_kg * (speed_mps[1:] - speed_mps[:-1]) * mean_mps,
    )
