"""Heating and cooling the cabin.

Its `soak` is 1 when it stands at the air's temperature, and falls towards 0 as it becomes comfortable. The
figures are averages over 60 trips of a BMW i3; docs/model.md gives the source.
"""

import math
from typing import NamedTuple

import numpy as np

from simulator.model.vehicle import Vehicle
from simulator.support.compiled import leaf_kernel

COMFORT_C = 22.0
# A soaked cabin asks for this many times its steady heating on top, which fades over SETTLING_S. That gives
# the measured 3.3 to 4.1 kW over the first five minutes, from 5 °C down.
SOAKED_BOOST, SETTLING_S = 3.0, 300.0
# Parked, it goes 63% of the way back to the air's temperature in this time. Assumed.
SOAKING_S = 1800.0
# Measured from 18 to 29 °C, and continued in a straight line to either side.
COOLING_AT_C, COOLING_W = (15.5, 18.0, 23.0, 29.0, 50.0), (0.0, 100.0, 300.0, 800.0, 2550.0)
# The engine's coolant gives all the heat below the first coldness (about 70 °C), and none above the second.
HEATS_FULLY, HEATS_NOT = 0.3, 0.6


class Cabin(NamedTuple):
    steady_heating_w: float
    max_heating_w: float
    cooling_w: float  # Electrical.


def cabin_of(vehicle: Vehicle, ambient_c: float | None) -> Cabin:
    if ambient_c is None:
        return Cabin(0.0, 0.0, 0.0)
    given = vehicle.settings.cabin
    return Cabin(
        steady_heating_w=given.heating_w_per_k * max(COMFORT_C - ambient_c, 0.0),
        max_heating_w=given.max_heating_kw * 1e3,
        cooling_w=given.cooling_scale * float(np.interp(ambient_c, COOLING_AT_C, COOLING_W)),
    )


@leaf_kernel
def cabin_load_w(cabin: Cabin, soak: float, engine_coldness: float) -> tuple[float, float]:
    """The electrical power that the cabin takes, and the heat that it takes from the engine."""
    heating_w = min(cabin.steady_heating_w * (1.0 + SOAKED_BOOST * soak), cabin.max_heating_w)
    from_engine_w = heating_w * min(max((HEATS_NOT - engine_coldness) / (HEATS_NOT - HEATS_FULLY), 0.0), 1.0)
    return cabin.cooling_w + heating_w - from_engine_w, from_engine_w


@leaf_kernel
def settled(soak: float) -> float:
    """The soak after a second of driving."""
    return soak * math.exp(-1.0 / SETTLING_S)


@leaf_kernel
def soaked(soak: float, parked_s: float) -> float:
    return 1.0 - (1.0 - soak) * math.exp(-parked_s / SOAKING_S)
