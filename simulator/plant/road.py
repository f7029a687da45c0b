"""The power that a speed trace asks of the wheels and of the gearbox input, and where the zones lie."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simulator.model.conditions import Zone
from simulator.model.vehicle import Vehicle
from simulator.support.arrays import Bools, Floats
from simulator.support.units import GRAVITY_M_S2, LABORATORY_C, ZERO_C_IN_K


class RoadPower(NamedTuple):
    """Means over each step of one second."""

    speed_mps: Floats
    resistance_w: Floats  # Rolling and air, in the laboratory.
    dense_air_w: Floats  # What colder air adds to that; negative in the heat.
    climbing_w: Floats
    accelerating_w: Floats

    @property
    def wheel_w(self) -> Floats:
        return self.resistance_w + self.dense_air_w + self.climbing_w + self.accelerating_w


def air_density_ratio(ambient_c: float | None) -> float:
    """The air's density against the laboratory's, by the ideal gas law."""
    return 1.0 if ambient_c is None else (ZERO_C_IN_K + LABORATORY_C) / (ZERO_C_IN_K + ambient_c)


def road_power(
    vehicle: Vehicle, speed_mps: Floats, grade: Floats, ambient_c: float | None = None
) -> RoadPower:
    """P = (A·cos θ + B·v + C·v² + m·g·sin θ + m·(1 + ρ)·a)·v, for each step between the given points."""
    mass_kg, (a, b, c) = vehicle.settings.mass_kg, vehicle.road_load
    mean_mps, slope = (speed_mps[1:] + speed_mps[:-1]) / 2, (grade[1:] + grade[:-1]) / 2
    cosine = 1 / np.sqrt(1 + slope * slope)
    inertia_kg = mass_kg * (1 + vehicle.settings.rotating_mass_ratio)
    return RoadPower(
        speed_mps=mean_mps,
        resistance_w=(a * cosine + (b + c * mean_mps) * mean_mps) * mean_mps,
        dense_air_w=(air_density_ratio(ambient_c) - 1) * c * mean_mps * mean_mps * mean_mps,
        climbing_w=mass_kg * GRAVITY_M_S2 * slope * cosine * mean_mps,
        accelerating_w=inertia_kg * (speed_mps[1:] - speed_mps[:-1]) * mean_mps,
    )


def input_demand_w(vehicle: Vehicle, wheel_w: Floats) -> Floats:
    """The power at the gearbox input. The driveline loses its share in either direction."""
    efficiency = vehicle.settings.gearbox.efficiency
    return np.where(wheel_w > 0, wheel_w / efficiency, wheel_w * efficiency)


def in_zones(zones: Sequence[Zone], distance_m: Floats) -> Bools:
    inside = np.zeros(len(distance_m), bool)
    for zone in zones:
        inside |= (distance_m >= zone.from_km * 1e3) & (distance_m < zone.to_km * 1e3)
    return inside
