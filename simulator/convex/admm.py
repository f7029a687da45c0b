"""The paper's alternating direction method of multipliers (Algorithm 3), with O(N) iterations.

The powers u obey their bounds and the levels x obey the band. A copy, the paper's ζ, obeys the dynamics, and
penalties ρ₁ and ρ₂ pull the three together. In `chain`, ρ₁ is 1/GIVE, ρ₂ is SPRING, and the result is the
copy. The multipliers are kept unscaled, as a price and its fall at each step, so the penalties can change.
"""

from math import sqrt
from typing import NamedTuple

import numpy as np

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
    motor_at,
    motor_slope,
    moved_motor,
    terminal_at,
    worth_and_curvature,
)
from simulator.convex.machines import clip, headroom, vector
from simulator.convex.proof import offer
from simulator.support.arrays import Floats
from simulator.support.compiled import kernel

# The rows of `work`: each step's p, u and x, the fall of the price after it, and its natural GIVE.
MOTOR, BATTERY, PATH, FALL, NATURAL_GIVE = range(5)

# The gap only bounds the error, and half of it leaves a margin for one more round.
AIM = 0.5
# Iterations between proofs and changes of the penalties. A proof costs about one iteration.
ROUND = 10
# Over-relaxation, in the range that Boyd et al. (2011, section 3.4.3) report to help.
RELAXATION = 1.6
# A round multiplies a penalty by this where its bound is touched, and divides it elsewhere...
RATCHET = 2.5
# ...within this factor of the problem's own curvature. The changes fade over this many rounds, and ADMM with
# fixed penalties always converges.
PENALTY_RANGE, FADING_ROUNDS = 30.0, 100.0
# Nearly all problems are solved in this many rounds. The rest have extreme prices, so the range then widens.
USUAL_ROUNDS, WIDENING = 10, 1.25
# A warm start that takes longer than this is worse than none.
WARM_ITERATIONS = 100
# From here on the gap of `Solution` is enough.
STRICT_ITERATIONS = 1000
# From the last iterate, two Newton steps solve the u update well enough. Hard problems and the paper's
# tuning solve it in full.
QUICK_NEWTON_STEPS, FULL_NEWTON_STEPS = 2, 8


class Constants(NamedTuple):
    """The paper's ρ₁, ρ₂ and ε."""

    rho_power: float = 6e-5
    rho_energy: float = 4e-7
    threshold: float = 4e3


def minimise(folded: Folded, settings: Settings) -> int:
    if settings.paper:
        return minimise_as_in_paper(folded, settings.max_iterations)
    goal, iterations = goal_of(folded, AIM * settings.tolerance), 0
    if folded.warm:
        iterations, done = _adapt(folded.steps, goal, True, min(WARM_ITERATIONS, settings.max_iterations))
        if done or iterations == settings.max_iterations:
            return iterations
    return iterations + _adapt(folded.steps, goal, False, settings.max_iterations - iterations)[0]


def minimise_as_in_paper(folded: Folded, max_iterations: int, constants: Constants | None = None) -> int:
    assert folded.band is not None
    return _keep_constants(folded.steps, folded.band, constants or Constants(), max_iterations)


