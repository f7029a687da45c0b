"""Each second: the costate that the budget allows, and the weights that decide the engine and the gear."""

import math
from typing import Any

import numpy as np

from simulator.control.feedback import CostateFeedback
from simulator.control.model import model_of
from simulator.control.mpc.doubtful.budget import RECOVERED, Budget, Softness, affordable
from simulator.control.mpc.doubtful.driver import AHEAD_S, FUTURES, Driver, draw_futures, learn, new_driver
from simulator.control.mpc.doubtful.starts import running_cost_j
from simulator.control.mpc.doubtful.survey import Survey
from simulator.control.mpc.doubtful.tables import COSTATE_SHARES, Tables, tables_of
from simulator.control.protocol import Briefing, Forecast, Observation
from simulator.plant.battery import drop_per_w
from simulator.plant.battery_heat import resistance_ratio
from simulator.plant.cabin import cabin_load_w
from simulator.plant.car import Car
from simulator.plant.powertrain import Duty
from simulator.support.arrays import Floats
from simulator.support.compiled import leaf_kernel

# The budget is made again after this share of its time, but no sooner than this.
RENEWED_SHARE, LEAST_S = 1 / 20, 45
# The floor gives way by at most this much SOC, at a costate this share above the usual one. At a lower
# costate, at most this much is left over.
SOFT_SOC, SOFT_SHARE, SPARE_SOC = 0.004, 0.1, 0.004
# The usual costate is the mean over about this distance.
USUAL_M = 8000.0
# The tables are made again when the electric load has changed by this much.
STALE_W = 300.0


class Guide:
    def __init__(self, briefing: Briefing) -> None:
        self.believe(briefing)
        self.neutral = self._usual = CostateFeedback(briefing).neutral
        self.costates = self.neutral * COSTATE_SHARES
        self._driver = new_driver()
        self._survey = Survey(briefing, self._driver)
        self._seen: list[Observation] = []
        self._due_s = 0
        self._futures_mps = np.empty((FUTURES, AHEAD_S + 1))
        self._to_go_j = np.zeros((3, AHEAD_S + max(self.car.dwell) + 1))
        self.funds_j = np.empty((3, len(self.costates)))

    def believe(self, briefing: Briefing) -> None:
        self.briefing, self.car, self._tabled_w = briefing, model_of(briefing), -math.inf
        self._capacity_j = briefing.vehicle.capacity_j

    def costate(self, now: Observation) -> float:
        """Call it once a second. It leaves the last mark passed in `mark`, and the next limit in `contact`."""
        charged = bool(self._seen) and now.speed_mps == 0 and now.soc > self._seen[-1].soc + 0.005
        self._seen.append(now)
        if now.time_s >= self._due_s or charged or now.distance_m > self.budget.distance_m[-1]:
            self._renew(now)
        marks_m = self.budget.distance_m
        while self.mark < len(marks_m) - 2 and marks_m[self.mark + 1] <= now.distance_m:
            self.mark += 1
        energy_j = now.soc * self._capacity_j + RECOVERED * self._tables.road.inertia_kg / 2 * now.speed_mps**2
        most_j = SOFT_SOC * self._capacity_j
        soft = Softness(self._usual, most_j / (SOFT_SHARE * self.neutral), most_j, -SPARE_SOC * self._capacity_j)
        costate, self.contact = affordable(
            self.budget, self.costates, self.mark, now.distance_m, energy_j, soft, self.funds_j
        )
        sensible = min(max(costate, 0.7 * self.neutral), 1.2 * self.neutral)
        self._usual += (sensible - self._usual) * now.speed_mps / min(now.distance_m + 100.0, USUAL_M)
        return costate

    def running_j(self, now: Observation, costate: float, extra_w: float) -> float:
        """What it costs later to run the engine in this second, with any start. Call it once a second."""
        forecasts = self._forecasts(now, min(AHEAD_S + 1, self.briefing.settings.horizon_s or AHEAD_S + 1))
        told_mps = np.empty((len(forecasts), AHEAD_S + 2))
        for row, (speed_mps, *_) in zip(told_mps, forecasts, strict=True):
            row[: len(speed_mps)], row[len(speed_mps) :] = speed_mps, speed_mps[-1]
        return _running_j(
            self.car, self._tables, self._driver, tuple(now), told_mps, costate, extra_w, self._futures_mps, self._to_go_j
        )

    def _forecasts(self, now: Observation, steps: int | None) -> list[Forecast]:
        """A forecast that has `futures` gives several, and so its spread."""
        forecaster = self.briefing.forecast
        several = forecaster.futures(now, steps) if hasattr(forecaster, "futures") else []
        return several or [forecaster.ahead(now, steps)]

    def _renew(self, now: Observation) -> None:
        briefing, car, train = self.briefing, self.car, self.car.powertrain
        electric_w = train.auxiliary_w + cabin_load_w(car.cabin, 0.0, now.engine_coldness)[0]
        if abs(electric_w - self._tabled_w) > STALE_W:
            middle_j = (now.soc + briefing.soc.target) / 2 * self._capacity_j
            drop = drop_per_w(train.battery, middle_j) * resistance_ratio(car.battery_heat, now.battery_c)
            duty, chooses = Duty(0.0, 0.0, electric_w, drop), briefing.settings.gears == "optimal"
            self._tables = tables_of(briefing.vehicle, car, briefing.conditions.ambient_c, self.costates, duty, chooses)
            self._tabled_w = electric_w
        self._survey.compare(car, self._tables, self._seen)
        forecasts = self._forecasts(now, briefing.settings.horizon_s)
        self.budget: Budget = self._survey.budget(car, self._tables, now, forecasts, 0.0)
        self._seen, self.mark = [now], 0
        self._due_s = now.time_s + max(int(RENEWED_SHARE * (self.budget.time_s[-1] - now.time_s)), LEAST_S)


@leaf_kernel
def _running_j(
    car: Car, tables: Tables, driver: Driver, seen: tuple[Any, ...], told_mps: Floats, costate: float, extra_w: float, futures_mps: Floats, work_j: Floats,
) -> float:
    now = Observation(*seen)
    learn(driver, now.time_s, told_mps)
    if now.engine_held_s or (now.demand_w <= 0.0 and not now.engine_on):
        return car.powertrain.start_fuel_j
    draw_futures(driver, now.time_s, told_mps, futures_mps)
    return running_cost_j(car, tables, now, futures_mps, costate, extra_w, work_j)
