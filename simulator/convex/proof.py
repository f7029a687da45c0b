"""Making an answer feasible, and proving by duality how far from optimal it is."""

from simulator.convex.folded import (
    BETA2,
    CEILING,
    CURVE,
    FLOOR,
    HIGHEST_PRICE,
    LEVEL,
    LOSS,
    LOWER,
    PRICE,
    SLOPE,
    UPPER,
    fuel_slope,
    motor_at,
    motor_slope,
    moved_motor,
    terminal_at,
    within_motor_bounds,
)
from simulator.convex.machines import TINY, clip, headroom, inner, lane, vector
from simulator.support.arrays import Floats
from simulator.support.compiled import leaf_kernel


@leaf_kernel
def prove(steps: Floats) -> tuple[float, float]:
    """Move LEVEL into the feasible set. Returns its cost, and a bound on its excess over the optimum.

    For any prices λ ≥ 0, with λ = 0 after the end, the excess is at most

        Σ (Lₖ(uₖ) − min Lₖ) + Σ (λₖ − λₖ₊₁)⁺·(levelₖ − floorₖ) + Σ (λₖ₊₁ − λₖ)⁺·(ceilingₖ − levelₖ)

    where Lₖ(u) = costₖ(u) + λₖ·u. No term is negative, and all are zero at the optimum.
    """
    band_w = _settle(steps)
    cost_w, regret_w = _cost_and_regret(steps)
    return cost_w, band_w + regret_w


@inner
def offer(steps: Floats, level_w: Floats, price: Floats) -> tuple[float, float]:
    """Make an iterate the answer so far, and `prove` it."""
    for k in range(steps.shape[1]):
        steps[LEVEL, k], steps[PRICE, k] = level_w[k], price[k]
    return prove(steps)


@inner
def _settle(steps: Floats) -> float:
    """Follow LEVEL as closely as the tube and the power bounds allow. Returns `prove`'s last two sums."""
    level_w = unused_w = room_w = price = excess_w = 0.0
    for k in range(steps.shape[1]):
        # Written so that a NaN from a solver gives the floor and a price of zero.
        wanted_w = steps[LEVEL, k] if steps[LEVEL, k] > steps[FLOOR, k] else steps[FLOOR, k]
        before, price = price, min(steps[PRICE, k], HIGHEST_PRICE) if steps[PRICE, k] > 0.0 else 0.0
        excess_w += max((before - price) * unused_w, (price - before) * room_w)
        level_w = clip(min(wanted_w, steps[CEILING, k]), level_w - steps[UPPER, k], level_w - steps[LOWER, k])
        unused_w, room_w = level_w - steps[FLOOR, k], steps[CEILING, k] - level_w
        steps[LEVEL, k], steps[PRICE, k] = level_w, price
    return excess_w + price * unused_w


@vector
def _cost_and_regret(steps: Floats) -> tuple[float, float]:
    """Σ costₖ(uₖ) and Σ (Lₖ(uₖ) − min Lₖ), the latter from above."""
    cost_w, regret_w = _step_cost_and_regret(steps, 0, -steps[LEVEL, 0])
    for k in range(1, steps.shape[1]):
        step_cost_w, step_regret_w = _step_cost_and_regret(steps, k, steps[LEVEL, k - 1] - steps[LEVEL, k])
        cost_w += step_cost_w
        regret_w += step_regret_w
    return cost_w, regret_w


@lane
def _step_cost_and_regret(steps: Floats, k: int, battery_w: float) -> tuple[float, float]:
    """Bound min Lₖ twice, about this power and about one Newton step on, and keep the better."""
    price, motor_w = steps[PRICE, k], motor_at(steps, k, battery_w)
    cost_w = (0.5 * steps[CURVE, k] * motor_w - steps[SLOPE, k]) * motor_w
    least_w, better_w = _least_priced_cost(steps, k, price, motor_w)
    least_w = max(least_w, _least_priced_cost(steps, k, price, better_w)[0])
    return cost_w, max(cost_w + price * battery_w - least_w, 0.0)


@lane
def _least_priced_cost(steps: Floats, k: int, price: float, motor_w: float) -> tuple[float, float]:
    """A lower bound on min Lₖ, and Newton's estimate of where that minimum is.

    u is convex in h, so u ≥ u₀ + (h − h₀)/s₀. That puts a parabola in p under Lₖ, which touches it at p₀.
    """
    terminal_w = terminal_at(steps, k, motor_w)
    room, rise = headroom(terminal_w, steps[LOSS, k]), motor_slope(steps, k, motor_w)
    terminal_price = price / room
    gradient = terminal_price * rise - fuel_slope(steps, k, motor_w)
    curvature = steps[CURVE, k] + 2.0 * terminal_price * steps[BETA2, k] + TINY
    move_w = within_motor_bounds(steps, k, motor_w - gradient / curvature) - motor_w
    here_w = (0.5 * steps[CURVE, k] * motor_w - steps[SLOPE, k]) * motor_w + price * 2.0 * terminal_w / (
        1.0 + room
    )
    battery_curvature = 2.0 * steps[LOSS, k] * terminal_price * (rise / room) ** 2
    better_w = moved_motor(
        steps, k, motor_w, room, rise, -gradient / (room * (curvature + battery_curvature))
    )
    return here_w + (gradient + 0.5 * curvature * move_w) * move_w, better_w
