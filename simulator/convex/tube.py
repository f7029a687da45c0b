"""The tube of energies that some feasible plan passes through (the paper's Algorithm 1).

Kernels hold energy as a *level*, (energy − initial energy) / step_s, which a step of u watts lowers by u.
"""

import numpy as np

from simulator.convex.machines import index
from simulator.convex.problem import Problem
from simulator.convex.table import CEILING, FLOOR, LOWER, UPPER
from simulator.support.arrays import Floats
from simulator.support.compiled import leaf_kernel

# The rows of a tube. Column 0 is the start, and column k + 1 follows step k.
LOW, HIGH = range(2)


def tube_j(problem: Problem, *, trimmed: bool, steps: int | None = None) -> Floats:
    """The paper's F in joules, or, if `trimmed`, its G; over the first `steps` steps, or all."""
    limits, first, tube = problem._limits, problem._first, np.empty((2, (steps or len(problem)) + 1))
    reachable(tube, limits, first, problem.energy_initial_j, problem.step_s, 0.0)
    if trimmed:
        trim_dead_ends(tube, limits, first)
    return problem.energy_initial_j + problem.step_s * tube


@leaf_kernel
def reachable(
    tube: Floats, limits: Floats, first: int, initial_j: float, step_s: float, slack_j: float
) -> int:
    """Fill in F: Fₖ₊₁ = (Fₖ − Uₖ) ∩ band. Returns the first step that misses by more than the slack, or -1.

    Where the band is out of reach, F goes on from the level nearest to it.
    """
    low = high = tube[LOW, 0] = tube[HIGH, 0] = 0.0
    per_s, missed = 1.0 / step_s, -1
    for k in range(tube.shape[1] - 1):
        step = index(first) + k
        lower, upper = limits[LOWER, step], limits[UPPER, step]
        low = max(low - upper, (limits[FLOOR, step] - initial_j) * per_s)
        high = min(high - lower, (limits[CEILING, step] - initial_j) * per_s)
        if low > high or lower > upper:
            if missed < 0 and (low - high > slack_j * per_s or lower > upper):
                missed = k
            low = high = max(high, tube[LOW, k] - upper)
        tube[LOW, k + 1], tube[HIGH, k + 1] = low, high
    return missed


@leaf_kernel
def trim_dead_ends(tube: Floats, limits: Floats, first: int) -> None:
    """Narrow F, in place, to G: Gₖ = Fₖ ∩ (Gₖ₊₁ + Uₖ)."""
    low, high = tube[LOW, -1], tube[HIGH, -1]
    for k in range(tube.shape[1] - 2, 0, -1):
        low = max(low + limits[LOWER, index(first + k)], tube[LOW, k])
        high = min(high + limits[UPPER, index(first + k)], tube[HIGH, k])
        tube[LOW, k], tube[HIGH, k] = min(low, high), high
