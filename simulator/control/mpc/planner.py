"""The MPC's slower half: from a forecast to gears, an engine schedule, and quadratics fitted about them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simulator.control.consumption import Consumption
from simulator.control.feedback import CostateFeedback
from simulator.control.model import model_of
from simulator.control.mpc.fit import Fit, empty_fit, fit_locally, refit_globally
from simulator.control.mpc.gear_path import Steps, gear_costs
from simulator.control.mpc.gears import LEAST_COSTATE, Aim, gears_spending, shifts
from simulator.control.mpc.outlook import Outlook, outlook_of
from simulator.control.mpc.plan import Plan
from simulator.control.mpc.schedule import IMPOSED_J, Switching, Terms, new_schedule
from simulator.control.mpc.search import Search, Start, path_at_costate, plan_within
from simulator.control.mpc.warmth import WarmthSearch
from simulator.control.protocol import Briefing, Observation
from simulator.control.splits import Duties, candidate_splits
from simulator.plant.battery_heat import resistance_ratios
from simulator.plant.cabin import cabin_load_w
from simulator.plant.gearbox import rule_gears
from simulator.support.arrays import Floats, Ints

# The schedule is planned again after this share of its horizon, but within these times.
RENEWED_SHARE, LEAST_S, MOST_S = 0.5, 30, 3600
# A receding horizon shrinks between plans, by no more than this share.
RECEDING_SHARE = 0.05
# Room for model error at limits that need not be exact: the top, which the brakes enforce, and the end of a
# receding horizon.
HEADROOM_J = 200.0
# The consumption beyond a receding horizon is estimated from the trip so far, and this much cruising.
PRIOR_M = 300.0
# With nothing to go on, a plan is drafted this many times, each on the last one's voltages and costates.
FIRST_PASSES, FIRST_PASSES_WITH_GEARS = 2, 3
# Chosen gears are kept while the demand and the stored energy are this near to what they were chosen for.
SAME_W, SAME_J = 100.0, 100e3


class Expected(NamedTuple):
    """What the last plan says of each step, which the next one starts from."""

    energy_j: Floats
    costate: Floats
    gear_costate: Floats
    battery_c: Floats
    cabin_w: Floats
    fuel_weight: Floats
    bias_j: Floats


class Draft(NamedTuple):
    """A schedule, before the quadratics are fitted."""

    assumed: Expected
    gear: Ints
    duties: Duties
    search: Search
    floor_j: Floats
    energy_j: Floats
    expected: Expected


class Planner:
    """For a steady forecast. The others go to doubtful/."""

    def __init__(self, briefing: Briefing) -> None:
        self.believe(briefing)
        self.feedback, self._consumption = CostateFeedback(briefing), Consumption(briefing, PRIOR_M)
        self.chooses_gears = briefing.settings.gears == "optimal"
        thresholds_w = {
            "priced": np.nan,
            "always": -np.inf,
            "threshold": briefing.settings.threshold_kw * 1e3,
        }
        self._threshold_w = thresholds_w[briefing.settings.engine]
        self._last: Draft | None = None
        self._shifts_left = self._counted_to_s = self._planned_s = 0
        self._shifted = np.zeros(0, np.int64)

    def believe(self, briefing: Briefing) -> None:
        """Plan with this briefing's vehicle from now on."""
        self.briefing, self.car = briefing, model_of(briefing)
        self.switching = Switching(self.car.powertrain.start_fuel_j, self.car.dwell)

    @property
    def watches(self) -> bool:
        """Whether `observe` must be called each second."""
        return self.briefing.settings.horizon_s is not None

    def observe(self, now: Observation) -> None:
        self._consumption.observe(now)

    def plan(self, now: Observation) -> Plan:
        outlook = self.outlook(now, self.briefing.settings.horizon_s)
        steps, ruled = len(outlook.demand_w), self._rule_gears(now, outlook)
        self._count_shifts(now, ruled)
        expected, kept = self.expected(now, steps), self._kept_gears(now, outlook)
        passes = 2 if self.chooses_gears and kept is None else 1
        if first := expected is None:
            passes = FIRST_PASSES_WITH_GEARS if self.chooses_gears else FIRST_PASSES + any(self.car.cabin)
        expected = expected or self._first_guess(now, steps)
        draft = self.draft(now, outlook, expected, ruled if kept is None else kept, explore=False)
        if first:
            draft = draft._replace(expected=draft.expected._replace(gear_costate=draft.expected.costate))
        for number in range(1, passes):
            gears, expected = self._regeared(now, outlook, draft)
            draft = self.draft(now, outlook, expected, gears, explore=first and number == 1)
        self._last, self._planned_s = draft, now.time_s
        self._shifted = shifts(draft.gear, now)
        plan = self._fitted(now, outlook, draft)
        plan.merge_steps_beyond(self.briefing.settings.merge_beyond_s or steps)
        return plan

    def outlook(self, now: Observation, steps: int | None) -> Outlook:
        return outlook_of(self.briefing, self.car, now, self.briefing.forecast.ahead(now, steps))

    def expected(self, now: Observation, steps: int) -> Expected | None:
        """What the last plan expects of the next steps; None if it ends before them."""
        age_s = now.time_s - self._planned_s
        if self._last is None or not 0 <= age_s < len(self._last.gear):
            return None
        kept = np.minimum(np.arange(age_s, age_s + steps), len(self._last.gear) - 1)
        return Expected(*(each[kept] for each in self._last.expected))

    def _first_guess(self, now: Observation, steps: int) -> Expected:
        ones = np.ones(steps)
        return Expected(
            energy_j=ones * now.soc * self.briefing.vehicle.capacity_j,
            costate=ones * self.feedback.neutral,
            gear_costate=ones * self.feedback.neutral,
            battery_c=ones * now.battery_c,
            cabin_w=ones * (cabin_load_w(self.car.cabin, 0.0, 1.0)[0] if any(self.car.cabin) else 0.0),
            fuel_weight=ones,
            bias_j=ones * 0.0,
        )

    def _rule_gears(self, now: Observation, outlook: Outlook) -> Ints:
        box, engine = self.car.gearbox, self.car.powertrain.engine
        later = rule_gears(
            box, engine, outlook.speed_mps[1:], outlook.demand_w[1:], now.gear, now.gear_settled_s
        )
        return np.concatenate(([now.gear], later))

    def _count_shifts(self, now: Observation, ruled: Ints) -> None:
        """Each shift of the rule's earns one, and each that was made uses one up."""
        self._shifts_left += int(shifts(ruled, now)[max(self._counted_to_s - now.time_s, 0) :].sum())
        self._shifts_left -= int(self._shifted[: now.time_s - self._planned_s].sum())
        self._counted_to_s = max(self._counted_to_s, now.time_s + len(ruled))

    def _kept_gears(self, now: Observation, outlook: Outlook) -> Ints | None:
        """The rest of the chosen gears, if the trip goes as they were planned for."""
        last, age_s = self._last, now.time_s - self._planned_s
        if not self.chooses_gears or last is None or len(last.gear) - age_s != len(outlook.demand_w):
            return None
        astray_j = abs(last.energy_j[age_s] - now.soc * self.briefing.vehicle.capacity_j)
        astray_w = np.abs(last.duties.demand_w[age_s:] - outlook.demand_w).max()
        return last.gear[age_s:] if astray_j < SAME_J and astray_w < SAME_W else None

    def _regeared(self, now: Observation, outlook: Outlook, draft: Draft) -> tuple[Ints, Expected]:
        """The gears and the assumptions for the draft after this one."""
        expected, splits, schedule = draft.expected, draft.search.splits, draft.search.schedule
        if not self.chooses_gears:
            return draft.gear, expected
        spent_w = np.where(schedule.on, splits.battery_w[schedule.split], splits.off_battery_w)
        aim = Aim(
            starts=np.flatnonzero(np.diff(schedule.costate, prepend=-1.0)),
            spent_w=spent_w + schedule.terms.drawn_j + outlook.offered_j,
            guess=np.maximum(expected.gear_costate, LEAST_COSTATE),
        )
        steps = Steps(
            load_w=self.car.powertrain.auxiliary_w + expected.cabin_w,
            drop_per_w=self._drop_per_w(expected),
            terms=Terms(expected.fuel_weight, expected.bias_j, np.zeros(0)),
            costate=aim.guess,
            threshold_w=self._threshold_w,
        )
        costs = gear_costs(self.car, outlook, steps)
        # Only a whole, known trip can be held to the rule's count.
        most_shifts = max(self._shifts_left, 0) if outlook.complete else np.inf
        gears, costate = gears_spending(self.car, now, costs, aim, most_shifts)
        return gears, expected._replace(gear_costate=costate)

    def _circuit(self, expected: Expected) -> tuple[Floats, Floats]:
        """The battery's voltage and resistance at each step."""
        battery = self.car.powertrain.battery
        voltage_v = np.interp(expected.energy_j, battery.energy_j, battery.voltage_v)
        return voltage_v, battery.resistance_ohm * resistance_ratios(
            self.car.battery_heat, expected.battery_c
        )

    def _drop_per_w(self, expected: Expected) -> Floats:
        voltage_v, resistance_ohm = self._circuit(expected)
        return resistance_ohm / voltage_v**2

    def duties(self, now: Observation, outlook: Outlook, expected: Expected, gears: Ints) -> Duties:
        box, shifted = self.car.gearbox, shifts(gears, now)
        return Duties(
            speed_rad_s=outlook.speed_mps * box.rad_per_m[gears],
            demand_w=outlook.demand_w,
            electric_w=self.car.powertrain.auxiliary_w + expected.cabin_w + box.shift_loss_j * shifted,
            drop_per_w=self._drop_per_w(expected),
            in_zone=outlook.in_zone,
        )

    def searcher(self, now: Observation, outlook: Outlook, duties: Duties) -> Callable[[Terms], Search]:
        """Gives the scheduling problem for these duties under any terms."""
        settings, train = self.briefing.settings, self.car.powertrain
        splits, imposed_j = candidate_splits(train, duties), np.zeros(1)
        if settings.engine != "priced":
            heuristic_on = (duties.speed_rad_s >= train.least_rad_s) & (duties.demand_w > self._threshold_w)
            imposed_j = np.where(heuristic_on, -IMPOSED_J, IMPOSED_J)
        start = Start(now.soc * self.briefing.vehicle.capacity_j, now.engine_on, now.engine_held_s)

        def search(terms: Terms) -> Search:
            terms = Terms(terms.fuel_weight, terms.bias_j + imposed_j, terms.drawn_j - outlook.offered_j)
            schedule = new_schedule(splits, self.switching, terms)
            return Search(splits, self.switching, schedule, start, train.levels.full_j)

        return search

    def draft(
        self, now: Observation, outlook: Outlook, expected: Expected, gears: Ints, explore: bool
    ) -> Draft:
        assumed, duties = expected, self.duties(now, outlook, expected, gears)
        searcher = self.searcher(now, outlook, duties)
        terms = Terms(expected.fuel_weight, expected.bias_j, np.zeros(len(gears)))
        floor_j = self.floor_j(now, outlook, searcher(terms))
        guess = float(expected.costate[len(gears) // 2]) or self.feedback.neutral

        def solved(terms: Terms) -> tuple[Search, Floats]:
            search = searcher(terms)
            return search, plan_within(search, floor_j, guess)

        if self.car.warm_up.soaked:
            aimed = outlook._replace(floor_j=floor_j)
            cold = WarmthSearch(self.car, now, aimed, duties.drop_per_w, expected.cabin_w, solved)
            trial = cold.trial(terms)
            terms, search, energy_j, warmth, _ = cold.explored(trial) if explore else cold.improved(trial, 1)
            # The terms that made this plan are kept, as those that it suggests may make a worse one.
            expected = expected._replace(
                battery_c=warmth.battery_c,
                cabin_w=warmth.cabin_w,
                fuel_weight=terms.fuel_weight,
                bias_j=terms.bias_j,
            )
        else:
            search, energy_j = solved(terms)
        expected = expected._replace(energy_j=energy_j[:-1], costate=search.schedule.switch_costate)
        return Draft(assumed, gears, duties, search, floor_j, energy_j, expected)

    def floor_j(self, now: Observation, outlook: Outlook, search: Search) -> Floats:
        """The outlook's floor. If the trip goes on, it ends with the energy that the horizon would reach at
        the costate that the whole trip suggests."""
        if outlook.complete or self._within_electric_range(now, outlook, search):
            return outlook.floor_j
        reached_j = path_at_costate(search, self.feedback.costate(now))[-1]
        return np.r_[outlook.floor_j[:-1], max(outlook.floor_j[-1], reached_j)]

    def _within_electric_range(self, now: Observation, outlook: Outlook, search: Search) -> bool:
        """Whether the battery will last, if the trip goes on beyond the horizon as it has up to its end."""
        briefing, ahead_j = self.briefing, float(search.splits.off_battery_w.sum())
        known_m = now.distance_m + float(outlook.speed_mps.sum())
        j_per_m = self._consumption.j_per_m(known_m, outlook.speed_mps[-1], ahead_j)
        need_j = ahead_j + j_per_m * max(briefing.distance_m - known_m, 0)
        return need_j < (now.soc - briefing.soc.target) * briefing.vehicle.capacity_j

    def fit(self, duties: Duties, search: Search, planned_w: Floats) -> Fit:
        fit = empty_fit(len(planned_w))
        fit_locally(self.car.powertrain, duties, search, planned_w, fit)
        if self.briefing.settings.fit == "global":
            refit_globally(self.car.powertrain, duties, search.schedule.terms.fuel_weight, fit)
        return fit

    def _fitted(self, now: Observation, outlook: Outlook, draft: Draft) -> Plan:
        levels, schedule, energy_j = self.car.powertrain.levels, draft.search.schedule, draft.energy_j
        steps, floor_j = len(schedule.on), draft.floor_j.copy()
        if not outlook.complete:
            floor_j[-1] = max(min(floor_j[-1], energy_j[-1]) - HEADROOM_J, levels.low_j)
        gained_j = np.minimum(outlook.offered_j, np.maximum(levels.full_j - energy_j[:-1], 0))
        charged_j = np.cumsum(gained_j)
        interval_s = max(RENEWED_SHARE * steps, LEAST_S)
        if steps == self.briefing.settings.horizon_s:
            interval_s = min(interval_s, RECEDING_SHARE * steps)
        # What a charger really gave is known only afterwards.
        interval_s = min(interval_s, steps, MOST_S, *np.flatnonzero(outlook.offered_j)[:1])
        voltage_v, resistance_ohm = self._circuit(draft.assumed)
        return Plan(
            start_s=now.time_s,
            due_s=now.time_s + max(int(interval_s), 1),
            on=schedule.on,
            gear=draft.gear,
            demand_w=outlook.demand_w,
            costate=schedule.costate,
            switch_costate=schedule.switch_costate,
            energy_j=energy_j,
            charged_j=charged_j,
            fit=self.fit(draft.duties, draft.search, energy_j[:-1] + gained_j - energy_j[1:]),
            voltage_v=voltage_v,
            resistance_ohm=resistance_ohm,
            floor_j=floor_j - charged_j,
            ceiling_j=np.maximum(levels.full_j, energy_j[1:] + HEADROOM_J) - charged_j,
        )
