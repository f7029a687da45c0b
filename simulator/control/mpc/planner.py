"""The MPC's slower half: from a forecast to gears, an engine schedule, and quadratics fitted about them."""

import numpy as np

from simulator.control.mpc.draft import Draft, Drafter, Expected
from simulator.control.mpc.fit import Fit, empty_fit, fit_locally, refit_globally
from simulator.control.mpc.gear_path import Steps, gear_costs
from simulator.control.mpc.gears import LEAST_COSTATE, Aim, gears_spending, shifts
from simulator.control.mpc.outlook import Outlook, outlook_of
from simulator.control.mpc.plan import Plan
from simulator.control.mpc.schedule import Terms
from simulator.control.mpc.search import Search
from simulator.control.protocol import Briefing, Observation
from simulator.control.splits import Duties
from simulator.plant.gearbox import rule_gears
from simulator.support.arrays import Floats, Ints

# A plan that the car keeps to is renewed after this long.
MOST_S = 3600
# A receding horizon shrinks between plans, by no more than this share.
RECEDING_SHARE = 0.05
# Room for model error at limits that need not be exact: the top, which the brakes enforce, and the end of a
# receding horizon.
HEADROOM_J = 200.0
# With nothing to go on, a plan is drafted this many times, each on the last one's voltages and costates.
FIRST_PASSES, FIRST_PASSES_WITH_GEARS = 2, 3
# Chosen gears are kept while the demand and the stored energy are this near to what they were chosen for.
SAME_W, SAME_J = 100.0, 100e3


class Planner(Drafter):
    """For a steady forecast. The others go to doubtful/."""

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self.chooses_gears = briefing.settings.gears == "optimal"
        self._last: Draft | None = None
        self._shifts_left = self._counted_to_s = self._planned_s = 0
        self._shifted = np.zeros(0, np.int64)

    def plan(self, now: Observation) -> Plan:
        outlook = self.outlook(now, self.briefing.settings.horizon_s)
        steps, ruled = len(outlook.demand_w), self._rule_gears(now, outlook)
        self._count_shifts(now, ruled)
        expected, kept = self.expected(now, steps), self._kept_gears(now, outlook)
        passes = 2 if self.chooses_gears and kept is None else 1
        if first := expected is None:
            passes = FIRST_PASSES_WITH_GEARS if self.chooses_gears else FIRST_PASSES + any(self.car.cabin)
        expected = expected or self.first_guess(now, steps)
        draft = self.draft(now, outlook, expected, ruled if kept is None else kept, explore=False)
        if first:
            draft = draft._replace(expected=draft.expected._replace(gear_costate=draft.expected.costate))
        drafts = [draft]
        for number in range(1, passes):
            gears, expected = self._regeared(now, outlook, drafts[-1])
            drafts.append(self.draft(now, outlook, expected, gears, explore=first and number == 1))
        # Where the SOC limits are often active, new gears can make a plan worse.
        draft = min(drafts, key=lambda each: each.cost_j) if self.chooses_gears else drafts[-1]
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
            drop_per_w=self.drop_per_w(expected),
            terms=Terms(expected.fuel_weight, expected.bias_j, np.zeros(0)),
            costate=aim.guess,
            threshold_w=self.threshold_w,
        )
        costs = gear_costs(self.car, outlook, steps)
        # Only a whole, known trip can be held to the rule's count.
        most_shifts = max(self._shifts_left, 0) if outlook.complete else np.inf
        gears, costate = gears_spending(self.car, now, costs, aim, most_shifts)
        return gears, expected._replace(gear_costate=costate)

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
        interval_s = RECEDING_SHARE * steps if steps == self.briefing.settings.horizon_s else steps
        # What a charger really gave is known only afterwards.
        interval_s = min(interval_s, MOST_S, *np.flatnonzero(outlook.offered_j)[:1])
        voltage_v, resistance_ohm = self.circuit(draft.assumed)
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
