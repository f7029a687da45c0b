"""From the reduced problem's answer back to a plan for every step."""

from simulator.convex import table as given
from simulator.convex.machines import UNBOUNDED, vector
from simulator.convex.presolve import reduced
from simulator.support.arrays import Floats, Ints

# The rows of a plan, which has a column for each step from the first to the end.
BATTERY, ENERGY, COSTATE = range(3)


@vector
def expand(
    steps: Floats, places: Ints, table: Floats, bounds: Floats, initial_j: float, step_s: float, plan: Floats
) -> float:
    """Fill in the plan, with xₖ = xₖ₋₁ − δ·uₖ. Returns how far it leaves the band, as that was given."""
    first = table.shape[1] - plan.shape[1]
    for k in range(plan.shape[1]):
        plan[BATTERY, k] = bounds[given.LOWER, first + k]
    for j in range(places.size):
        plan[BATTERY, places[j] - first] = steps[reduced.POWER, j]
    spent_w = violation_j = 0.0
    for k in range(plan.shape[1]):
        spent_w += plan[BATTERY, k]
        plan[ENERGY, k] = energy_j = initial_j - step_s * spent_w
        floor_j, ceiling_j = table[given.ENERGY_MIN, first + k], table[given.ENERGY_MAX, first + k]
        violation_j = max(violation_j, max(floor_j - energy_j, energy_j - ceiling_j))
    _expand_costates(steps, places, table, plan)
    return violation_j


@vector
def _expand_costates(steps: Floats, places: Ints, table: Floats, plan: Floats) -> None:
    """Between two free steps, λ falls where the floor is nearest, or rises where the ceiling is."""
    first, start, costate = table.shape[1] - plan.shape[1], 0, 0.0
    for j in range(places.size):
        fall = costate - steps[reduced.COSTATE, j]
        if (fall != 0.0) & (j > 0):
            side, stop, nearest_j = given.ENERGY_MIN if fall > 0.0 else given.ENERGY_MAX, start, UNBOUNDED
            for k in range(places[j - 1], places[j]):
                distance_j = abs(plan[ENERGY, k - first] - table[side, k])
                if distance_j < nearest_j:
                    stop, nearest_j = k - first + 1, distance_j
            for k in range(start, stop):
                plan[COSTATE, k] = costate
            start = stop
        costate = steps[reduced.COSTATE, j]
    for k in range(start, plan.shape[1]):
        plan[COSTATE, k] = costate
