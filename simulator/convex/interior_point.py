"""The paper's projected interior point method (Algorithms 1 and 2), with O(N) iterations.

A log barrier holds the band, and the power bounds are a projection. Unlike the paper's constants, which
`tuning="paper"` keeps, the barrier's weight here follows the problem's scale and falls at every iteration.
The projection has no guarantee of convergence, so if it stalls the power bounds get a barrier too.
"""

from simulator.convex import box_barrier, interior_point_paper
from simulator.convex.barrier import (
    BOUNDARY_FRACTION,
    DUAL,
    PAIR_ROWS,
    centre,
    measure_room,
    next_weight,
    spring_and_pull,
    step_lengths,
    take_step,
)
from simulator.convex.chain import (
    CHAIN_LEVEL,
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
    BETA2,
    CEILING,
    CURVE,
    FLOOR,
    LEVEL,
    LOSS,
    LOWER,
    MOTOR_LOWER,
    MOTOR_UPPER,
    PRICE,
    SPARE,
    UPPER,
    Folded,
    Goal,
    Settings,
    allowed_excess,
    battery_at,
    centreline,
    fuel_slope,
    goal_of,
    is_held,
    motor_at,
    motor_slope,
    moved_motor,
)
from simulator.convex.machines import clip, vector
from simulator.convex.proof import offer
from simulator.convex.workspace import scratch
from simulator.support.arrays import Floats
from simulator.support.compiled import kernel

# The rows of `work`: each step's u, p, level and price.
BATTERY, MOTOR, PATH, MULTIPLIER = range(4)

# An iteration gains about a digit, so aiming one digit past the tolerance is cheap.
AIM = 0.1
# Projected runs that converge at all nearly always do so in under 20 iterations.
PATIENCE = 30
# The first weight, as a share of the fuel at stake in a step, and the least first slack, as a share of the
# tube's width: for a cold start, and for a warm one, which is already near the end of the central path.
COLD_WEIGHT, COLD_SLACK = 1e-2, 0.1
WARM_WEIGHT, WARM_SLACK = 1e-4, 1e-3
# No Newton step tries to cross more than a third of a step's range, which keeps linear steps from jumping.
DAMPING = 3.0


def minimise(folded: Folded, settings: Settings) -> int:
    if settings.paper:
        return interior_point_paper.minimise(folded, settings.max_iterations)
    goal = goal_of(folded, AIM * settings.tolerance)
    spare = scratch(CHAIN_ROWS + PAIR_ROWS, folded.steps.shape[1])
    iterations, done = _project(
        folded.steps, spare, goal, folded.warm, min(PATIENCE, settings.max_iterations)
    )
    if not done and iterations < settings.max_iterations:
        iterations += box_barrier.minimise(folded.steps, goal, settings.max_iterations - iterations)
    return iterations


@kernel
def _project(steps: Floats, spare: Floats, goal: Goal, warm: bool, max_iterations: int) -> tuple[int, bool]:
    """Returns the iterations, and whether they met the goal."""
    count = steps.shape[1]
    work, chain, band = steps[SPARE:], spare[:CHAIN_ROWS], spare[CHAIN_ROWS:]
    weight = _start(steps, work, band, goal, warm)
    allowed_w = allowed_excess(goal, count, count * goal.price * goal.range_w, False)
    for iteration in range(1, max_iterations + 1):
        _linearise(steps, work, band, weight, chain)
        factor(chain)
        substitute(chain)
        primal, dual = step_lengths(band, chain[CHAIN_LEVEL], weight, BOUNDARY_FRACTION)
        mean_product = take_step(band, primal, dual)
        _move(steps, work, chain, primal, dual)
        measure_room(band, work[PATH], steps[FLOOR], steps[CEILING], goal.precision_w)
        # The gap is about Σ s·θ, so a proof before that is small would be wasted.
        if count * mean_product < allowed_w or iteration == max_iterations:
            cost_w, excess_w = offer(steps, work[PATH], chain[CHAIN_PRICE])
            allowed_w = allowed_excess(goal, count, cost_w, True)
            if excess_w <= allowed_w:
                return iteration, True
        weight = next_weight(mean_product, min(primal, dual), allowed_w / count)
    return max_iterations, False


