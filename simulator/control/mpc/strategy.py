"""The MPC's slower half: from a forecast to an engine schedule and the quadratics fitted about it."""

from typing import NamedTuple

import numpy as np

from simulator.control import band
from simulator.control.feedback import PriceFeedback
from simulator.control.load import gearbox_load
from simulator.control.mpc.drift import Drift
from simulator.control.mpc.fit import fit_steps
from simulator.control.mpc.horizon import Horizon
from simulator.control.mpc.planner import HIGHEST_PRICE, Band, path_at_price, plan_within, walk
from simulator.control.mpc.schedule import Schedule, Switching, new_schedule, switch_engine
from simulator.control.options import Options, step_options
from simulator.control.protocol import Briefing, Forecast, Observation
from simulator.plant.powertrain import powertrain_of
from simulator.support.arrays import Floats

# Between plans, this much of a changing forecast is taken in each second.
REVISED_S = 30
# Room for model error at limits that need not be exact: the top, which the brakes enforce, and the end of a
# receding horizon.
HEADROOM_J = 200.0
# The next plan will meet a surprise by running the engine more or less often, which a problem with a fixed
# schedule cannot. So that it does not bend the present split instead, revised steps are this much stiffer.
REVISED_STIFFNESS = 20.0
# Over this distance a forecast starts from what was measured, and gets no correction for drift.
TRUSTED_M = 300.0
# On a changing forecast, a limit gives way by this much SOC rather than cost this times the usual price.
SOFT_SOC, DOUBTFUL_PRICE = 0.004, 1.2


class _Model(NamedTuple):
    speed_rad_s: Floats
    demand_w: Floats
    drop_per_w: Floats
    options: Options
    schedule: Schedule


