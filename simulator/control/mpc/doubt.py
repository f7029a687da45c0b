"""The planner for a forecast that may be wrong, and that changes from second to second."""

import numpy as np

from simulator.control.consumption import electric_w
from simulator.control.mpc.outlook import Outlook
from simulator.control.mpc.plan import Plan
from simulator.control.mpc.planner import Planner
from simulator.control.mpc.schedule import Terms, switch_engine
from simulator.control.mpc.search import Search, path_at_costate, walk
from simulator.control.protocol import Briefing, Observation
from simulator.support.arrays import Floats

# The schedule is planned again after this share of its horizon.
RENEWED_SHARE = 1 / 120
# Between plans, this much of the forecast is taken in each second.
REVISED_S = 30
# The next plan will meet a surprise by running the engine more or less often, which a problem with a fixed
# schedule cannot. So that it does not bend the present split instead, revised steps are this much stiffer.
REVISED_STIFFNESS = 20.0
# Over this distance a forecast starts from what was measured, and gets no correction for drift.
TRUSTED_M = 300.0
# A limit gives way by this much SOC rather than cost this times the usual costate.
SOFT_SOC, DOUBTFUL_COSTATE = 0.004, 1.2
# Until the car has driven about this far, the evidence of drift is discounted.
PRIOR_M = 5000.0


class DoubtfulPlanner(Planner):
    watches = True

    def __init__(self, briefing: Briefing) -> None:
        super().__init__(briefing)
        self._used_j = 0.0
        self._promise = np.zeros(1), np.zeros(1)

    def observe(self, now: Observation) -> None:
        super().observe(now)
        self._used_j += float(electric_w(np.array(now.demand_w), self.car.powertrain.regen_share))

    def interval_s(self, steps: int) -> float:
        return RENEWED_SHARE * steps

    def floor_j(self, now: Observation, outlook: Outlook, search: Search) -> Floats:
        """What the forecast misses will come out of the battery, so the plan must leave that much more."""
        levels, ahead_m = self.car.powertrain.levels, np.cumsum(outlook.speed_mps)
        missed_j = self._drift_j_per_m(now, outlook) * np.maximum(ahead_m - TRUSTED_M, 0)
        floor_j = np.minimum(outlook.floor_j + missed_j, levels.full_j)
        # A limit that only a doubtful forecast says will be missed is not worth any price.
        affordable_j = path_at_costate(search, DOUBTFUL_COSTATE * self.feedback.neutral)[1:]
        softest_j = np.maximum(floor_j - SOFT_SOC * self.briefing.vehicle.capacity_j, levels.empty_j)
        floor_j = np.minimum(floor_j, np.maximum(affordable_j, softest_j))
        return super().floor_j(now, outlook._replace(floor_j=floor_j), search)

    def _drift_j_per_m(self, now: Observation, outlook: Outlook) -> float:
        """How much more energy the trip has taken than the first forecast of each distance said."""
        known_m, known_j = self._promise
        ahead_m = now.distance_m + np.cumsum(outlook.speed_mps)
        ahead_j = np.cumsum(electric_w(outlook.demand_w, self.car.powertrain.regen_share))
        new = ahead_m > known_m[-1]
        new_j = ahead_j[new] - np.interp(known_m[-1], ahead_m, ahead_j, left=0.0) + known_j[-1]
        self._promise = np.r_[known_m, ahead_m[new]], np.r_[known_j, new_j]
        return (self._used_j - float(np.interp(now.distance_m, *self._promise))) / (now.distance_m + PRIOR_M)

    def revise(self, plan: Plan, now: Observation) -> int:
        """Schedule and fit the next moments again on the latest forecast, at the costates of the plan."""
        age_s = now.time_s - plan.start_s
        outlook = self.outlook(now, min(REVISED_S, plan.detailed_s - age_s))
        steps = len(outlook.demand_w)
        outlook, near = outlook._replace(offered_j=np.zeros(steps)), slice(age_s, age_s + steps)
        expected = self.expected(now, steps)
        assert expected is not None
        gears = self.gears(now, outlook, expected)
        duties = self.duties(now, outlook, expected, gears)
        search = self.searcher(now, outlook, duties)(
            Terms(expected.fuel_weight, expected.bias_j, np.zeros(steps))
        )
        search.schedule.costate[:] = plan.switch_costate[near]
        switch_engine(
            search.splits, self.switching, search.schedule, 0, steps, now.engine_on, now.engine_held_s
        )
        energy_j = np.full(steps + 1, search.start.energy_j)
        walk(search, 0, steps, energy_j)
        for row, revised in zip(
            plan.fit, self.fit(duties, search, -np.diff(energy_j), REVISED_STIFFNESS), strict=True
        ):
            row[near] = revised
        plan.on[near], plan.gear[near] = search.schedule.on, gears
        return steps
