"""The default solver's two commonest jobs, each as one compiled call.

They run the same stages as `Presolved` does. On a short trip, Python's work between the stages would take a
fifth of the time. Whatever is unusual, they leave to `Presolved`.
"""

import numpy as np

from simulator.convex.presolve import duality, elimination, postsolve
from simulator.convex.presolve.presolved import Presolved
from simulator.convex.problem import Problem
from simulator.convex.registry import Settings
from simulator.convex.solvers import costate
from simulator.support.arrays import Floats
from simulator.support.compiled import flag, integer, kernel, leaf_kernel

# In place of the iterations: the start is infeasible, or the tube implies other power bounds.
UNUSUAL = -1


def solve_cold(problem: Problem, settings: Settings) -> tuple[Floats, int, float, float, float] | None:
    """The plan, its iterations, and its cost, duality gap and violation in joules. None if unusual."""
    table, step_s = problem._table, problem._step_s
    plan = np.empty((3, table.shape[1]))
    iterations, cost_w, excess_w, violation_j = _solve_cold(
        table,
        problem._bounds,
        plan,
        problem._energy_initial_j,
        step_s,
        problem._precision_j / step_s,
        problem._slack_j / step_s,
        settings.tolerance,
        settings.max_iterations,
    )
    if iterations == UNUSUAL:
        return None
    cost_j = step_s * cost_w
    return plan, iterations, cost_j, problem._gap(cost_j, step_s * excess_w), violation_j


def solve_from_start(
    presolved: Presolved, settings: Settings, moved: bool
) -> tuple[int, float, float, float] | None:
    """The iterations, and what `Presolved.certify` gives. None if it has `moved` to an unusual start."""
    step_s = presolved.step_s
    iterations, cost_w, excess_w, outside_w = _solve_from_start(
        presolved.steps,
        presolved.ahead,
        presolved.first,
        presolved.level_w,
        presolved.precision_w,
        presolved.rounding_w,
        presolved.slack_w,
        moved,
        presolved.warm,
        settings.tolerance,
        settings.max_iterations,
    )
    if iterations == UNUSUAL:
        return None
    cost_j = step_s * cost_w
    return iterations, cost_j, presolved.problem._gap(cost_j, step_s * excess_w), step_s * outside_w


@kernel
def _solve_cold(
    table: Floats,
    bounds: Floats,
    plan: Floats,
    initial_j: float,
    step_s: float,
    precision_w: float,
    slack_w: float,
    tolerance: float,
    max_passes: int,
) -> tuple[int, float, float, float]:
    first, count = integer(0), table.shape[1]
    ahead, places = np.empty((elimination.AHEAD_ROWS, count)), np.empty(count, np.int64)
    scales = initial_j, 1.0 / step_s, precision_w, slack_w
    hopeless, rounding_w, fixed = elimination.look_back(table, bounds, (first, first), scales, ahead, places)
    if hopeless >= first:
        return UNUSUAL, 0.0, 0.0, 0.0
    steps, places = np.empty((costate.ROWS, count - fixed)), places[fixed:]
    elimination.gather(table, bounds, places, steps)
    precision_w, moved, warm = precision_w + rounding_w, flag(True), flag(False)
    iterations, cost_w, excess_w, _ = _solve_from_start(
        steps, ahead, first, 0.0, precision_w, rounding_w, slack_w, moved, warm, tolerance, max_passes
    )
    if iterations == UNUSUAL:
        return UNUSUAL, 0.0, 0.0, 0.0
    return (
        iterations,
        cost_w,
        excess_w,
        postsolve.expand(steps, places, table, bounds, initial_j, step_s, plan),
    )


@leaf_kernel
def _solve_from_start(
    steps: Floats,
    ahead: Floats,
    first: int,
    level_w: float,
    precision_w: float,
    rounding_w: float,
    slack_w: float,
    moved: bool,
    warm: bool,
    tolerance: float,
    max_passes: int,
) -> tuple[int, float, float, float]:
    miss_w, base_w, loose, trivial = elimination.look_forward(
        steps, ahead, first, level_w, precision_w, rounding_w
    )
    if moved and (loose or miss_w > slack_w):
        return UNUSUAL, 0.0, 0.0, 0.0
    iterations = 0 if trivial else costate.search(steps, precision_w, warm, tolerance, max_passes)
    cost_w, excess_w, outside_w = duality.certify(steps)
    return iterations, base_w + cost_w, excess_w, max(outside_w, miss_w)
