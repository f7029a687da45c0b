"""A plan for each second: the present step as measured, and a few long steps for the road beyond."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from simulator.control.ecms import Ecms, Weights, cheapest
from simulator.control.mpc.doubtful.budget import Budget, between
from simulator.control.mpc.doubtful.guide import Direct, Guide
from simulator.control.mpc.doubtful.tables import costate_cell
from simulator.control.mpc.fit import Fit, fit_locally, refit_globally
from simulator.control.mpc.plan import Plan
from simulator.control.mpc.schedule import IMPOSED_J, Switching, Terms, new_schedule
from simulator.control.mpc.search import Search, Start
from simulator.control.protocol import Briefing, Observation
from simulator.control.shifting import ShiftPenalty
from simulator.control.splits import FREE, MUST_RUN, Duties, best_split, empty_splits, fill_step
from simulator.convex.table import INPUTS
from simulator.plant.battery import drop_per_w
from simulator.plant.battery_heat import resistance_ratio
from simulator.plant.cabin import cabin_load_w
from simulator.plant.car import Car
from simulator.plant.powertrain import Duty
from simulator.support.arrays import Floats, Ints
from simulator.support.compiled import leaf_kernel

# The road up to the next active limit becomes this many steps of the problem.
LEGS = 8
# Each gives up at least this much charge for a unit of costate, and may spend this much beyond its range.
LEAST_YIELD_J, LOOSE_J = 1e4, 100.0
# The problem needs fuel to rise with the engine's power, even when charge is free.
LEAST_COSTATE = 1e-3


class _Rows(NamedTuple):
    """By step of the problem."""

    fit: Fit
    floor_j: Floats
    ceiling_j: Floats
    resistance_ohm: Floats  # For a voltage of 1 V.
    end_s: Floats  # From now.


@dataclass
class LegPlan(Plan):
    leg_ends_s: Floats
    columns: Floats  # The problem's arrays as one table, as Receding.replace takes them.

    def ends_s(self) -> Ints:
        return np.maximum(self.leg_ends_s.astype(np.int64), 1)


class DoubtfulPlanner:
    watches = False

    def __init__(self, briefing: Briefing) -> None:
        self._guide, settings = Guide(briefing), briefing.settings
        car, self.chooses_gears = self._guide.car, settings.gears == "optimal"
        self._shifting = ShiftPenalty(briefing, self._guide.neutral)
        splits, switching = empty_splits(1), Switching(car.powertrain.start_fuel_j, car.dwell)
        splits.forced[:] = FREE
        schedule = new_schedule(splits, switching, Terms(*np.zeros((3, 1))))
        self._search = Search(splits, switching, schedule, Start(0.0, False, 0), car.powertrain.levels.full_j)
        self._duties = Duties(*np.zeros((4, 1)), in_zone=np.zeros(1, bool))  # type: ignore[misc]
        self._columns = np.zeros((len(INPUTS), LEGS + 1))
        named = dict(zip(INPUTS, self._columns, strict=True))
        self._volts = named["voltage_v"]
        self._volts[:] = 1.0
        self._rows = _Rows(
            fit=Fit(*(named[name] for name in Fit._fields)),
            floor_j=named["energy_min_j"],
            ceiling_j=named["energy_max_j"],
            resistance_ohm=named["resistance_ohm"],
            end_s=np.zeros(LEGS + 1),
        )
        self._fit_present, self._fit_legs = Direct(_fit_present), Direct(_fit_legs)
        self._planned_w = np.zeros(1)
        self._ecms: Ecms | None = None

    def believe(self, briefing: Briefing) -> None:
        self._guide.believe(briefing)

    def observe(self, now: Observation) -> None:
        """`plan` sees every second already."""

    def plan(self, now: Observation) -> Plan:
        """Its arrays are used again by the next plan."""
        guide, rows, schedule = self._guide, self._rows, self._search.schedule
        weights, energy_j = tuple(self._weights(now)), now.soc * guide.capacity_j
        costate, settings = weights[0], guide.briefing.settings
        reach = (guide.mark, guide.contact)
        gear = self._fit_present(
            guide.car, tuple(now), energy_j, weights, self._duties, self._search, self._planned_w, rows
        )
        if settings.fit == "global":
            refit_globally(guide.car.powertrain, self._duties, schedule.terms.fuel_weight, rows.fit)
        after_j = energy_j - self._planned_w[0]
        self._fit_legs(
            guide.budget, guide.costates, guide.funds_j[0], reach, costate, after_j, now.time_s, rows
        )
        return LegPlan(
            start_s=now.time_s,
            due_s=now.time_s + 1,
            on=schedule.on,
            gear=np.array([gear]),
            demand_w=self._duties.demand_w,
            costate=schedule.costate,
            switch_costate=schedule.costate,
            energy_j=np.array([energy_j, after_j]),
            charged_j=schedule.terms.drawn_j,
            fit=rows.fit,
            voltage_v=self._volts,
            resistance_ohm=rows.resistance_ohm,
            floor_j=rows.floor_j,
            ceiling_j=rows.ceiling_j,
            leg_ends_s=rows.end_s,
            columns=self._columns,
        )

    def _weights(self, now: Observation) -> Weights:
        guide = self._guide
        costate, shift_w = guide.costate(now), self._shifting.shift_w(now)
        if guide.knows_nothing(now):
            weights = self._without_preview(now)._replace(shift_w=shift_w)
        else:
            self._ecms = None
            running_w = guide.cost_of_cold_w(now, costate) if guide.car.warm_up.soaked else 0.0
            weights = Weights(costate, 1.0, running_w + guide.running_j(now, costate, running_w), shift_w)
        if guide.threshold_w is None:
            return weights
        wanted = now.speed_rad_s >= guide.car.powertrain.least_rad_s and now.demand_w > guide.threshold_w
        return weights._replace(running_w=-IMPOSED_J if wanted else IMPOSED_J)

    def _without_preview(self, now: Observation) -> Weights:
        """Those of an ECMS whose trip began where the forecast gave out."""
        if self._ecms is None:
            briefing, self._lost_at_m = self._guide.briefing, now.distance_m
            soc = briefing.soc.model_copy(update={"initial": now.soc})
            left_m = max(briefing.distance_m - now.distance_m, 1.0)
            self._ecms = Ecms(replace(briefing, soc=soc, distance_m=left_m))
        return self._ecms.weights(now._replace(distance_m=now.distance_m - self._lost_at_m))


@leaf_kernel
def _fit_present(
    car: Car,
    seen: tuple[Any, ...],
    energy_j: float,
    weighing: tuple[float, float, float, float],
    duties: Duties,
    search: Search,
    planned_w: Floats,
    rows: _Rows,
) -> int:
    """Chooses the engine's state and the gear, which it returns, and fits the problem's first step."""
    now, weights, train = Observation(*seen), Weights(*weighing), car.powertrain
    splits, schedule = search.splits, search.schedule
    on, _, gear = cheapest(car, seen, energy_j, weights, splits)
    speed_rad_s = now.speed_rad_s
    if gear:
        speed_rad_s = (now.speed_mps + now.next_speed_mps) / 2.0 * car.gearbox.rad_per_m[gear]
    gear = gear or now.gear
    electric_w = train.auxiliary_w + cabin_load_w(car.cabin, now.cabin_soak, now.engine_coldness)[0]
    electric_w += car.gearbox.shift_loss_j if now.last_gear and gear != now.last_gear else 0.0
    drop = drop_per_w(train.battery, energy_j) * resistance_ratio(car.battery_heat, now.battery_c)
    fill_step(train, Duty(speed_rad_s, now.demand_w, electric_w, drop), now.in_zone, splits, 0)
    duties.speed_rad_s[0], duties.demand_w[0] = speed_rad_s, now.demand_w
    duties.electric_w[0], duties.drop_per_w[0] = electric_w, drop

    on = now.engine_on if now.engine_held_s else on
    schedule.on[0] = on if splits.forced[0] == FREE else splits.forced[0] == MUST_RUN
    schedule.costate[0], schedule.terms.fuel_weight[0] = weights.costate, weights.fuel_weight
    schedule.split[0] = best_split(splits, 0, weights.costate, weights.fuel_weight)
    planned_w[0] = splits.battery_w[schedule.split[0]] if schedule.on[0] else splits.off_battery_w[0]
    for row in rows.fit:
        row[0] = 0.0
    fit_locally(train, duties, search, planned_w, rows.fit)
    after_j = energy_j - planned_w[0]
    rows.floor_j[0] = min(train.levels.empty_j, after_j - LOOSE_J)
    rows.ceiling_j[0] = max(train.levels.full_j, after_j + LOOSE_J)
    rows.resistance_ohm[0], rows.end_s[0] = drop, 1.0
    return gear


@leaf_kernel
def _fit_legs(
    budget: Budget,
    costates: Floats,
    funds_j: Floats,
    reach: tuple[int, int],
    costate: float,
    after_j: float,
    time_s: int,
    rows: _Rows,
) -> None:
    """Each leg spends what the budget says at this costate, and as much less as it says at a higher one.

    They run from the last mark passed to the mark of the next active limit, which is the problem's target.
    """
    j, share = costate_cell(costates, costate)
    step, place, (mark, contact), fit = costates[j + 1] - costates[j], j + share, reach, rows.fit
    before_j = funds_j
    offset_j = after_j  # The funds include the stored energy, which the first leg does not spend.
    for leg in range(1, LEGS + 1):
        end = mark + 1 + (contact - mark - 1) * leg // LEGS
        spent_j = between(budget.spent_j[end], place) - between(before_j, place) + offset_j
        yielded_j = budget.spent_j[end, j] - budget.spent_j[end, j + 1] - before_j[j] + before_j[j + 1]
        yielded_j = max(yielded_j / step, LEAST_YIELD_J)
        before_j, offset_j, after_j = budget.spent_j[end], 0.0, after_j - spent_j
        fit.engine_on[leg], fit.demand_w[leg], fit.beta1[leg] = 1.0, spent_j, 1.0
        fit.alpha2[leg], fit.alpha1[leg] = 0.5 / yielded_j, max(costate, LEAST_COSTATE)
        fit.battery_min_w[leg], fit.battery_max_w[leg] = spent_j - yielded_j, spent_j + yielded_j
        rows.floor_j[leg] = after_j if leg == LEGS else min(rows.floor_j[0], after_j - yielded_j)
        rows.ceiling_j[leg] = max(rows.ceiling_j[0], after_j + yielded_j)
        rows.end_s[leg] = max(budget.time_s[end] - time_s, rows.end_s[leg - 1])
