"""`solve`: check feasibility, fold, run a solver, and measure what it returns."""

from collections.abc import Callable
from functools import cache
from importlib import import_module
from math import inf
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from simulator.convex.folded import Folded, Settings
from simulator.convex.folding import BATTERY, ENERGY, PRICE, fold, share_of_band_j, unfold, with_band
from simulator.convex.problem import Problem
from simulator.convex.registry import SOLVERS, Entry
from simulator.convex.solution import Solution, Status
from simulator.convex.table import CEILING, FLOOR, LOWER, UPPER
from simulator.convex.tube import LOW, tube_j
from simulator.support.arrays import Floats
from simulator.support.compiled import clock_s
from simulator.support.errors import InputError, suggest

OwnSolver = Callable[[Problem], ArrayLike | Solution]
Minimiser = Callable[[Folded, Settings], int]

# A plan that breaks its limits by more than this share of the band's width is never called optimal.
ALLOWED_VIOLATION = 1e-6
# The paper calls a cost within 1% sufficient, and its constants aim no higher.
PAPER_TOLERANCE = 1e-2
# A user's solver is held to the loosest of our own standards. It counts its own iterations.
OWN_SOLVER = Entry("", "", tolerance=1e-3, max_iterations=1)


def solve(
    problem: Problem,
    solver: str | OwnSolver = "costate",
    *,
    warm_start: Solution | None = None,
    **options: Any,
) -> Solution:
    """Find the battery powers that burn the least fuel.

    `solver` is a name, or a function from the problem to its battery powers. `warm_start` is the solution of
    a problem that ended at about the same step; it is only a hint. The options are `tolerance`, the gap that
    counts as optimal; `max_iterations`; and `tuning="paper"`, for the paper's constants and stopping rules.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"solve was given a {type(problem).__name__}. Give a Problem, or Problem.from_file(path)."
        )
    if warm_start is not None and not isinstance(warm_start, Solution):
        raise InputError(f"warm_start is a {type(warm_start).__name__}. Give an earlier Solution, or None.")
    if callable(solver):
        if unknown := options.keys() - {"tolerance"}:
            raise InputError(
                f'The option "{min(unknown)}" cannot reach your own solver. Give only tolerance.'
            )
        return _judge(problem, solver, _settings(OWN_SOLVER, options).tolerance)
    minimise, defaults = load_solver(str(solver))
    return _run(problem, minimise, _settings(SOLVERS[solver], options) if options else defaults, warm_start)


@cache
def load_solver(name: str) -> tuple[Minimiser, Settings]:
    if name not in SOLVERS:
        raise InputError(f'Unknown solver "{name}". {suggest(name, SOLVERS)}')
    return import_module(f"simulator.convex.{SOLVERS[name].module}").minimise, _settings(SOLVERS[name], {})


def _settings(entry: Entry, options: dict[str, Any]) -> Settings:
    known = ("tolerance", "max_iterations", "tuning")
    for name in options:
        if name not in known:
            raise InputError(f'Unknown solver option "{name}". {suggest(name, known)}')
    given = {name: value for name, value in options.items() if value is not None}
    tuning = given.get("tuning", "default")
    tunings = ("default", "paper") if entry.has_paper_tuning else ("default",)
    if tuning not in tunings:
        raise InputError(f'This solver has no tuning "{tuning}". {suggest(str(tuning), tunings)}')
    tolerance = given.get("tolerance", PAPER_TOLERANCE if tuning == "paper" else entry.tolerance)
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
        raise InputError(f"tolerance is {tolerance!r}. Give a number between 0 and 1, such as 1e-6.")
    most = given.get("max_iterations", entry.max_iterations)
    if isinstance(most, bool) or not isinstance(most, Integral) or not 1 <= int(most) <= 10**9:
        raise InputError(f"max_iterations is {most!r}. Give a whole number from 1 to 1,000,000,000.")
    return Settings(float(tolerance), int(most), tuning == "paper")


def _run(problem: Problem, minimise: Minimiser, settings: Settings, warm_start: Solution | None) -> Solution:
    started_s = clock_s()
    if warm_start is None:
        folding = fold(problem)
    else:
        folding = fold(problem, np.asarray(warm_start.battery_w, float), np.asarray(warm_start.price, float))
    if folding.missed >= 0:
        nothing, message = np.empty(0), _why_infeasible(problem, folding.missed)
        seconds = clock_s() - started_s
        return Solution(
            "infeasible", nothing, nothing, nothing, inf, inf, inf, 0, seconds, message, folding.missed
        )
    iterations = 0
    if not folding.solved:
        iterations = minimise(with_band(problem, folding) if settings.paper else folding.folded, settings)
    cost_j, excess_j, violation_j = unfold(problem, folding)
    gap = excess_j / _scale_j(problem, cost_j)
    return _verdict(
        problem, folding.plan, cost_j, gap, violation_j, settings.tolerance, iterations, started_s
    )


def _judge(problem: Problem, solver: OwnSolver, tolerance: float) -> Solution:
    """Run a user's solver. Its powers stay as they are; the costate solver's prices bound their gap."""
    best = solve(problem)
    if best.status == "infeasible":
        return best
    started_s = clock_s()
    answer = solver(problem)
    iterations, powers = (
        (answer.iterations, answer.battery_w) if isinstance(answer, Solution) else (0, answer)
    )
    try:
        cost_j = problem.cost_j(powers)
    except InputError as error:
        raise InputError(f"Your solver's answer: {error}") from None
    battery_w = np.asarray(powers, dtype=float)
    energy_j = problem.energy_initial_j - problem.step_s * np.cumsum(battery_w)
    power_miss_w = np.maximum(problem.lower_w - battery_w, battery_w - problem.upper_w).max()
    band_miss_j = np.maximum(problem.energy_min_j - energy_j, energy_j - problem.energy_max_j).max()
    violation_j = float(max(0.0, problem.step_s * power_miss_w, band_miss_j))
    bound_j = best.cost_j - best.gap * _scale_j(problem, best.cost_j)
    gap = max(cost_j - bound_j, 0.0) / _scale_j(problem, cost_j)
    plan = np.array([battery_w, energy_j, best.price])
    return _verdict(problem, plan, cost_j, gap, violation_j, tolerance, iterations, started_s)


def _scale_j(problem: Problem, cost_j: float) -> float:
    return max(abs(cost_j), problem._band_j, 1.0)


def _verdict(
    problem: Problem,
    plan: Floats,
    cost_j: float,
    gap: float,
    violation_j: float,
    tolerance: float,
    iterations: int,
    started_s: float,
) -> Solution:
    status: Status = "not_converged"
    if violation_j > 0.0 and violation_j > share_of_band_j(problem, ALLOWED_VIOLATION):
        message = f"The plan breaks its limits by {violation_j:.3g} J."
    elif not gap <= tolerance:
        when = f" at iteration {iterations}" if iterations else ""
        message = f"The solver stopped{when} with a gap of {gap:.2g}, above the tolerance of {tolerance:g}."
    else:
        status, message = "optimal", "The plan is feasible, and proven optimal within the tolerance."
    battery_w, energy_j, price, seconds = plan[BATTERY], plan[ENERGY], plan[PRICE], clock_s() - started_s
    return Solution(
        status, battery_w, energy_j, price, cost_j, gap, violation_j, iterations, seconds, message
    )


def _why_infeasible(problem: Problem, step: int) -> str:
    limits, column, opening = problem._limits, problem._first + step, f"Step {step} cannot be met:"
    if limits[LOWER, column] > limits[UPPER, column]:
        who = "engine and motor" if problem.engine_on[step] else "the motor alone"
        demand = f"the demand of {problem.demand_w[step]:.6g} W"
        return f"{opening} {who} cannot meet {demand} within the battery's power limits."
    # At a step that is missed, the tube is the one reachable energy nearest to the band.
    energy_j = tube_j(problem, trimmed=False, steps=step + 1)[LOW, -1]
    floor_j, ceiling_j = limits[FLOOR, column], limits[CEILING, column]
    if energy_j < floor_j:
        miss = f"{floor_j - energy_j:.6g} J below its minimum of {floor_j:.6g} J"
    else:
        miss = f"{energy_j - ceiling_j:.6g} J above its maximum of {ceiling_j:.6g} J"
    return f"{opening} the energy after it is at best {miss}."
