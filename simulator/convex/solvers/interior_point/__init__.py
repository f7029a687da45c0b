"""The paper's projected interior point method (Algorithms 1 and 2), with O(N) iterations.

A log barrier holds the band, and the power bounds are a projection. That has no guarantee of convergence, so
if it stalls the power bounds get a barrier too.
"""

from simulator.convex.presolve.presolved import Presolved
from simulator.convex.registry import Settings
from simulator.convex.solvers.interior_point import full_barrier, paper, projected
from simulator.convex.solvers.iterating import first_attempt, goal_of

ROWS = max(projected.ROWS, full_barrier.ROWS, paper.ROWS)

# An iteration gains about a digit, so aiming one digit past the tolerance is cheap.
AIM = 0.1
# Projected runs that converge at all nearly always do so in under 20 iterations.
PATIENCE = 30


def minimise(presolved: Presolved, settings: Settings) -> int:
    steps, most = presolved.steps, settings.max_iterations
    if settings.paper:
        return paper.minimise(presolved, most)
    goal = goal_of(presolved, AIM * settings.tolerance)
    iterations, done = projected.minimise(steps, goal, presolved.warm, first_attempt(most, PATIENCE))
    if not done and iterations < most:
        iterations += full_barrier.minimise(steps, goal, most - iterations)
    return iterations
