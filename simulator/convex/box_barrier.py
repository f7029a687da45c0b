"""The interior point solver's safeguard: the same Newton system, with a barrier on the power bounds too.

It takes over when the projection stalls, as it can on linear steps or in a tube that is almost one path.
"""

import numpy as np

from simulator.convex.barrier import (
    BOUNDARY_FRACTION,
    PAIR_ROWS,
    ROOM,
    SLACK,
    centre,
    measure_room,
    next_weight,
    spring_and_pull,
    step_lengths,
    take_step,
)
from simulator.convex.chain import (
    CHAIN_LEVEL,
    CHAIN_POWER,
    CHAIN_PRICE,
    CHAIN_ROWS,
    GIVE,
    PULL,
    SPRING,
    WISH,
    factor,
    substitute,
)
from simulator.convex.folded import (
    CEILING,
    FLOOR,
    LOWER,
    SPARE,
    UPPER,
    Goal,
    allowed_excess,
    centreline,
    motor_at,
    worth_and_curvature,
)
from simulator.convex.machines import clip, vector
from simulator.convex.proof import offer
from simulator.support.arrays import Floats
from simulator.support.compiled import kernel

# The rows of `work`. The powers must start inside their bounds, so at first they miss the levels by DRIFT.
BATTERY, PATH, DRIFT = range(3)

# The start keeps this share of a range clear of its bounds, and the first weight is this share of its fuel.
CLEARANCE = 0.1
# After this many iterations rounding is what keeps the strict gap out of reach.
STRICT_ITERATIONS = 40


@kernel
def minimise(steps: Floats, goal: Goal, max_iterations: int) -> int:
    count = steps.shape[1]
    work, chain = steps[SPARE:], np.empty((CHAIN_ROWS, count))
    band, box = np.empty((PAIR_ROWS, count)), np.empty((PAIR_ROWS, count))
    weight = _start(steps, work, band, box, goal)
    allowed_w = allowed_excess(goal, count, count * goal.price * goal.range_w, False)
    for iteration in range(1, max_iterations + 1):
        _linearise(steps, work, band, box, weight, chain)
        factor(chain)
        substitute(chain)
        for k in range(count):
            chain[CHAIN_POWER, k] -= work[DRIFT, k]
        primal, dual = step_lengths(band, chain[CHAIN_LEVEL], weight, BOUNDARY_FRACTION)
        box_primal, box_dual = step_lengths(box, chain[CHAIN_POWER], weight, BOUNDARY_FRACTION)
        primal, dual = min(primal, box_primal), min(dual, box_dual)
        mean_product = 0.5 * (take_step(band, primal, dual) + take_step(box, primal, dual))
        _move(work, box, chain, primal)
        measure_room(band, work[PATH], steps[FLOOR], steps[CEILING], goal.precision_w)
        if count * mean_product < allowed_w or iteration >= min(STRICT_ITERATIONS, max_iterations):
            cost_w, excess_w = offer(steps, work[PATH], chain[CHAIN_PRICE])
            allowed_w = allowed_excess(goal, count, cost_w, iteration < STRICT_ITERATIONS)
            if excess_w <= allowed_w:
                return iteration
        weight = next_weight(mean_product, min(primal, dual), 0.3 * allowed_w / count)
    return max_iterations


@vector
def _start(steps: Floats, work: Floats, band: Floats, box: Floats, goal: Goal) -> float:
    for k in range(steps.shape[1]):
        clear_w = CLEARANCE * (steps[UPPER, k] - steps[LOWER, k])
        work[PATH, k] = centreline(steps, k)
        central_w = centreline(steps, k - 1) - work[PATH, k]
        work[BATTERY, k] = clip(central_w, steps[LOWER, k] + clear_w, steps[UPPER, k] - clear_w)
    weight = CLEARANCE * goal.price * min(goal.range_w, goal.width_w)
    measure_room(band, work[PATH], steps[FLOOR], steps[CEILING], goal.precision_w)
    centre(band, CLEARANCE * goal.width_w, weight)
    measure_room(box, work[BATTERY], steps[LOWER], steps[UPPER], 0.0)
    centre(box, CLEARANCE * goal.precision_w, weight)
    return weight


@vector
def _linearise(steps: Floats, work: Floats, band: Floats, box: Floats, weight: float, chain: Floats) -> None:
    """give = 1 / (c″ + the box's spring), wish = give·(−c′ + the box's pull)."""
    before_w = 0.0
    for k in range(steps.shape[1]):
        work[DRIFT, k], before_w = work[BATTERY, k] - (before_w - work[PATH, k]), work[PATH, k]
        chain[SPRING, k], chain[PULL, k] = spring_and_pull(band, k, weight)
    for k in range(steps.shape[1]):
        worth, curvature = worth_and_curvature(
            steps, k, work[BATTERY, k], motor_at(steps, k, work[BATTERY, k])
        )
        spring, pull = spring_and_pull(box, k, weight)
        chain[GIVE, k] = give = 1.0 / (curvature + spring)
        chain[WISH, k] = give * (worth + pull) + work[DRIFT, k]


@vector
def _move(work: Floats, box: Floats, chain: Floats, primal: float) -> None:
    for k in range(work.shape[1]):
        work[BATTERY, k] += primal * chain[CHAIN_POWER, k]
        work[PATH, k] += primal * chain[CHAIN_LEVEL, k]
        # Slacks can be far finer than the rounding of u itself, so they stand for the room.
        box[ROOM, k], box[ROOM + 1, k] = box[SLACK, k], box[SLACK + 1, k]
