"""Model predictive control: each second, solve the horizon's convex problem and apply its first input."""

import numpy as np

from simulator.control.cdcs import Cdcs
from simulator.control.mpc.strategy import Strategy
from simulator.control.protocol import Briefing, Command, ControlLog, Observation
from simulator.convex.problem import Problem
from simulator.convex.receding import advance, relax
from simulator.convex.solution import Solution
from simulator.convex.solving import solve
from simulator.support.compiled import clock_s
from simulator.support.user_code import name_of

SLOW_SOLVER_EVERY_S = {"cvxpy": 60}
# The schedule is planned again after this share of its horizon: seldom while the forecast stays the same.
STEADY_SHARE, CHANGING_SHARE = 1 / 8, 1 / 120
STEADY_LEAST_S, MOST_S = 30, 1800
# A receding horizon shrinks between plans, by no more than this share.
RECEDING_SHARE = 0.05
# Once the car is off its plan, by this much SOC or by an infeasible problem, the wait is cut to this share.
ASTRAY_SOC, ASTRAY_SHARE = 0.002, 0.2
# The log keeps a plan each time the car has driven this share of the trip, at this many points.
PLAN_SPACING, PLAN_POINTS = 1 / 12, 400


class Mpc:
    def __init__(self, briefing: Briefing) -> None:
        solver = briefing.solver
        settings = self._settings = briefing.settings
        self._briefing, self._capacity_j = briefing, briefing.vehicle.capacity_j
        self._solver = solver or settings.solver
        self._options = {"tuning": "paper"} if settings.tuning == "paper" and solver is None else {}
        self._strategy, self._fallback = Strategy(briefing), Cdcs(briefing)
        self.log = ControlLog(
            "mpc",
            name_of(self._solver),
            settings.replan_every_s or SLOW_SOLVER_EVERY_S.get(str(self._solver), 1),
        )
        self._planned_s = self._solved_s = self._plan_due_s = self._solve_due_s = 0
        self._problem_from_s = 0
        self._problem: Problem
        self._solution: Solution | None = None

    def decide(self, now: Observation) -> Command:
        if now.time_s >= self._solve_due_s:
            self._solve(now)
        if self._settings.horizon_s or not self._briefing.forecast.steady:
            self._strategy.observe(now)
        if self._solution is None:
            return self.log.signed(self._fallback.decide(now))
        on = self._horizon.on[now.time_s - self._planned_s]
        step = now.time_s - self._solved_s
        return self.log.signed(
            Command(on, self._solution.battery_w[step], costate=self._solution.price[step])
        )

    def _solve(self, now: Observation) -> None:
        energy_j, steady = now.soc * self._capacity_j, self._briefing.forecast.steady
        age_s = now.time_s - self._planned_s
        if now.time_s >= self._plan_due_s or (steady and self._was_overruled(now, age_s)):
            self._plan(now)
            age_s = 0
        elif not steady:
            self._strategy.revise(self._horizon, age_s, now)
            self._problem, self._problem_from_s = self._horizon.problem(age_s, energy_j), now.time_s

        started_s = clock_s()
        problem = advance(self._problem, now.time_s - self._problem_from_s, energy_j)
        solution, failure = self._attempt(problem)
        infeasible = solution is not None and solution.status == "infeasible"
        if infeasible:
            self.log.infeasible += 1
            solution, failure = self._attempt(relax(problem))
        self.log.solve_s.append(clock_s() - started_s)
        if infeasible or abs(energy_j - self._horizon.energy_j[age_s]) > ASTRAY_SOC * self._capacity_j:
            self._plan_due_s = self._planned_s + int(ASTRAY_SHARE * self._plan_interval_s())

        if solution is None or solution.status != "optimal":
            self.log.failed += 1
            self.log.first_failure = self.log.first_failure or f"at {now.time_s} s, {failure}"
            solution = None
        elif now.distance_m >= len(self.log.plans) * PLAN_SPACING * self._briefing.distance_m:
            self._keep_plan(now, solution)
        self._solution, self._solved_s = solution, now.time_s
        usable_s = self._planned_s + self._horizon.detailed_s
        self._solve_due_s = min(now.time_s + (self.log.replan_every_s or 1), usable_s)

    def _was_overruled(self, now: Observation, age_s: int) -> bool:
        """Whether the engine has left its schedule for a while, as it does when the battery is empty."""
        return age_s >= STEADY_LEAST_S and now.engine_on != self._horizon.on[age_s - 1]

    def _attempt(self, problem: Problem) -> tuple[Solution | None, str]:
        try:
            solution = solve(problem, self._solver, warm_start=self._solution, **self._options)
        except Exception as error:
            if isinstance(self._solver, str):
                raise
            return None, f"the solver raised {type(error).__name__}: {error}"
        return solution, solution.message

    def _plan(self, now: Observation) -> None:
        self._horizon = self._strategy.plan(now)
        self._problem = self._horizon.problem(0, now.soc * self._capacity_j)
        self._planned_s = self._problem_from_s = now.time_s
        self._plan_due_s = now.time_s + self._plan_interval_s()

    def _plan_interval_s(self) -> int:
        steps = len(self._horizon.on)
        if self._briefing.forecast.steady:
            interval_s = max(STEADY_SHARE * steps, STEADY_LEAST_S)
        else:
            interval_s = CHANGING_SHARE * steps
        if steps == self._settings.horizon_s:
            interval_s = min(interval_s, RECEDING_SHARE * steps)
        return max(min(int(interval_s), steps, MOST_S), 1)

    def _keep_plan(self, now: Observation, solution: Solution) -> None:
        times_s = self._planned_s + self._horizon.times_s()[now.time_s - self._planned_s :]
        kept = np.unique(np.linspace(0, len(times_s) - 1, PLAN_POINTS).astype(int))
        soc = solution.energy_j[kept] / self._capacity_j
        self.log.plans.append((np.r_[now.time_s, times_s[kept]], np.r_[now.soc, soc]))
