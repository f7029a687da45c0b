"""In winter a warm engine heats the cabin, which spares the battery. That is a reason to run it."""

from typing import NamedTuple

from simulator.control.protocol import Observation
from simulator.plant.cabin import HEATS_FULLY, cabin_load_w, settled, soaked
from simulator.plant.car import Car
from simulator.plant.warm_up import cooled, warm_up_step
from simulator.support.compiled import leaf_kernel

# A running engine is credited with this much stored heat, in full once it is this much too cold to heat the
# cabin alone. That holds it about where plans on a perfect forecast do.
STORED_W, TOO_COLD = 3000.0, 0.15
# The cabin takes about this long to use stored heat, so the credit fades before the end.
USED_S = 600.0


class Heat(NamedTuple):
    coldness: float
    soak: float
    spared_w: float  # The charge that running spares later, at most.


def heat_of(car: Car, now: Observation) -> Heat:
    """The cabin gets its share of the stored heat, and the air gets the rest."""
    warm_up, heating_w = car.warm_up, car.cabin.steady_heating_w * (car.warm_up.soaked > 0)
    lost_w = warm_up.heat_j * max(warm_up.soaked - HEATS_FULLY, 0.0) / warm_up.cooling_s
    share = heating_w / (heating_w + lost_w) if heating_w else 0.0
    return Heat(now.engine_coldness, now.cabin_soak, STORED_W * share)


@leaf_kernel
def spared_w(heat: Heat, left_s: float) -> float:
    """An engine that gives all the heat already spares nothing by getting warmer."""
    cold = min(max((heat.coldness - HEATS_FULLY) / TOO_COLD, 0.0), 1.0)
    return heat.spared_w * cold * min(max(left_s, 0.0) / USED_S, 1.0)


@leaf_kernel
def heat_step(car: Car, heat: Heat, parked_s: float, on: bool, fuel_w: float) -> tuple[Heat, float]:
    """The state after any parking and a second of driving, and the cabin's electric load in that second."""
    coldness, soak = heat.coldness, heat.soak
    if parked_s:
        coldness, soak = cooled(car.warm_up, coldness, parked_s), soaked(soak, parked_s)
    electric_w, drawn_w = cabin_load_w(car.cabin, soak, coldness)
    coldness = warm_up_step(car.warm_up, coldness, on, fuel_w, drawn_w)[0]
    return Heat(coldness, settled(soak), heat.spared_w), electric_w
