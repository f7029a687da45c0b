"""The engine's coldness c: 0 when warm, 1 at 25 °C, and more in winter."""

import math
from typing import NamedTuple

from simulator.model.conditions import Conditions
from simulator.model.vehicle import Vehicle
from simulator.support.compiled import leaf_kernel
from simulator.support.units import LABORATORY_C


class WarmUp(NamedTuple):
    soaked: float  # The coldness at the air's temperature; 0 for an engine that is always warm.
    extra_fuel: float  # x: it burns 1 + x·c times the map's fuel.
    fuel_j: float  # F₀
    cooling_s: float  # τ
    heat_j: float  # H: taking this much heat out adds 1 to the coldness.


def warm_up_of(vehicle: Vehicle, conditions: Conditions) -> WarmUp:
    given = vehicle.settings.engine.warm_up
    air_c = LABORATORY_C if conditions.ambient_c is None else conditions.ambient_c
    return WarmUp(
        soaked=(given.warm_c - air_c) / (given.warm_c - LABORATORY_C) if conditions.cold_start else 0.0,
        extra_fuel=float(given.extra_fuel),
        fuel_j=given.fuel_mj * 1e6,
        cooling_s=float(given.cooling_s),
        heat_j=given.heat_mj * 1e6,
    )


@leaf_kernel
def cooled(warm_up: WarmUp, coldness: float, seconds: float) -> float:
    """dc/dt = (c_soaked − c)/τ, while the engine stands."""
    return warm_up.soaked - (warm_up.soaked - coldness) * math.exp(-seconds / warm_up.cooling_s)


@leaf_kernel
def warm_up_step(
    warm_up: WarmUp, coldness: float, engine_on: bool, fuel_w: float, cabin_heat_w: float
) -> tuple[float, float]:
    """The coldness after a second, and its extra fuel. Burning dF of the map's fuel gives dc = −c·dF/F₀."""
    drawn = cabin_heat_w / warm_up.heat_j
    if not engine_on:
        return cooled(warm_up, coldness, 1.0) + drawn, 0.0
    warmed = -coldness * math.expm1(-fuel_w / warm_up.fuel_j)
    return coldness - warmed + drawn, warm_up.extra_fuel * warm_up.fuel_j * warmed