@vector
def _start(steps: Floats, work: Floats, band: Floats, goal: Goal, warm: bool) -> float:
    """Start on the tube's centreline (Algorithm 1), or on the warm start. Returns the first weight."""
    count, before = steps.shape[1], 0.0
    for k in range(count):
        work[PATH, k] = level = steps[LEVEL, k] if warm else centreline(steps, k)
        work[BATTERY, k], before = clip(before - level, steps[LOWER, k], steps[UPPER, k]), level
    for k in range(count):
        work[MOTOR, k] = motor_at(steps, k, work[BATTERY, k])
        work[MULTIPLIER, k] = steps[PRICE, k] if warm else goal.price
    weight = (WARM_WEIGHT if warm else COLD_WEIGHT) * goal.price * min(goal.range_w, goal.width_w)
    # The margin gives a tube of no width an interior.
    measure_room(band, work[PATH], steps[FLOOR], steps[CEILING], goal.precision_w)
    centre(band, (WARM_SLACK if warm else COLD_SLACK) * goal.width_w, weight)
    if warm:
        for k in range(count):
            fall = steps[PRICE, k] - (steps[PRICE, k + 1] if k + 1 < count else 0.0)
            band[DUAL, k] += max(fall, 0.0)
            band[DUAL + 1, k] += max(-fall, 0.0)
    return weight


@vector
def _linearise(steps: Floats, work: Floats, band: Floats, weight: float, chain: Floats) -> None:
    """Each step's response to a new price, Δu = wish − give·λ, and the barrier's to a new level.

    From f′ = λ·g′:  give = g′² / (f″ + λ·g″)  and  wish = give·f′/g′.  An active step has neither.
    """
    for k in range(steps.shape[1]):
        motor_w, price = work[MOTOR, k], work[MULTIPLIER, k]
        per_room = 1.0 / (1.0 - 2.0 * steps[LOSS, k] * work[BATTERY, k])
        slope, fuel = motor_slope(steps, k, motor_w) * per_room, fuel_slope(steps, k, motor_w)
        pull, span_w = fuel - price * slope, steps[MOTOR_UPPER, k] - steps[MOTOR_LOWER, k] + 1e-9
        bend = 2.0 * (steps[BETA2, k] + steps[LOSS, k] * slope * slope) * per_room
        curvature = max(
            steps[CURVE, k] + max(price, 0.0) * bend, (DAMPING * abs(pull) + weight / span_w) / span_w
        )
        ease = 0.0 if is_held(steps, k, motor_w, pull) else slope / curvature
        chain[GIVE, k], chain[WISH, k] = ease * slope, ease * fuel
    for k in range(steps.shape[1]):
        chain[SPRING, k], chain[PULL, k] = spring_and_pull(band, k, weight)


@vector
def _move(steps: Floats, work: Floats, chain: Floats, primal: float, dual: float) -> None:
    """Step the powers and project them onto their bounds; step the prices; sum the new levels."""
    for k in range(steps.shape[1]):
        change_w = primal * (chain[WISH, k] - chain[GIVE, k] * chain[CHAIN_PRICE, k])
        room, rise = 1.0 - 2.0 * steps[LOSS, k] * work[BATTERY, k], motor_slope(steps, k, work[MOTOR, k])
        work[MOTOR, k] = motor_w = moved_motor(steps, k, work[MOTOR, k], room, rise, change_w / rise)
        work[BATTERY, k] = clip(battery_at(steps, k, motor_w), steps[LOWER, k], steps[UPPER, k])
        work[MULTIPLIER, k] += dual * (chain[CHAIN_PRICE, k] - work[MULTIPLIER, k])
    level_w = 0.0
    for k in range(steps.shape[1]):
        work[PATH, k] = level_w = level_w - work[BATTERY, k]
