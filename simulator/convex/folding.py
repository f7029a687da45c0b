"""From a problem to its free steps, and from their answer back.

A step has no choice when its engine is off, its bounds meet, or the tube has no width at either end of it.
It folds into a shift of all later levels; the tube already carries its band over to its neighbours.
"""

from typing import NamedTuple

import numpy as np

from simulator.convex import folded as free
from simulator.convex import table as given
from simulator.convex.folded import Folded
from simulator.convex.machines import clip, index, inner, motor_power, vector
from simulator.convex.problem import Problem
from simulator.convex.proof import prove
from simulator.convex.table import fuel_power, loss_factor, motor_power_at
from simulator.convex.tube import HIGH, LOW, reachable, trim_dead_ends
from simulator.support.arrays import Floats, Ints
from simulator.support.compiled import kernel, leaf_kernel

# The rows of a plan, which has a column for every step of the problem.
BATTERY, ENERGY, PRICE = range(3)

# Shares of the band's width. Energies closer than the first count as equal, and a problem that misses by less
# than the second is feasible but for rounding.
PRECISION, FEASIBILITY_SLACK = 1e-12, 1e-9
# A few roundings of a sum.
ROUNDING = 1e-15

_NO_HINT = np.empty(0)


class Folding(NamedTuple):
    folded: Folded
    #: So far it holds only the powers of the steps without a choice. `places` lists the others.
    plan: Floats
    places: Ints
    #: The first step that cannot be met, or -1. If there is one, the rest is empty.
    missed: int
    #: Whether the battery can give its most throughout, the paper's trivial optimum. `folded` then holds it.
    solved: bool


def share_of_band_j(problem: Problem, share: float) -> float:
    """A share of the band's width, but never less than the rounding of the energies themselves."""
    band_j = min(problem._band_j, problem._reach_j)
    return share * band_j + max(ROUNDING, share * 1e-4) * (abs(problem._energy_initial_j) + band_j + 1e3)


def fold(problem: Problem, battery_w: Floats = _NO_HINT, price: Floats = _NO_HINT) -> Folding:
    """`battery_w` and `price` are an earlier plan's, as a warm start."""
    step_s, slack_j = problem._step_s, share_of_band_j(problem, FEASIBILITY_SLACK)
    precision_w, warm = share_of_band_j(problem, PRECISION) / step_s, 0 < price.size == battery_w.size
    steps, plan, places, missed, solved, base_w, precision_w = _fold(
        problem._table,
        problem._limits,
        problem._first,
        problem._energy_initial_j,
        step_s,
        slack_j,
        precision_w,
    )
    if warm and not solved:
        _lay_in_warm_start(steps, places, plan.shape[1], battery_w, price)
    return Folding(
        Folded(steps, base_w, problem._band_j / step_s, precision_w, warm), plan, places, missed, solved
    )


def with_band(problem: Problem, folding: Folding) -> Folded:
    """Add the band as the free steps see it: each takes the tightest of the fixed steps that follow it."""
    band_w = (
        np.array([problem.energy_min_j, problem.energy_max_j]) - problem.energy_initial_j
    ) / problem.step_s
    floor_w, ceiling_w = band_w + np.cumsum(folding.plan[BATTERY])
    band = [np.maximum.reduceat(floor_w, folding.places), np.minimum.reduceat(ceiling_w, folding.places)]
    return folding.folded._replace(band=np.array(band))


def unfold(problem: Problem, folding: Folding) -> tuple[float, float, float]:
    """Complete the plan. Returns its cost, a bound on its excess over the optimum, and its violation."""
    step_s, steps = problem._step_s, folding.folded.steps
    cost_w, excess_w, violation_j = _unfold(
        steps,
        folding.places,
        folding.plan,
        problem._limits,
        problem._first,
        problem._energy_initial_j,
        step_s,
    )
    return step_s * (folding.folded.base_w + cost_w), step_s * max(excess_w, 0.0), violation_j


