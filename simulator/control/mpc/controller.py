"""Model predictive control: each second, solve the horizon's convex problem and apply its first input."""

import numpy as np

from simulator.control.cdcs import Cdcs
from simulator.control.mpc.doubt import DoubtfulPlanner
from simulator.control.mpc.estimation import Estimator
from simulator.control.mpc.plan import Plan
from simulator.control.mpc.planner import Planner
from simulator.control.protocol import Briefing, Command, ControlLog, Observation
from simulator.convex.problem import Problem
from simulator.convex.receding import advance, relax
from simulator.convex.solution import Solution
from simulator.convex.solving import solve
from simulator.support.compiled import clock_s
from simulator.support.errors import InputError
from simulator.support.user_code import name_of

SLOW_SOLVER_EVERY_S = {"cvxpy": 60}
# The car is off its plan if the SOC or the demand differs by this much, if the plant has overruled the
# engine's schedule, or if the problem is infeasible. The plan then lives only this share of its horizon.
ASTRAY_SOC, ASTRAY_W, ASTRAY_SHARE, ASTRAY_LEAST_S = 0.001, 50.0, 1 / 60, 6
# The log keeps a plan each time the car has driven this share of the trip, at this many points.
PLAN_SPACING, PLAN_POINTS = 1 / 12, 400


class Mpc:
    def __init__(self, briefing: Briefing) -> None:
        self._briefing = briefing
        self._start()

    def _start(self) -> None:
        briefing, settings = self._briefing, self._briefing.settings
        self._capacity_j, self._steady = briefing.vehicle.capacity_j, briefing.forecast.steady
        self._solver = briefing.solver or settings.solver
        self._options = {"tuning": "paper"} if settings.tuning == "paper" and not briefing.solver else {}
        self._planner = Planner(briefing) if self._steady else DoubtfulPlanner(briefing)
        self._watches, self._fallback = self._planner.watches, Cdcs(briefing)
        self._estimator = Estimator(briefing) if settings.model or briefing.conditions.soc_noise else None
        self._every_s = settings.replan_every_s or SLOW_SOLVER_EVERY_S.get(str(self._solver), 1)
        self.log = ControlLog("mpc", name_of(self._solver), self._every_s)
        self.plan: Plan | None = None
        self._solved_s = 0
        self._solution: Solution | None = None

    @property
    def problem(self) -> Problem:
        """The last problem that was solved."""
        if self.plan is None:
            raise InputError("The MPC has solved no problem yet. Call decide first.")
        return self._last_problem

    def decide(self, now: Observation) -> Command:
        if now.time_s == 0 and self.plan is not None:
            self._start()
        if self._estimator:
            now = self._estimator.filtered(now)
        plan = self.plan
        if plan is None or not self._solved_s <= now.time_s < min(
            self._solved_s + self._every_s, self._usable_s
        ):
            plan = self._solve(now)
        if self._watches:
            self._planner.observe(now)
        age_s, step = now.time_s - plan.start_s, now.time_s - self._solved_s
        if self._solution is None:
            command = self._fallback.decide(now)
        else:
            gear = int(plan.gear[age_s]) if self._planner.chooses_gears else None
            command = Command(
                bool(plan.on[age_s]),
                float(self._solution.battery_w[step]),
                gear,
                float(self._solution.price[step]),
            )
        if self._estimator:
            self._estimator.predict(now, command)
        command.log = self.log
        return command

    def _solve(self, now: Observation) -> Plan:
        plan = self.plan
        if plan is None or not plan.start_s <= now.time_s < plan.due_s:
            plan = self._replan(now)
        elif self._planner.revise(plan, now):
            self._problem = plan.problem(0, 0.0)
        age_s, energy_j = now.time_s - plan.start_s, now.soc * self._capacity_j

        started_s = clock_s()
        problem = advance(self._problem, age_s, energy_j)
        solution, failure = self._attempt(problem)
        infeasible = solution is not None and solution.status == "infeasible"
        if infeasible:
            self.log.infeasible += 1
            solution, failure = self._attempt(problem := relax(problem))
        self._last_problem = problem
        self.log.solve_s.append(clock_s() - started_s)
        if infeasible or self._is_astray(plan, now, age_s):
            plan.due_s = min(plan.due_s, plan.start_s + max(int(ASTRAY_SHARE * len(plan.on)), ASTRAY_LEAST_S))

        if solution is None or solution.status != "optimal":
            self.log.failed += 1
            self.log.first_failure = self.log.first_failure or f"at {now.time_s} s, {failure}"
            solution = None
        elif now.distance_m >= len(self.log.plans) * PLAN_SPACING * self._briefing.distance_m:
            self._keep_plan(plan, now, solution.energy_j)
        self._solution, self._solved_s = solution, now.time_s
        return plan

    def _is_astray(self, plan: Plan, now: Observation, age_s: int) -> bool:
        if abs(now.soc - plan.energy_j[age_s] / self._capacity_j) > ASTRAY_SOC:
            return True
        overruled = age_s > 0 and now.engine_on != plan.on[age_s - 1]
        return self._steady and (overruled or abs(now.demand_w - plan.demand_w[age_s]) > ASTRAY_W)

    def _attempt(self, problem: Problem) -> tuple[Solution | None, str]:
        try:
            solution = solve(problem, self._solver, warm_start=self._solution, **self._options)
        except Exception as error:
            if isinstance(self._solver, str):
                raise
            return None, f"the solver raised {type(error).__name__}: {error}"
        return solution, solution.message

    def _replan(self, now: Observation) -> Plan:
        if self._estimator:
            believed = self._estimator.briefing()
            self._planner.believe(believed)
            self._capacity_j = believed.vehicle.capacity_j
        plan = self.plan = self._planner.plan(now)
        self._problem = plan.problem(0, now.soc * self._capacity_j)
        self._usable_s = plan.start_s + int(
            min(plan.detailed_s, *np.flatnonzero(plan.charged_j)[:1], plan.detailed_s)
        )
        return plan

    def _keep_plan(self, plan: Plan, now: Observation, energy_j: np.ndarray) -> None:
        ends_s = plan.ends_s()[now.time_s - plan.start_s :]
        kept = np.unique(np.linspace(0, len(ends_s) - 1, PLAN_POINTS).astype(int))
        soc = (energy_j[kept] + plan.charged_j[ends_s[kept] - 1]) / self._capacity_j
        self.log.plans.append((np.r_[now.time_s, plan.start_s + ends_s[kept]], np.r_[now.soc, soc]))
