"""CVXPY with Clarabel, which stands for the paper's CVX baseline."""

import warnings

import clarabel  # noqa: F401  CVXPY would miss it only once it solves.
import cvxpy as cp
import numpy as np

from simulator.convex.presolve import reduced
from simulator.convex.presolve.presolved import Presolved
from simulator.convex.registry import Settings

ROWS = reduced.SPARE + 2


def minimise(presolved: Presolved, settings: Settings) -> int:
    """Solve a cone program in which the battery may waste power: h(p) ≤ u − r·u².

    Waste never saves fuel, so the optimum is the same. `solve` takes the cost of the answer's u at p =
    g⁻¹(u).
    """
    steps, count = presolved.steps, presolved.steps.shape[1]
    # Clarabel needs numbers near 1, so each step's powers are in units of its own largest.
    unit_w = np.abs(steps[reduced.LOWER : reduced.UPPER + 1]).max(axis=0)
    motor_unit_w = np.abs(steps[reduced.MOTOR_LOWER : reduced.MOTOR_UPPER + 1]).max(axis=0) + 1e-9
    level_unit_w = float(np.median(unit_w))
    # Levels count from the centreline, as they drift far from zero over a long trip.
    centre_w = 0.5 * (steps[reduced.FLOOR] + steps[reduced.CEILING])
    half_width = 0.5 * np.maximum(steps[reduced.CEILING] - steps[reduced.FLOOR], 0.0) / level_unit_w
    battery, motor, level = cp.Variable(count), cp.Variable(count), cp.Variable(count + 1)

    spent = cp.multiply(unit_w / level_unit_w, battery)
    dynamics = level[1:] - level[:-1] + spent == -np.diff(centre_w, prepend=0.0) / level_unit_w
    drawn = (
        cp.square(cp.multiply(np.sqrt(steps[reduced.BETA2] / unit_w) * motor_unit_w, motor))
        + cp.square(cp.multiply(np.sqrt(steps[reduced.LOSS] * unit_w), battery))
        + cp.multiply(steps[reduced.BETA1] * motor_unit_w / unit_w, motor)
    )
    constraints = [
        *(dynamics, drawn + steps[reduced.BETA0] / unit_w <= battery),
        *(battery >= steps[reduced.LOWER] / unit_w, battery <= steps[reduced.UPPER] / unit_w),
        motor <= steps[reduced.MOTOR_UPPER] / motor_unit_w,
        *(level[0] == 0, level[1:] >= -half_width, level[1:] <= half_width),
    ]
    fuel = cp.sum_squares(
        cp.multiply(np.sqrt(0.5 * steps[reduced.CURVATURE] / level_unit_w) * motor_unit_w, motor)
    )
    fuel -= (steps[reduced.SLOPE] * motor_unit_w / level_unit_w) @ motor
    program = cp.Problem(cp.Minimize(fuel), constraints)
    # Whatever Clarabel says of its accuracy, or if it gives up, `solve` measures the gap and reports on that.
    steps[reduced.COSTATE] = 0.0
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            program.solve(solver=cp.CLARABEL, max_iter=settings.max_iterations, accept_unknown=True)
    except cp.SolverError:
        return 0
    if level.value is not None and dynamics.dual_value is not None:
        steps[reduced.LEVEL] = centre_w + level_unit_w * level.value[1:]
        steps[reduced.COSTATE] = dynamics.dual_value
    return int(program.solver_stats.num_iters or 0)
