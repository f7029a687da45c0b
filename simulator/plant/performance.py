"""How quickly the car accelerates and how steeply it climbs, at full load in the best gear for each speed.

Shifts take no time. The battery is half full, at 25 °C.
"""

import math

import numpy as np

from simulator.model.scenario_settings import Soc
from simulator.model.vehicle import Vehicle
from simulator.plant.battery import drop_per_w, rated_discharge_w
from simulator.plant.powertrain import machine_limits, powertrain_of
from simulator.support.arrays import Floats
from simulator.support.units import GRAVITY_M_S2

# The most force that the tyres pass, over the weight on them: a dry road, with every wheel driven.
GRIP = 0.9
CLIMBING_KMH = 50


def pull_n(vehicle: Vehicle, speed_mps: Floats, with_engine: bool) -> Floats:
    """The most force that the powertrain gives at the wheels, at each speed above zero."""
    car = powertrain_of(vehicle, Soc())
    supply_w = (
        rated_discharge_w(car.battery, drop_per_w(car.battery, vehicle.capacity_j / 2)) - car.auxiliary_w
    )

    def most_w(speed_rad_s: float) -> float:
        if speed_rad_s > vehicle.max_speed_rad_s:
            return 0.0
        limits = machine_limits(car, speed_rad_s, supply_w, supply_w)
        return limits.motor_most_w + with_engine * limits.engine_most_w

    ratios = vehicle.gear_rad_per_m
    best_w = np.array([max(map(most_w, speed * ratios)) for speed in speed_mps])
    return vehicle.settings.gearbox.efficiency * best_w / speed_mps


def time_to_100_kmh_s(vehicle: Vehicle, with_engine: bool) -> float | None:
    """t = ∫ m·(1 + ρ) / (pull − road load) dv, on the level. None if the car never gets there."""
    step_mps, settings = 1 / 3.6, vehicle.settings
    speed_mps = step_mps * (np.arange(100) + 0.5)
    force_n = np.minimum(pull_n(vehicle, speed_mps, with_engine), GRIP * settings.mass_kg * GRAVITY_M_S2)
    spare_n = force_n - np.polyval(vehicle.road_load[::-1], speed_mps)
    if spare_n.min() <= 0:
        return None
    return float(np.sum(settings.mass_kg * (1 + settings.rotating_mass_ratio) * step_mps / spare_n))


def steepest_grade_percent(vehicle: Vehicle, with_engine: bool) -> float:
    """The grade on which the car just holds CLIMBING_KMH: A·cos θ + m·g·sin θ = pull − B·v − C·v²."""
    speed_mps, (a, b, c) = CLIMBING_KMH / 3.6, vehicle.road_load
    weight_n = vehicle.settings.mass_kg * GRAVITY_M_S2
    spare_n = pull_n(vehicle, np.array([speed_mps]), with_engine)[0] - (b + c * speed_mps) * speed_mps
    angle = math.asin(np.clip(spare_n / math.hypot(a, weight_n), -1, 1)) - math.atan2(a, weight_n)
    return 100 * min(math.tan(angle), GRIP)
