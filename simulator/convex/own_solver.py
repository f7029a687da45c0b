"""Calling a user's solver, and measuring its answer."""

import inspect
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simulator.convex.problem import Problem
from simulator.convex.registry import OWN_SOLVER, settings_for
from simulator.convex.solution import Solution, verdict
from simulator.support.compiled import clock_s
from simulator.support.errors import InputError

#: Any callable of a Problem. It gets `warm_start`, `max_iterations` and `tolerance` if it has such
#: parameters.
OwnSolver = Callable[..., ArrayLike | Solution]


class Guest:
    """A user's solver, with the options that it takes."""

    def __init__(self, solver: OwnSolver, options: dict[str, Any]) -> None:
        self._solver, self.settings = solver, settings_for(OWN_SOLVER, options)
        try:
            parameters = list(inspect.signature(solver).parameters.values())
        except (TypeError, ValueError):  # Some compiled functions have no signature.
            parameters = []
        by_name = (inspect.Parameter.POSITIONAL_OR_KEYWORD, inspect.Parameter.KEYWORD_ONLY)
        defaults = {each.name: each.default for each in parameters[1:] if each.kind in by_name}
        # A warm_start with another default, such as True, means something else.
        hint = defaults.get("warm_start", False)
        self._takes_warm_start = hint is None or hint is inspect.Parameter.empty
        self._options = {
            name: unset if options.get(name) is None else options[name]
            for name, unset in (("tolerance", self.settings.tolerance), ("max_iterations", None))
            if name in defaults
            and (options.get(name) is not None or defaults[name] is inspect.Parameter.empty)
        }
        if options.get("max_iterations") is not None and "max_iterations" not in defaults:
            if not any(each.kind is each.VAR_KEYWORD for each in parameters):
                cure = "Give it a parameter of that name, or leave the option out."
                raise InputError(f'The option "max_iterations" cannot reach your own solver. {cure}')
            self._options["max_iterations"] = self.settings.max_iterations

    def solve(self, problem: Problem, best: Solution, warm_start: Solution | None) -> Solution:
        """Its powers stay as they are. `best`, our own solution, bounds their gap and lends its costates."""
        hint = {"warm_start": warm_start} if self._takes_warm_start else {}
        started_s = clock_s()
        answer = self._solver(problem, **self._options, **hint)
        seconds = clock_s() - started_s
        iterations, powers = (
            (answer.iterations, answer.battery_w) if isinstance(answer, Solution) else (0, answer)
        )
        try:
            cost_j = problem.cost_j(powers)
        except InputError as error:
            raise InputError(f"Your solver's answer: {error}") from None
        battery_w = np.array(powers, dtype=float)
        energy_j = problem.energy_initial_j - problem.step_s * np.cumsum(battery_w)
        power_miss_w = np.maximum(problem.lower_w - battery_w, battery_w - problem.upper_w).max()
        band_miss_j = np.maximum(problem.energy_min_j - energy_j, energy_j - problem.energy_max_j).max()
        violation_j = float(max(0.0, problem.step_s * power_miss_w, band_miss_j))
        least_j = best.cost_j - best.gap / problem._gap(best.cost_j, 1.0)
        gap = problem._gap(cost_j, max(cost_j - least_j, 0.0))
        status, message = verdict(violation_j, problem._allowed_j, gap, self.settings.tolerance, iterations)
        return Solution(
            status, battery_w, energy_j, best.price, cost_j, gap, violation_j, iterations, seconds, message
        )
