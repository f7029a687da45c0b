"""The battery's temperature, which its losses raise, and which sets its resistance."""

import math
from typing import Any, NamedTuple

import numpy as np

from simulator.model.vehicle import Vehicle
from simulator.support.compiled import leaf_kernel
from simulator.support.units import LABORATORY_C, ZERO_C_IN_K

# The pack's own cooling holds it here, or at the air's temperature if that is higher.
COOLED_TO_C = 40.0


class BatteryHeat(NamedTuple):
    air_c: float
    kelvin_per_j: float  # 0 in the laboratory, where the temperature is held.
    cooling_s: float
    activation_k: float


def battery_heat_of(vehicle: Vehicle, ambient_c: float | None) -> BatteryHeat:
    given = vehicle.settings.battery
    return BatteryHeat(
        air_c=LABORATORY_C if ambient_c is None else float(ambient_c),
        kelvin_per_j=0.0 if ambient_c is None else 1e-3 / (given.heat_kj_per_k_per_kwh * given.capacity_kwh),
        cooling_s=float(given.cooling_s),
        activation_k=float(given.resistance_activation_k),
    )


def resistance_ratios(heat: BatteryHeat, battery_c: Any) -> Any:
    """R(T)/R(25 °C) = exp(E·(1/T − 1/T₂₅)), Arrhenius's law."""
    return np.exp(heat.activation_k * (1.0 / (ZERO_C_IN_K + battery_c) - 1.0 / (ZERO_C_IN_K + LABORATORY_C)))


resistance_ratio = leaf_kernel(resistance_ratios)


@leaf_kernel
def battery_c_after(heat: BatteryHeat, battery_c: float, loss_j: float, seconds: float) -> float:
    """C·dT/dt = loss − C·(T − T_air)/τ."""
    above_k = (battery_c - heat.air_c) * math.exp(-seconds / heat.cooling_s) + loss_j * heat.kelvin_per_j
    return min(heat.air_c + above_k, max(COOLED_TO_C, heat.air_c))
