"""The costate solver: the price of battery energy is constant between contacts with the band.

Between two known levels, find the one price at which the steps spend the difference. If that path leaves the
band, every turn it must make to stay inside is a contact of the optimum: pin them all, and solve between
them. docs/solvers.md has the argument.
"""

from math import sqrt

import numpy as np

from simulator.convex.folded import (
    BETA2,
    CEILING,
    CURVE,
    FLOOR,
    HIGHEST_PRICE,
    LEVEL,
    LOSS,
    LOWER,
    MOTOR_LOWER,
    MOTOR_UPPER,
    PRICE,
    SPARE,
    UPPER,
    Folded,
    Settings,
    fuel_slope,
    is_held,
    motor_at,
    motor_slope,
    moved_motor,
    terminal_at,
)
from simulator.convex.machines import clip, headroom, index, inner, lane, vector
from simulator.support.arrays import Floats
from simulator.support.compiled import kernel

# The rows of `work`: each step's p, s and u at the last price, and its give, −du/dλ.
MOTOR, HEADROOM, BATTERY, GIVE, STIFFNESS = range(5)
# The columns of `waiting`, a row for each stretch to solve: where it stops, and the bounds on its price.
STOP, CHEAPEST, DEAREST = range(3)

# A linear step jumps from bound to bound at one price. Bending its fuel slope by this share smooths that.
LEAST_BEND = 1e-8
# The relative rounding of a price or a sum.
ROUNDING = 2e-15
# A Newton step of this relative size leaves an error of its square, so it needs no pass to confirm it.
LINEAR_RANGE = 1e-6
# The doubles in the widest vector register.
LANES = 8


def minimise(folded: Folded, settings: Settings) -> int:
    return _minimise(folded.steps, folded.precision_w, folded.warm, settings.max_iterations)