@kernel
def _fold(
    table: Floats,
    limits: Floats,
    first: int,
    initial_j: float,
    step_s: float,
    slack_j: float,
    precision_w: float,
) -> tuple[Floats, Floats, Ints, int, bool, float, float]:
    count = limits.shape[1] - first
    tube = np.empty((2, count + 1))
    missed = reachable(tube, limits, first, initial_j, step_s, slack_j)
    if missed >= 0:
        return np.empty((0, 0)), np.empty((0, 0)), np.empty(0, np.int64), missed, True, 0.0, 0.0
    trim_dead_ends(tube, limits, first)
    plan, places = np.empty((3, count)), np.empty(count, np.int64)
    places = places[: _find_choices(tube, limits, first, precision_w, plan, places)]
    steps = np.empty((free.ROWS, places.size))
    base_w = _fixed_fuel_power(table, first, plan) + _gather(table, limits, first, places, steps)
    rounding_w = ROUNDING * _shift_tube(tube, plan, places, steps)
    most_w = _complete(steps)
    solved = places.size == 0 or most_w + steps[free.FLOOR, -1] <= rounding_w
    return steps, plan, places, -1, solved, base_w, precision_w + rounding_w


@vector
def _find_choices(
    tube: Floats, limits: Floats, first: int, precision_w: float, plan: Floats, places: Ints
) -> int:
    """Put the power of each step without a choice in the plan, and list the others. Returns their number.

    Until the plan is complete, its PRICE row flags the free steps and its ENERGY row sums the fixed powers.
    """
    for k in range(plan.shape[1]):
        lower, upper = limits[given.LOWER, index(first) + k], limits[given.UPPER, index(first) + k]
        least_w = max(lower, tube[LOW, k] - tube[HIGH, k + 1])
        most_w = min(upper, tube[HIGH, k] - tube[LOW, k + 1])
        chooses = most_w - least_w > precision_w
        # At the motor's vertex the cost magnifies any rounding in u, so a forced step lands on the bound.
        fixed_w = lower if most_w - lower <= precision_w else clip(0.5 * (least_w + most_w), lower, upper)
        plan[BATTERY, k], plan[PRICE, k] = (0.0, 1.0) if chooses else (fixed_w, 0.0)
    found, shift_w = 0, 0.0
    for k in range(plan.shape[1]):
        plan[ENERGY, k] = shift_w = shift_w + plan[BATTERY, k]
        places[index(found)] = k
        found += int(plan[PRICE, k])
    return found


@inner
def _fixed_fuel_power(table: Floats, first: int, plan: Floats) -> float:
    fuel_w = 0.0
    for k in range(plan.shape[1]):
        if table[given.ENGINE_ON, index(first) + k] > plan[PRICE, k]:
            fuel_w += fuel_power(table, first + k, motor_power_at(table, first + k, plan[BATTERY, k]))
    return fuel_w


@vector
def _gather(table: Floats, limits: Floats, first: int, places: Ints, steps: Floats) -> float:
    """Copy the free steps' machines and bounds. Returns their fuel power with the motor at rest."""
    fuel_w = 0.0
    for j in range(places.size):
        k = index(first + places[j])
        steps[free.CURVE, j] = curve = 2.0 * table[given.ALPHA2, k]
        steps[free.SLOPE, j] = curve * table[given.DEMAND, k] + table[given.ALPHA1, k]
        steps[free.LOSS, j] = loss_factor(table, k)
        fuel_w += fuel_power(table, k, 0.0)
    # With fewer rows at a time, they do not evict each other from the processor's first cache.
    for j in range(places.size):
        k = index(first + places[j])
        steps[free.BETA2, j], steps[free.BETA1, j] = table[given.BETA2, k], table[given.BETA1, k]
        steps[free.BETA0, j] = table[given.BETA0, k]
        steps[free.LOWER, j], steps[free.UPPER, j] = limits[given.LOWER, k], limits[given.UPPER, k]
    return fuel_w


@vector
def _shift_tube(tube: Floats, plan: Floats, places: Ints, steps: Floats) -> float:
    """Take the fixed steps' spending out of the tube. Returns the largest shift.

    Power bounds far beyond what the tube allows come in, though not so far as to bind. Solvers take their
    scales from them, and users write 1e9 for "no limit".
    """
    farthest_w = 0.0
    for j in range(places.size):
        k = index(places[j])
        shift_w = plan[ENERGY, k]
        steps[free.FLOOR, j], steps[free.CEILING, j] = tube[LOW, k + 1] + shift_w, tube[HIGH, k + 1] + shift_w
        least_w = max(steps[free.LOWER, j], tube[LOW, k] - tube[HIGH, k + 1])
        most_w = min(steps[free.UPPER, j], tube[HIGH, k] - tube[LOW, k + 1])
        clear_w = abs(least_w) + abs(most_w)
        steps[free.LOWER, j] = max(steps[free.LOWER, j], least_w - clear_w)
        steps[free.UPPER, j] = min(steps[free.UPPER, j], most_w + clear_w)
        farthest_w = max(farthest_w, abs(shift_w))
    return farthest_w