@kernel
def _adapt(steps: Floats, goal: Goal, warm: bool, max_iterations: int) -> tuple[int, bool]:
    """Iterate with a penalty for each step. Returns the iterations, and whether they met the goal."""
    count = steps.shape[1]
    work, chain = steps[SPARE:], np.empty((CHAIN_ROWS, count))
    mean_give = _start(steps, work, chain, goal, warm)
    for iteration in range(1, max_iterations + 1):
        if iteration % ROUND == 1:
            factor(chain)
        newton_steps = QUICK_NEWTON_STEPS if iteration <= ROUND * USUAL_ROUNDS else FULL_NEWTON_STEPS
        _iterate(steps, steps[FLOOR : CEILING + 1], work, chain, RELAXATION, newton_steps)
        if iteration % ROUND == 0 or iteration == max_iterations:
            cost_w, excess_w = offer(steps, chain[CHAIN_LEVEL], chain[CHAIN_PRICE])
            if excess_w <= allowed_excess(goal, count, cost_w, iteration < STRICT_ITERATIONS):
                return iteration, True
            _ratchet(steps, work, chain, mean_give, iteration // ROUND)
    return max_iterations, False


@vector
def _start(steps: Floats, work: Floats, chain: Floats, goal: Goal, warm: bool) -> float:
    """Start on the centreline or the warm start, with ρ₁ at each step's curvature. Returns the mean 1/ρ₁."""
    count, before_w, total_give = steps.shape[1], 0.0, 0.0
    for k in range(count):
        chain[CHAIN_LEVEL, k] = level_w = steps[LEVEL, k] if warm else centreline(steps, k)
        chain[CHAIN_POWER, k], before_w = before_w - level_w, level_w
        chain[CHAIN_PRICE, k] = price = steps[PRICE, k] if warm else goal.price
        work[FALL, k] = price - (0.0 if k == count - 1 else steps[PRICE, k + 1] if warm else price)
    for k in range(count):
        middle_w = 0.5 * (steps[MOTOR_LOWER, k] + steps[MOTOR_UPPER, k])
        curvature = worth_and_curvature(steps, k, battery_at(steps, k, middle_w), middle_w)[1]
        # A linear step has no curvature, so take one that a tenth of the price would move across its range.
        give = 1.0 / max(curvature, 0.1 * goal.price / (steps[UPPER, k] - steps[LOWER, k]))
        work[NATURAL_GIVE, k] = chain[GIVE, k] = give
        work[MOTOR, k] = motor_at(steps, k, chain[CHAIN_POWER, k])
        total_give += give
    # A change of price spreads over √(ρ₁/ρ₂) steps an iteration. Match that to the steps that cross the tube.
    reach = clip(goal.width_w / goal.range_w, 1.0, float(count))
    for k in range(count):
        chain[SPRING, k] = count / (total_give * reach * (reach if work[FALL, k] == 0.0 or warm else 1.0))
    return total_give / count


@vector
def _ratchet(steps: Floats, work: Floats, chain: Floats, mean_give: float, rounds: int) -> None:
    """Stiffen the penalty where a bound is touched, and slacken it where it only holds the iterate back."""
    ratchet = RATCHET ** (1.0 / (1.0 + (rounds / FADING_ROUNDS) ** 2))
    widening = WIDENING ** clip(rounds - USUAL_ROUNDS, 0.0, FADING_ROUNDS)
    softest = 0.01 / (mean_give * steps.shape[1] ** 2 * widening)
    stiffest = PENALTY_RANGE * widening / mean_give
    for k in range(steps.shape[1]):
        touches = (work[PATH, k] <= steps[FLOOR, k]) | (work[PATH, k] >= steps[CEILING, k])
        chain[SPRING, k] = clip(chain[SPRING, k] * (ratchet if touches else 1.0 / ratchet), softest, stiffest)
        motor_w, natural = work[MOTOR, k], work[NATURAL_GIVE, k]
        held = (motor_w <= steps[MOTOR_LOWER, k]) | (motor_w >= steps[MOTOR_UPPER, k])
        # Near the motor's vertex the curvature grows without limit, and ρ₁ must keep up.
        curvature = worth_and_curvature(steps, k, work[BATTERY, k], motor_w)[1]
        give = chain[GIVE, k] * (1.0 / ratchet if held | (curvature * chain[GIVE, k] > 3.0) else ratchet)
        chain[GIVE, k] = clip(give, natural / (PENALTY_RANGE * widening), natural * widening)


@vector
def _iterate(
    steps: Floats, bounds: Floats, work: Floats, chain: Floats, relaxation: float, newton_steps: int
) -> None:
    """Update u and x from the copy, then the copy and the multipliers from them."""
    for _ in range(newton_steps):
        _improve_powers(steps, work, chain)
    for k in range(steps.shape[1]):
        copy_w, copy_level_w, spring = chain[CHAIN_POWER, k], chain[CHAIN_LEVEL, k], chain[SPRING, k]
        work[BATTERY, k] = battery_w = battery_at(steps, k, work[MOTOR, k])
        work[PATH, k] = level_w = clip(copy_level_w - work[FALL, k] / spring, bounds[0, k], bounds[1, k])
        chain[WISH, k] = copy_w + relaxation * (battery_w - copy_w) + chain[GIVE, k] * chain[CHAIN_PRICE, k]
        chain[PULL, k] = spring * (copy_level_w + relaxation * (level_w - copy_level_w)) + work[FALL, k]
    substitute(chain)
    for k in range(steps.shape[1]):
        work[FALL, k] = chain[PULL, k] - chain[SPRING, k] * chain[CHAIN_LEVEL, k]


@vector
def _improve_powers(steps: Floats, work: Floats, chain: Floats) -> None:
    """A Newton step on  min c(u) + λ·u + ½ρ₁(u − copy)²,  that is on  f′·s = (λ + ρ₁(u − copy))·h′."""
    for k in range(steps.shape[1]):
        motor_w, give = work[MOTOR, k], chain[GIVE, k]
        terminal_w = terminal_at(steps, k, motor_w)
        room, rise = headroom(terminal_w, steps[LOSS, k]), motor_slope(steps, k, motor_w)
        fuel = give * fuel_slope(steps, k, motor_w)
        # Both sides are multiplied by 1/ρ₁, which saves a division.
        price = give * chain[CHAIN_PRICE, k] + 2.0 * terminal_w / (1.0 + room) - chain[CHAIN_POWER, k]
        stiffness = (give * steps[CURVE, k] * room + 2.0 * max(price, 0.0) * steps[BETA2, k]) * room
        stiffness += (2.0 * steps[LOSS, k] * fuel + rise) * rise
        work[MOTOR, k] = moved_motor(steps, k, motor_w, room, rise, (fuel * room - price * rise) / stiffness)


@kernel
def _keep_constants(steps: Floats, bounds: Floats, constants: Constants, max_iterations: int) -> int:
    """The paper's start, penalties and stopping rule. It goes on while either residual is above ε."""
    count, level_w = steps.shape[1], 0.0
    work, chain, before = steps[SPARE:], np.empty((CHAIN_ROWS, count)), np.empty((2, count))
    for k in range(count):
        chain[GIVE, k], chain[SPRING, k] = 1.0 / constants.rho_power, constants.rho_energy
        work[MOTOR, k], chain[CHAIN_POWER, k], chain[CHAIN_PRICE, k] = (
            steps[MOTOR_UPPER, k],
            steps[UPPER, k],
            0.0,
        )
        chain[CHAIN_LEVEL, k] = level_w = level_w - steps[UPPER, k]
        work[FALL, k] = constants.rho_energy * (clip(level_w, bounds[0, k], bounds[1, k]) - level_w)
    factor(chain)
    for iteration in range(1, max_iterations + 1):
        for k in range(count):
            before[0, k], before[1, k] = chain[CHAIN_POWER, k], chain[CHAIN_LEVEL, k]
        _iterate(steps, bounds, work, chain, 1.0, FULL_NEWTON_STEPS)
        primal = dual = level_w = 0.0
        for k in range(count):
            copy_w, copy_level_w = chain[CHAIN_POWER, k], chain[CHAIN_LEVEL, k]
            primal += (work[BATTERY, k] - copy_w) ** 2 + (work[PATH, k] - copy_level_w) ** 2
            dual += (constants.rho_power * (copy_w - before[0, k])) ** 2
            dual += (constants.rho_energy * (copy_level_w - before[1, k])) ** 2
            level_w -= work[BATTERY, k]
            steps[LEVEL, k], steps[PRICE, k] = level_w, chain[CHAIN_PRICE, k]
        if sqrt(max(primal, dual)) <= constants.threshold:
            return iteration
    return max_iterations