class Strategy:
    def __init__(self, briefing: Briefing) -> None:
        self._briefing, settings = briefing, briefing.settings
        self._car = powertrain_of(briefing.vehicle, briefing.soc)
        self._switching = Switching(self._car.start_fuel_j, settings.min_on_s, settings.min_off_s)
        self._feedback = PriceFeedback(briefing)
        self._drift = Drift(self._car.regen_share)
        self._price = self._feedback.neutral_price
        # The last plan's times and energies, which tell the next what voltages to expect.
        # The first plan is made twice for that reason.
        self._expected: tuple[Floats, Floats] | None = None

    def plan(self, now: Observation) -> Horizon:
        if self._expected is None:
            self._plan(now)
        return self._plan(now)

    def observe(self, now: Observation) -> None:
        self._drift.observe(now)

    def _plan(self, now: Observation) -> Horizon:
        briefing, car = self._briefing, self._car
        forecast = briefing.forecast.ahead(now, briefing.settings.horizon_s)
        steps, initial_j = len(forecast.speed_mps) - 1, now.soc * briefing.vehicle.capacity_j
        times_s = now.time_s + np.arange(steps + 1.0)
        expected_j = np.interp(times_s[:-1], *(self._expected or (times_s[:1], [initial_j])))
        voltage_v = np.interp(expected_j, car.battery.energy_j, car.battery.voltage_v)
        model = self._model(now, forecast, voltage_v)

        floor_j = band.floor_j(briefing, steps, forecast.arrives)
        state = (initial_j, now.engine_on, now.engine_held_s)
        planning = (model.options, self._switching, model.schedule, state)
        if not briefing.forecast.steady:
            floor_j = self._allow_for_drift(floor_j, now, forecast, model)
            # A limit that only a doubtful forecast says will be missed is not worth any price.
            affordable_j = path_at_price(
                *planning, car.levels.full_j, DOUBTFUL_PRICE * self._feedback.neutral_price
            )[1:]
            softest_j = np.maximum(floor_j - SOFT_SOC * briefing.vehicle.capacity_j, car.levels.empty_j)
            floor_j = np.minimum(floor_j, np.maximum(affordable_j, softest_j))
        if not forecast.arrives and not self._within_electric_range(now, forecast, model):
            # Aim for the energy that the horizon would end with at the price that the whole trip suggests.
            floor_j[-1] = max(
                floor_j[-1], path_at_price(*planning, car.levels.full_j, self._feedback.price(now))[-1]
            )
        # The planner needs a band that can be kept, whatever SOC the car has come to.
        highest_j = path_at_price(*planning, car.levels.full_j, HIGHEST_PRICE)[1:]
        lowest_j = path_at_price(*planning, car.levels.full_j, 0.0)[1:]
        limits = Band(np.minimum(floor_j, highest_j), np.maximum(car.levels.full_j, lowest_j))
        energy_j = plan_within(*planning, limits, car.levels.full_j, self._price)
        if not forecast.arrives:
            floor_j[-1] = max(min(floor_j[-1], energy_j[-1]) - HEADROOM_J, car.levels.low_j)
        schedule = model.schedule
        self._price = float(schedule.switch_price[steps // 2]) or self._price
        self._expected = times_s, energy_j

        ceiling_j = np.maximum(car.levels.full_j, energy_j[1:] + HEADROOM_J)
        by_second = (schedule.on, schedule.price, schedule.switch_price, energy_j)
        horizon = Horizon(self._fit(model, energy_j, 1.0), floor_j, ceiling_j, voltage_v, *by_second, steps)
        horizon.merge_steps_beyond(briefing.settings.merge_beyond_s or steps)
        return horizon

    def _within_electric_range(self, now: Observation, forecast: Forecast, model: _Model) -> bool:
        """Whether the battery will last, if the trip goes on beyond the horizon as it has up to its end."""
        briefing, ahead_j = self._briefing, float(model.options.off_battery_w.sum())
        known_m = now.distance_m + float(forecast.speed_mps[1:].sum())
        known_j = self._drift.used_j + now.time_s * self._car.auxiliary_w + ahead_j
        # The speed that the horizon ends with is paid for once, not on every metre.
        known_j -= briefing.vehicle.settings.mass_kg * forecast.speed_mps[-1] ** 2 / 2
        j_per_m = (known_j + self._feedback.cruise_j_per_m * TRUSTED_M) / (known_m + TRUSTED_M)
        need_j = ahead_j + j_per_m * max(briefing.distance_m - known_m, 0)
        return need_j < (now.soc - briefing.soc.target) * briefing.vehicle.capacity_j

    def _allow_for_drift(
        self, floor_j: Floats, now: Observation, forecast: Forecast, model: _Model
    ) -> Floats:
        """What the forecast misses will come out of the battery, so the plan must leave that much more."""
        speed_mps = forecast.speed_mps[1:]
        self._drift.promise(now, speed_mps, model.demand_w)
        missed_j = self._drift.j_per_m(now) * np.maximum(np.cumsum(speed_mps) - TRUSTED_M, 0)
        return np.minimum(floor_j + missed_j, self._car.levels.full_j)

    def revise(self, horizon: Horizon, age_s: int, now: Observation) -> None:
        """Schedule and fit the next moments again on the latest forecast, at the prices of the plan."""
        left_s = horizon.detailed_s - age_s
        forecast = self._briefing.forecast.ahead(now, min(REVISED_S, left_s))
        steps = len(forecast.speed_mps) - 1
        near = slice(age_s, age_s + steps)
        model = self._model(now, forecast, horizon.voltage_v[near])
        model.schedule.price[:] = horizon.switch_price[near]
        switch_engine(
            model.options, self._switching, model.schedule, 0, steps, now.engine_on, now.engine_held_s
        )
        energy_j = np.full(steps + 1, now.soc * self._briefing.vehicle.capacity_j)
        walk(model.options, model.schedule, 0, steps, self._car.levels.full_j, energy_j)
        horizon.table[:, near], horizon.on[near] = (
            self._fit(model, energy_j, REVISED_STIFFNESS),
            model.schedule.on,
        )

    def _model(self, now: Observation, forecast: Forecast, voltage_v: Floats) -> _Model:
        """The first step is as measured, and the rest as forecast."""
        settings, car = self._briefing.settings, self._car
        later = gearbox_load(
            self._briefing.vehicle, forecast.speed_mps[1:], forecast.grade[1:], now.gear, now.gear_settled_s
        )
        speed_rad_s = np.concatenate(([now.speed_rad_s], later.speed_rad_s))
        demand_w = np.concatenate(([now.demand_w], later.demand_w))
        drop_per_w = car.battery.resistance_ohm / voltage_v**2
        options = step_options(car, speed_rad_s, demand_w, drop_per_w)
        heuristic_on = None
        if settings.engine != "priced":
            heuristic_on = speed_rad_s >= car.least_rad_s
            if settings.engine == "threshold":
                heuristic_on &= demand_w > settings.threshold_kw * 1e3
        schedule = new_schedule(options, self._switching, heuristic_on)
        return _Model(speed_rad_s, demand_w, drop_per_w, options, schedule)

    def _fit(self, model: _Model, energy_j: Floats, stiffness: float) -> Floats:
        speed_rad_s, _, drop_per_w, options, schedule = model
        return fit_steps(self._car, speed_rad_s, drop_per_w, options, schedule, energy_j, stiffness)
