"""Warming the engine up as seldom as the budget allows."""

import math

import numpy as np

from simulator.control.ecms import COLD_SHARE, ELECTRIC_SHARE
from simulator.control.forecasts.traces import distances_m
from simulator.control.mpc.doubtful.budget import Budget
from simulator.control.mpc.schedule import IMPOSED_J
from simulator.control.protocol import Forecast
from simulator.plant.car import Car
from simulator.plant.warm_up import WarmUp
from simulator.support.arrays import Floats

# Running short means that warm-up after all, so the leg is given this share more than it should take.
MARGIN = 0.04


def keep_last_leg_electric(
    budget: Budget, costates: Floats, car: Car, forecast: Forecast, energy_j: float
) -> float:
    """Bars the engine after the last stop that cools it, if making and storing the charge beforehand pays.

    Returns the distance of the last mark before that stop, or −∞ if it bars nothing. The budget's first
    costate is zero, at which the engine runs only when it must.
    """
    if forecast.parked_s is None:
        return -math.inf
    stops = np.flatnonzero(forecast.parked_s[1:-1] >= car.warm_up.cooling_s) + 1
    if not len(stops):
        return -math.inf
    stop_m = budget.distance_m[0] + distances_m(forecast.speed_mps)[stops[-1]]
    # The leg starts at the first mark after the stop, and so after any charger.
    after = slice(int(budget.distance_m.searchsorted(stop_m, side="right")), None)
    spent_j = budget.spent_j[after]
    if len(spent_j) < 2:
        return -math.inf
    electric_j = (1 + MARGIN) * (spent_j[:, 0] - spent_j[0, 0])
    needed_j = (electric_j + budget.floor_j[after]).max()
    short_j = needed_j - energy_j + spent_j[0, 0]
    legs_j = spent_j[0], spent_j[-1] - spent_j[0]
    if needed_j > car.powertrain.levels.full_j or not _once_is_cheaper(
        car.warm_up, costates, legs_j, short_j
    ):
        return -math.inf
    spent_j[:] = spent_j[0] + electric_j[:, None]
    budget.give_j[after] = 0.0
    return float(budget.distance_m[after.start - 1])


def _once_is_cheaper(
    warm_up: WarmUp, costates: Floats, legs_j: tuple[Floats, Floats], short_j: float
) -> bool:
    """Whether the first leg alone supplies `short_j` for less fuel than both legs and a second warm-up.

    `legs_j` is the charge that each leg spends, by costate. A leg's fuel is ∫ λ dE over the charge it makes.
    """
    first_j, last_j = (leg_j[0] - leg_j for leg_j in legs_j)
    if short_j > first_j[-1]:
        return False
    middles = (costates[1:] + costates[:-1]) / 2
    first_fuel_j, last_fuel_j = (np.r_[0.0, np.cumsum(middles * np.diff(each))] for each in (first_j, last_j))
    before_j, after_j = (np.interp(short_j, first_j + last_j, each) for each in (first_fuel_j, last_fuel_j))
    warming_j = -warm_up.extra_fuel * warm_up.soaked * warm_up.fuel_j * math.expm1(-after_j / warm_up.fuel_j)
    return bool(np.interp(short_j, first_j, first_fuel_j) <= before_j + after_j + warming_j)


def running_cost_w(car: Car, coldness: float, spare_j: float, short_j: float, costate: float) -> float:
    """What running costs besides its fuel, as in ecms. `spare_j` is the charge that may be spent before the
    first start, and `short_j` what the engine has still to supply.

    Fuel gets no extra weight. The budget has none, so the charge would run out before the trip's end.
    """
    warm_up = car.warm_up
    cooling_w = warm_up.extra_fuel * warm_up.fuel_j / warm_up.cooling_s
    # Putting off the first start saves cooling losses, but leaves the cabin's heating to the battery.
    waits = coldness > COLD_SHARE * warm_up.soaked and costate * car.cabin.steady_heating_w < cooling_w
    if waits and spare_j > ELECTRIC_SHARE * (spare_j + max(short_j, 0.0)):
        return IMPOSED_J
    paid = -math.expm1(-max(short_j, 0.0) * costate / warm_up.fuel_j)
    return -paid * cooling_w * (warm_up.soaked - coldness)
