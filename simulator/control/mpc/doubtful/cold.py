"""Warming the engine up as seldom as the budget allows."""

import math

import numpy as np

from simulator.control.ecms import COLD_SHARE, ELECTRIC_SHARE
from simulator.control.forecasts.traces import distances_m
from simulator.control.mpc.doubtful.budget import Budget
from simulator.control.mpc.doubtful.tables import COSTATE_SHARES
from simulator.control.mpc.schedule import IMPOSED_J
from simulator.control.protocol import Forecast
from simulator.plant.car import Car
from simulator.plant.warm_up import WarmUp

# To save a second warm-up, charge is made beforehand at up to this tabled costate.
DEAREST = int(COSTATE_SHARES.searchsorted(1.09))
# Running short means that warm-up after all, so the leg is given this share more than it should take.
MARGIN = 0.04


def keep_last_leg_electric(budget: Budget, car: Car, forecast: Forecast, energy_j: float) -> bool:
    """Bars the engine after the last stop that cools it, if the charge can be made cheaply and stored.

    Returns whether it did. The budget's first costate is zero, at which the engine runs only when it must.
    """
    if forecast.parked_s is None:
        return False
    stops = np.flatnonzero(forecast.parked_s[1:-1] >= car.warm_up.cooling_s) + 1
    if not len(stops):
        return False
    stop_m = budget.distance_m[0] + distances_m(forecast.speed_mps)[stops[-1]]
    # The leg starts at the first mark after the stop, and so after any charger.
    after = slice(int(budget.distance_m.searchsorted(stop_m, side="right")), None)
    spent_j = budget.spent_j[after]
    if len(spent_j) < 2:
        return False
    electric_j = (1 + MARGIN) * (spent_j[:, 0] - spent_j[0, 0])
    needed_j = (electric_j + budget.floor_j[after]).max()
    if needed_j > min(energy_j - spent_j[0, DEAREST], car.powertrain.levels.full_j):
        return False
    spent_j[:] = spent_j[0] + electric_j[:, None]
    budget.give_j[after] = 0.0
    return True


def running_cost_w(warm_up: WarmUp, coldness: float, spare_j: float, short_j: float, costate: float) -> float:
    """What running costs besides its fuel, as in ecms. `spare_j` is the charge that may be spent before the
    first start, and `short_j` what the engine has still to supply.

    Fuel gets no extra weight. The budget has none, so the charge would run out before the trip's end.
    """
    if coldness > COLD_SHARE * warm_up.soaked and spare_j > ELECTRIC_SHARE * (spare_j + max(short_j, 0.0)):
        return IMPOSED_J
    paid = -math.expm1(-max(short_j, 0.0) * costate / warm_up.fuel_j)
    return -paid * warm_up.extra_fuel * warm_up.fuel_j * (warm_up.soaked - coldness) / warm_up.cooling_s