@kernel
def _minimise(steps: Floats, precision_w: float, warm: bool, max_passes: int) -> int:
    """Returns the passes made, counted in whole sweeps of the problem."""
    count = steps.shape[1]
    work, waiting = steps[SPARE:], np.empty((count, 3))
    guess, budget = _start(steps, work), max_passes * count
    visits = 0
    # The last plan's contacts nearly always hold, so try them first. Then none has to be searched for.
    for trust_contacts in (True, False):
        if trust_contacts and not warm:
            continue
        pending = _first_stretches(steps, waiting, trust_contacts, guess)
        visits += _solve_stretches(steps, work, waiting, pending, precision_w, budget - visits)
        if trust_contacts and _contacts_hold(steps, precision_w):
            break
    return min(-(-visits // count), max_passes)


@inner
def _first_stretches(steps: Floats, waiting: Floats, trust_contacts: bool, guess: float) -> int:
    """Queue the whole problem, cut wherever PRICE changes if `trust_contacts`. Returns how many parts."""
    last, pending = steps.shape[1] - 1, 0
    for k in range(last if trust_contacts else 0):
        fall = steps[PRICE, k] - steps[PRICE, k + 1]
        if fall != 0.0:
            steps[LEVEL, k] = steps[FLOOR if fall > 0.0 else CEILING, k]
            waiting[pending, STOP], waiting[pending, CHEAPEST], waiting[pending, DEAREST] = (
                k + 1,
                0.0,
                HIGHEST_PRICE,
            )
            pending += 1
    # More energy never costs fuel, so the optimum ends as low as it can.
    steps[LEVEL, last] = steps[FLOOR, last]
    waiting[pending, STOP], waiting[pending, CHEAPEST], waiting[pending, DEAREST] = (
        last + 1,
        0.0,
        HIGHEST_PRICE,
    )
    if not trust_contacts:
        steps[PRICE, last] = guess
    return pending + 1


@inner
def _solve_stretches(
    steps: Floats, work: Floats, waiting: Floats, pending: int, precision_w: float, budget: int
) -> int:
    """Solve the last stretch in the queue, and replace it by its parts, until none is left.

    A stretch starts where the one before it stops, and PRICE holds a guess at its last step. Returns the
    steps visited. Once they reach the budget, the stretches keep the powers they have.
    """
    visits = 0
    while pending:
        pending -= 1
        start, stop = int(waiting[pending - 1, STOP]) if pending else 0, int(waiting[pending, STOP])
        cheapest, dearest = waiting[pending, CHEAPEST], waiting[pending, DEAREST]
        if visits >= budget:
            continue
        allowed = -((visits - budget) // (stop - start))
        price, passes = _find_price(steps, work, start, stop, cheapest, dearest, precision_w, allowed)
        visits += passes * (stop - start)
        queued = _split(steps, work, start, stop, price, cheapest, dearest, precision_w, waiting, pending)
        if queued == pending:
            for k in range(index(start), stop):
                steps[PRICE, k] = price
        pending = queued
    return visits


@vector
def _contacts_hold(steps: Floats, precision_w: float) -> bool:
    """Whether powers are in bounds, and the price falls only at the floor and rises only at the ceiling."""
    worst_w = max(steps[LOWER, 0] + steps[LEVEL, 0], -steps[LEVEL, 0] - steps[UPPER, 0])
    for k in range(1, steps.shape[1]):
        level_w, fall = steps[LEVEL, k - 1], steps[PRICE, k - 1] - steps[PRICE, k]
        battery_w = level_w - steps[LEVEL, k]
        below_w, above_w = level_w - steps[FLOOR, k - 1], steps[CEILING, k - 1] - level_w
        away_w = below_w if fall > 0.0 else above_w if fall < 0.0 else 0.0
        worst_w = max(worst_w, max(away_w, max(steps[LOWER, k] - battery_w, battery_w - steps[UPPER, k])))
    return worst_w <= precision_w


@vector
def _start(steps: Floats, work: Floats) -> float:
    """Start each motor at rest. Returns a typical price."""
    fuel, rise = 0.0, 0.0
    for k in range(steps.shape[1]):
        lower_w, upper_w = steps[MOTOR_LOWER, k], steps[MOTOR_UPPER, k]
        motor_w = clip(0.0, 0.9 * lower_w + 0.1 * upper_w, 0.1 * lower_w + 0.9 * upper_w)
        work[MOTOR, k], work[HEADROOM, k] = motor_w, headroom(terminal_at(steps, k, motor_w), steps[LOSS, k])
        least_curve = LEAST_BEND * max(fuel_slope(steps, k, lower_w), 1e-3) / max(upper_w - lower_w, 1e-9)
        work[STIFFNESS, k] = max(least_curve - steps[CURVE, k], 0.0)
        fuel += fuel_slope(steps, k, motor_w)
        rise += motor_slope(steps, k, motor_w)
    return clip(fuel / rise, 1e-3, 1e3)


@inner
def _find_price(
    steps: Floats,
    work: Floats,
    start: int,
    stop: int,
    cheapest: float,
    dearest: float,
    precision_w: float,
    max_passes: int,
) -> tuple[float, int]:
    """Newton's method on Σu(λ) = spend, kept within a bracket. Leaves the powers in BATTERY."""
    spend_w = (steps[LEVEL, start - 1] if start else 0.0) - steps[LEVEL, stop - 1]
    least_w, most_w = _spending_range(steps, start, stop)
    precision_w = 0.25 * precision_w + ROUNDING * (abs(least_w) + abs(most_w))
    if spend_w >= most_w - precision_w:
        for k in range(start, stop):
            work[BATTERY, k], work[GIVE, k] = steps[UPPER, k], 0.0
        return cheapest, 0
    if stop - start == 1:
        motor_w, room = motor_at(steps, start, spend_w), 1.0 - 2.0 * steps[LOSS, start] * spend_w
        return clip(
            fuel_slope(steps, start, motor_w) * room / motor_slope(steps, start, motor_w), cheapest, dearest
        ), 0

    # The bracket came from other stretches' rounded prices, so the root may lie a hair outside it.
    below, above = cheapest * (1.0 - 1e-12), dearest * (1.0 + 1e-12)
    price, leap, last_miss_w = clip(steps[PRICE, stop - 1] or 1.0, cheapest, dearest), 2.0, np.inf
    miss_w = give = 0.0
    passes = 0
    while passes < max_passes:
        passes += 1
        spent_w, give, doubt_w = respond(steps, work, start, stop, price)
        miss_w = spent_w - max(spend_w, least_w)
        error_w = abs(miss_w) + doubt_w
        if error_w <= precision_w + 2.0 * ROUNDING * price * give:
            break
        linear = error_w <= LINEAR_RANGE * min(price * give, most_w - least_w)
        if linear and _overshoot(steps, work, start, stop, miss_w / give) <= precision_w:
            break
        if abs(miss_w) < 3.0 * doubt_w and passes % 16:
            continue  # The motors have not settled enough to tell which way the price must go.
        below, above = (price, above) if miss_w > 0.0 else (below, price)
        if above - below <= 0.25 * ROUNDING * above or above < 1e-30:
            break
        newton = price + miss_w / give
        if below < newton < min(above, 8.0 * price) and abs(miss_w) < 0.5 * last_miss_w:
            price, last_miss_w = newton, abs(miss_w)
        elif above > leap * leap * below:
            # The bracket is wide, so leap ever further from the end that was just tried.
            price, leap, last_miss_w = price * leap if miss_w > 0.0 else price / leap, leap * 2.0, np.inf
        else:
            price, last_miss_w = sqrt(below * above), np.inf
    if give > 0.0:
        # Take the last Newton step in the powers too: it may be finer than the price can express.
        change = miss_w / give
        for k in range(index(start), stop):
            work[BATTERY, k] -= work[GIVE, k] * change
        price = clip(price + change, price * (1.0 - LINEAR_RANGE), price * (1.0 + LINEAR_RANGE))
    return price, passes


@vector
def _overshoot(steps: Floats, work: Floats, start: int, stop: int, change: float) -> float:
    """How far the powers would leave their bounds if they followed a change of price linearly."""
    total_w = 0.0
    for k in range(index(start), stop):
        battery_w = work[BATTERY, k] - work[GIVE, k] * change
        total_w += abs(battery_w - clip(battery_w, steps[LOWER, k], steps[UPPER, k]))
    return total_w


@vector
def _spending_range(steps: Floats, start: int, stop: int) -> tuple[float, float]:
    least_w = most_w = 0.0
    for k in range(index(start), stop):
        least_w += steps[LOWER, k]
        most_w += steps[UPPER, k]
    return least_w, most_w


@vector
def respond(steps: Floats, work: Floats, start: int, stop: int, price: float) -> tuple[float, float, float]:
    """One Newton step, for every step of a stretch, towards the motor power that is best at this price.

    Returns Σu, its give −dΣu/dλ, and how far a second Newton step would move the powers.
    """
    spent_w = give = doubt_w = 0.0
    # Whole vectors are far cheaper than a scalar tail. The neighbours that this takes in lose only a guess.
    length = min(-(-(stop - start) // LANES) * LANES, steps.shape[1])
    begin = index(min(start, steps.shape[1] - length))
    for offset in range(length):
        k = begin + offset
        motor_w = work[MOTOR, k]
        pull, stiffness = _imbalance(steps, work, k, price, motor_w, work[HEADROOM, k])
        rise = motor_slope(steps, k, motor_w)
        motor_w = moved_motor(steps, k, motor_w, work[HEADROOM, k], rise, pull / stiffness)
        terminal_w = terminal_at(steps, k, motor_w)
        room, rise = headroom(terminal_w, steps[LOSS, k]), motor_slope(steps, k, motor_w)
        pull, stiffness = _imbalance(steps, work, k, price, motor_w, room)
        ease = 0.0 if is_held(steps, k, motor_w, pull) else 1.0 / stiffness
        push, step_give = ease * pull, ease * rise * rise
        battery_w = clip(2.0 * terminal_w / (1.0 + room), steps[LOWER, k], steps[UPPER, k]) + rise * push
        work[MOTOR, k], work[HEADROOM, k], work[BATTERY, k], work[GIVE, k] = (
            motor_w,
            room,
            battery_w,
            step_give,
        )
        counts = 1.0 if (start <= k) & (k < stop) else 0.0
        spent_w += counts * battery_w
        give += counts * step_give
        # At the motor's vertex h′ is zero, and only the square shows that the step is still moving.
        doubt_w += counts * (rise * abs(push) + steps[BETA2, k] * push * push)
    return spent_w, give, doubt_w


@lane
def _imbalance(
    steps: Floats, work: Floats, k: int, price: float, motor_w: float, room: float
) -> tuple[float, float]:
    """φ = f′·s − λ·h′, which is zero at the best motor power, and −s·dφ/dp."""
    fuel = fuel_slope(steps, k, motor_w) + work[STIFFNESS, k] * (steps[MOTOR_UPPER, k] - motor_w)
    rise, curve = motor_slope(steps, k, motor_w), steps[CURVE, k] + work[STIFFNESS, k]
    stiffness = (curve * room + 2.0 * price * steps[BETA2, k]) * room + 2.0 * steps[LOSS, k] * fuel * rise
    return fuel * room - price * rise, stiffness


@inner
def _split(
    steps: Floats,
    work: Floats,
    start: int,
    stop: int,
    price: float,
    cheapest: float,
    dearest: float,
    precision_w: float,
    waiting: Floats,
    pending: int,
) -> int:
    """Write a stretch's levels, pin its contacts, and queue the stretches between them.

    `lift` is how far the path must be raised, changed only when the band forces it. Where it turns, the
    optimum touches the band. While it rises the battery gives less, so the price is higher than this one.
    """
    level_w = steps[LEVEL, start - 1] if start else 0.0
    lift_w = pinned_lift_w = give = turn_give = pinned_give = 0.0
    direction, turn, queued = 0, start, pending
    for k in range(index(start), stop):
        give += work[GIVE, k]
        least_w = most_w = 0.0
        if k < stop - 1:
            level_w -= work[BATTERY, k]
            steps[LEVEL, k] = level_w
            least_w, most_w = steps[FLOOR, k] - level_w, steps[CEILING, k] - level_w
        pushed = 1 if least_w > lift_w + precision_w else -1 if most_w < lift_w - precision_w else 0
        if pushed:
            if pushed == -direction:
                steps[LEVEL, turn] = steps[FLOOR if direction > 0 else CEILING, turn]
                change = (lift_w - pinned_lift_w) / (turn_give - pinned_give)
                _queue(steps, waiting, pending, turn + 1, direction, price, cheapest, dearest, change)
                pending, pinned_lift_w, pinned_give = pending + 1, lift_w, turn_give
            direction, turn, turn_give, lift_w = pushed, k, give, least_w if pushed > 0 else most_w
    if pending > queued:
        change = -pinned_lift_w / (give - pinned_give)
        _queue(steps, waiting, pending, stop, direction, price, cheapest, dearest, change)
        pending += 1
    return pending


@inner
def _queue(
    steps: Floats,
    waiting: Floats,
    row: int,
    stop: int,
    direction: int,
    price: float,
    cheapest: float,
    dearest: float,
    change: float,
) -> None:
    """Queue a stretch whose price lies to one side of its parent's, by about `change`."""
    waiting[row, STOP] = stop
    waiting[row, CHEAPEST], waiting[row, DEAREST] = (price, dearest) if direction > 0 else (cheapest, price)
    steps[PRICE, stop - 1] = price + (change if abs(change) < 0.5 * price else 0.5 * price * direction)
