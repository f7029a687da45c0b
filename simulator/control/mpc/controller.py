"""Model predictive control: each second, solve the horizon's convex problem and apply its first input."""

import numpy as np

from simulator.control.cdcs import Cdcs
from simulator.control.mpc.doubtful.planner import DoubtfulPlanner, LegPlan
from simulator.control.mpc.estimation import Estimator
from simulator.control.mpc.plan import Plan
from simulator.control.mpc.planner import Planner
from simulator.control.protocol import Briefing, Command, ControlLog, Observation
from simulator.convex.problem import Problem
from simulator.convex.receding import Receding
from simulator.support.errors import InputError
from simulator.support.user_code import name_of, users_traceback

# The car is off its plan if the SOC or the demand differs by this much, if the plant has overruled the
# engine's schedule, if the problem is infeasible, or if the model has been corrected. The plan then lives
# only this share of its horizon.
ASTRAY_SOC, ASTRAY_W, ASTRAY_SHARE, ASTRAY_LEAST_S = 0.001, 50.0, 1 / 60, 6
# So it is if charge is worth under this share of what the engine's runs were chosen at: one may be needless.
ASTRAY_COSTATE_SHARE = 0.5
# Plans on a doubtful forecast come each second, and take up the estimated vehicle only this often.
BELIEVED_EVERY_S = 30
# The log keeps a plan each time the car has driven this share of the trip, at this many points.
PLAN_SPACING, PLAN_POINTS = 1 / 12, 400


class Mpc:
    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._start()

    def _start(self) -> None:
        briefing, settings = self._briefing, self._briefing.settings
        self._capacity_j, self._steady = briefing.vehicle.capacity_j, briefing.forecast.steady
        solver = briefing.solver or settings.solver
        self._receding = Receding(
            solver, settings.tolerance, settings.max_iterations, settings.tuning, settings.warm_start
        )
        self._planner: Planner | DoubtfulPlanner = (Planner if self._steady else DoubtfulPlanner)(briefing)
        self._watches, self._fallback = self._planner.watches, Cdcs(briefing)
        self._estimator = Estimator(briefing) if settings.model or briefing.conditions.soc_noise else None
        self._every_s = settings.replan_every_s or self._receding.replan_every_s
        self.log = ControlLog("mpc", name_of(solver), self._every_s)
        self.plan: Plan | None = None
        self._solved_s = self._solve_due_s = 0
        self._battery_w: float | None = None  # The last solve's first input; None if it failed.

    @property
    def problem(self) -> Problem:
        """The last problem that was solved."""
        if (problem := self._receding.problem) is None:
            raise InputError("The MPC has solved no problem yet. Call decide first.")
        return problem

    def decide(self, now: Observation) -> Command:
        time_s = now.time_s
        if time_s == 0 and self.plan is not None:
            self._start()
        if self._estimator:
            now = self._estimator.filtered(now)
        plan = self.plan
        if plan is None or not self._solved_s <= time_s < self._solve_due_s:
            plan = self._solve(now)
        elif not self._steady:
            # No solution knows this second's demand, so until the next solve the planner's split is applied.
            plan = self._plan(now)
        if self._watches:
            self._planner.observe(now)
        if self._battery_w is None:
            command = self._fallback.decide(now)
        else:
            age_s, step = time_s - plan.start_s, time_s - self._solved_s
            battery_w, costate = self._battery_w, self._receding.costate
            if step and self._steady:
                battery_w = self._receding.battery_w.item(step)
            elif step:
                battery_w, costate = plan.energy_j.item(0) - plan.energy_j.item(1), plan.costate.item(0)
            gear = plan.gear.item(age_s) if self._planner.chooses_gears else None
            command = Command(plan.on.item(age_s), battery_w, gear, costate)
        if self._estimator:
            self._estimator.predict(now, command)
        command.log = self.log
        return command

    def _solve(self, now: Observation) -> Plan:
        plan, receding, log, time_s = self.plan, self._receding, self.log, now.time_s
        if plan is None or not plan.start_s <= time_s < plan.due_s:
            plan = self._replan(now)
        age_s = time_s - plan.start_s
        self._solved_s, self._solve_due_s = time_s, min(time_s + self._every_s, self._usable_s)
        try:
            self._battery_w = receding.solve(age_s, now.soc * self._capacity_j)
        except Exception as error:
            if self._briefing.solver is None:
                raise
            log.solve_s.append(0.0)
            self._fail(now, f"the solver raised {type(error).__name__}: {error}\n{users_traceback(error)}")
            return plan

        log.solve_s.append(receding.seconds)
        log.iterations += receding.iterations
        log.infeasible += receding.relaxed
        if receding.relaxed or self._is_astray(plan, now, age_s):
            plan.due_s = min(plan.due_s, plan.start_s + max(int(ASTRAY_SHARE * len(plan.on)), ASTRAY_LEAST_S))
        if receding.status == "failed":
            self._fail(now, receding.message)
            return plan
        log.inexact += receding.status == "inexact"
        log.gap_max = max(log.gap_max, receding.gap)
        if now.distance_m >= len(log.plans) * PLAN_SPACING * self._briefing.distance_m:
            self._keep_plan(plan, now)
        return plan

    def _fail(self, now: Observation, reason: str) -> None:
        self._battery_w = None
        self.log.failed += 1
        self.log.first_failure = self.log.first_failure or f"at {now.time_s} s, {reason}"

    def _is_astray(self, plan: Plan, now: Observation, age_s: int) -> bool:
        if abs(now.soc - plan.energy_j.item(age_s) / self._capacity_j) > ASTRAY_SOC:
            return True
        if self._estimator and age_s % ASTRAY_LEAST_S == 0 and self._estimator.has_news:
            return True
        cheap = self._receding.costate < ASTRAY_COSTATE_SHARE * plan.switch_costate.item(age_s)
        if cheap and plan.on[age_s:].any():
            return True
        overruled = age_s > 0 and now.engine_on != plan.on.item(age_s - 1)
        return overruled or abs(now.demand_w - plan.demand_w.item(age_s)) > ASTRAY_W

    def _plan(self, now: Observation) -> Plan:
        if self._estimator and (self._steady or now.time_s % BELIEVED_EVERY_S == 0):
            believed = self._estimator.briefing()
            self._planner.believe(believed)
            self._capacity_j = believed.vehicle.capacity_j
        self.plan = self._planner.plan(now)
        return self.plan

    def _replan(self, now: Observation) -> Plan:
        last, plan = self.plan, self._plan(now)
        if last and isinstance(plan, LegPlan):
            self._receding.replace(0, plan.columns)
        else:
            self._receding.load(plan.problem(0, now.soc * self._capacity_j))
        if isinstance(plan, LegPlan):
            self._usable_s = plan.start_s + self._every_s
            return plan
        # A slow solver's inputs are applied in turn, but not into the merged steps, nor past a charger.
        self._usable_s = plan.start_s + min([plan.detailed_s, *np.flatnonzero(plan.charged_j)[:1].tolist()])
        return plan

    def _keep_plan(self, plan: Plan, now: Observation) -> None:
        ends_s = plan.ends_s()[now.time_s - plan.start_s :]
        kept = np.linspace(0, len(ends_s) - 1, min(PLAN_POINTS, len(ends_s))).round().astype(int)
        soc = (
            self._receding.energy_j[kept] + plan.charged_j.take(ends_s[kept] - 1, mode="clip")
        ) / self._capacity_j
        self.log.plans.append((np.r_[now.time_s, plan.start_s + ends_s[kept]], np.r_[now.soc, soc]))
