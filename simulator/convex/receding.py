"""What a receding horizon does to a problem between solves."""

import numpy as np

from simulator.convex.machines import clip, index
from simulator.convex.problem import Problem
from simulator.convex.table import BATTERY_MAX, BATTERY_MIN, CEILING, FLOOR, LARGEST, LOWER, UPPER
from simulator.convex.tube import HIGH, LOW, reachable
from simulator.support.arrays import Floats
from simulator.support.compiled import kernel
from simulator.support.errors import InputError


def advance(problem: Problem, steps: int, energy_initial_j: float) -> Problem:
    """The problem without its first `steps` steps, from a new energy. It shares the old one's arrays."""
    if not 0 <= steps < len(problem):
        raise InputError(f"Cannot advance by {steps} steps. Give from 0 to {len(problem) - 1}.")
    if not abs(energy_initial_j) <= LARGEST:
        raise InputError(f"energy_initial_j is {energy_initial_j}. Give a finite number.")
    return problem._derive(problem._first + int(steps), float(energy_initial_j), problem._limits)


def relax(problem: Problem) -> Problem:
    """The problem with its band widened, step by step, by the least that makes it feasible.

    Its solution returns to the band as fast as the power limits allow. A step whose demand breaks the power
    limits, which no band can cure, is held at the nearest of them.
    """
    first, initial_j, limits = problem._first, problem._energy_initial_j, problem._limits.copy()
    relaxed = problem._derive(first, initial_j, limits)
    relaxed._band_j = max(problem._band_j, _widen(limits, problem._table, first, initial_j, problem._step_s))
    return relaxed


@kernel
def _widen(limits: Floats, table: Floats, first: int, initial_j: float, step_s: float) -> float:
    """Widen the band, in place, until it meets the tube. Returns its new width."""
    for k in range(index(first), limits.shape[1]):
        if limits[LOWER, k] > limits[UPPER, k]:
            nearest_w = clip(limits[UPPER, k], table[BATTERY_MIN, k], table[BATTERY_MAX, k])
            limits[LOWER, k] = limits[UPPER, k] = nearest_w
    tube = np.empty((2, limits.shape[1] - first + 1))
    reachable(tube, limits, first, initial_j, step_s, 0.0)
    lowest_j, highest_j = np.inf, -np.inf
    for k in range(tube.shape[1] - 1):
        step = index(first) + k
        limits[FLOOR, step] = min(limits[FLOOR, step], initial_j + step_s * tube[HIGH, k + 1])
        limits[CEILING, step] = max(limits[CEILING, step], initial_j + step_s * tube[LOW, k + 1])
        lowest_j, highest_j = min(lowest_j, limits[FLOOR, step]), max(highest_j, limits[CEILING, step])
    return highest_j - lowest_j