@vector
def _complete(steps: Floats) -> float:
    """Add the motor's bounds, and the lowest path at no price as a first answer. Returns Σ upper."""
    most_w = 0.0
    for j in range(steps.shape[1]):
        beta2, beta1, beta0 = steps[free.BETA2, j], steps[free.BETA1, j], steps[free.BETA0, j]
        lower_w, upper_w, loss = steps[free.LOWER, j], steps[free.UPPER, j], steps[free.LOSS, j]
        steps[free.MOTOR_LOWER, j] = motor_power(lower_w, beta2, beta1, beta0, loss)
        steps[free.MOTOR_UPPER, j] = motor_power(upper_w, beta2, beta1, beta0, loss)
        most_w += upper_w
    for j in range(steps.shape[1]):
        steps[free.LEVEL, j], steps[free.PRICE, j] = steps[free.FLOOR, j], 0.0
    return most_w


@leaf_kernel
def _lay_in_warm_start(steps: Floats, places: Ints, count: int, battery_w: Floats, price: Floats) -> None:
    """Fill LEVEL and PRICE from an earlier plan that ended at the same step. Nothing in it is trusted."""
    level_w = 0.0
    for j in range(places.size):
        k = index(max(places[j] + price.size - count, 0))
        power_w = battery_w[k] if battery_w[k] > steps[free.LOWER, j] else steps[free.LOWER, j]
        steps[free.LEVEL, j] = level_w = level_w - min(power_w, steps[free.UPPER, j])
        steps[free.PRICE, j] = price[k] if 0.0 < price[k] < free.HIGHEST_PRICE else 0.0


@leaf_kernel
def _unfold(
    steps: Floats, places: Ints, plan: Floats, limits: Floats, first: int, initial_j: float, step_s: float
) -> tuple[float, float, float]:
    cost_w, excess_w = prove(steps) if places.size else (0.0, 0.0)
    violation_j = _spread_powers(steps, places, plan, limits, first, initial_j, step_s)
    _spread_prices(steps, places, plan, limits, first)
    return cost_w, excess_w, violation_j


@vector
def _spread_powers(
    steps: Floats, places: Ints, plan: Floats, limits: Floats, first: int, initial_j: float, step_s: float
) -> float:
    """Fill in the free powers and all the energies. Returns how far those leave the band."""
    before_w = spent_w = violation_j = 0.0
    for j in range(places.size):
        battery_w, before_w = before_w - steps[free.LEVEL, j], steps[free.LEVEL, j]
        plan[BATTERY, index(places[j])] = clip(battery_w, steps[free.LOWER, j], steps[free.UPPER, j])
    for k in range(plan.shape[1]):
        spent_w += plan[BATTERY, k]
        plan[ENERGY, k] = initial_j - step_s * spent_w
    for k in range(plan.shape[1]):
        floor_j, ceiling_j = limits[given.FLOOR, index(first) + k], limits[given.CEILING, index(first) + k]
        violation_j = max(violation_j, max(floor_j - plan[ENERGY, k], plan[ENERGY, k] - ceiling_j))
    return violation_j


@inner
def _spread_prices(steps: Floats, places: Ints, plan: Floats, limits: Floats, first: int) -> None:
    """Between two free steps, the price falls where the floor is nearest, or rises where the ceiling is."""
    begin = 0
    for j in range(places.size - 1):
        fall = steps[free.PRICE, j] - steps[free.PRICE, j + 1]
        if fall != 0.0:
            side, contact, nearest_j = given.FLOOR if fall > 0.0 else given.CEILING, places[j], np.inf
            for k in range(places[j], places[j + 1]):
                distance_j = abs(plan[ENERGY, k] - limits[side, first + k])
                if distance_j < nearest_j:
                    contact, nearest_j = k, distance_j
            for k in range(index(begin), contact + 1):
                plan[PRICE, k] = steps[free.PRICE, j]
            begin = contact + 1
    last = steps[free.PRICE, places.size - 1] if places.size else 0.0
    for k in range(index(begin), plan.shape[1]):
        plan[PRICE, k] = last
