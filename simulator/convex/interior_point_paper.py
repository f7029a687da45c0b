"""The paper's Algorithm 2 with its own constants, barrier schedule and stopping rule."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from simulator.convex.barrier import (
    DUAL,
    PAIR_ROWS,
    ROOM,
    SLACK,
    centre,
    measure_room,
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
    LEVEL,
    LOWER,
    PRICE,
    SPARE,
    UPPER,
    Folded,
    centreline,
    motor_at,
    worth_and_curvature,
)
from simulator.convex.machines import clip, inner
from simulator.support.arrays import Floats
from simulator.support.compiled import kernel

# The rows of `work`: each step's u, and Δu for a step that leaves its bound.
BATTERY, RELEASE = range(2)

# The paper assumes c″ > 0. This stands in for it on linear steps.
LEAST_CURVATURE = 1e-12


class Constants(NamedTuple):
    """The paper's μ₀, k_μ, μ̄ and τ. The barrier's weight is 1/μ."""

    mu_first: float = 0.1
    mu_growth: float = 1e4
    mu_last: float = 1e5
    fraction: float = 0.995


def minimise(folded: Folded, max_iterations: int, constants: Constants | None = None) -> int:
    assert folded.band is not None
    return _iterate(folded.steps, folded.band, folded.precision_w, constants or Constants(), max_iterations)


@kernel
def _iterate(
    steps: Floats, bounds: Floats, precision_w: float, constants: Constants, max_iterations: int
) -> int:
    count = steps.shape[1]
    work, chain, band = steps[SPARE:], np.empty((CHAIN_ROWS, count)), np.empty((PAIR_ROWS, count))
    for k in range(count):
        steps[LEVEL, k] = centreline(steps, k)
        work[BATTERY, k] = clip(centreline(steps, k - 1) - steps[LEVEL, k], steps[LOWER, k], steps[UPPER, k])
    mu = constants.mu_first
    measure_room(band, steps[LEVEL], bounds[0], bounds[1], precision_w)
    centre(band, precision_w, 1.0 / mu)
    _linearise(steps, work, band, mu, chain)
    for iteration in range(1, max_iterations + 1):
        for k in range(count):
            chain[SPRING, k], chain[PULL, k] = spring_and_pull(band, k, 1.0 / mu)
        factor(chain)
        substitute(chain)
        primal, dual = step_lengths(band, chain[CHAIN_LEVEL], 1.0 / mu, constants.fraction)
        take_step(band, primal, dual)
        _move(steps, work, chain, primal)
        measure_room(band, steps[LEVEL], bounds[0], bounds[1], precision_w)
        if _linearise(steps, work, band, mu, chain) < 1.0 / mu:
            if mu >= constants.mu_last:
                return iteration
            mu = min(constants.mu_last, constants.mu_growth * mu)
    return max_iterations


@inner
def _linearise(steps: Floats, work: Floats, band: Floats, mu: float, chain: Floats) -> float:
    """Sum the multipliers into prices, find the active set, and return the paper's residual r_IP."""
    price = stationarity = centrality = feasibility = 0.0
    for k in range(steps.shape[1] - 1, -1, -1):
        steps[PRICE, k] = price = price + band[DUAL, k] - band[DUAL + 1, k]
        battery_w = work[BATTERY, k]
        worth, curvature = worth_and_curvature(steps, k, battery_w, motor_at(steps, k, battery_w))
        at_lower, at_upper = battery_w <= steps[LOWER, k], battery_w >= steps[UPPER, k]
        active = (at_lower and worth < price) or (at_upper and worth > price)
        give = 0.0 if active else 1.0 / max(curvature, LEAST_CURVATURE)
        # The paper leaves every step at a bound out of the coupled system, even one that is about to leave.
        coupled = not (at_lower or at_upper)
        chain[GIVE, k], chain[WISH, k] = give * coupled, give * coupled * worth
        work[RELEASE, k] = 0.0 if coupled else give * (worth - price)
        stationarity += 0.0 if active else (worth - price) ** 2
        for side in range(2):
            centrality += (1.0 / mu - band[SLACK + side, k] * band[DUAL + side, k]) ** 2
            feasibility += (band[ROOM + side, k] - band[SLACK + side, k]) ** 2
    return sqrt(max(stationarity, centrality, feasibility))


@inner
def _move(steps: Floats, work: Floats, chain: Floats, primal: float) -> None:
    level_w = 0.0
    for k in range(steps.shape[1]):
        change_w = chain[WISH, k] - chain[GIVE, k] * chain[CHAIN_PRICE, k] + work[RELEASE, k]
        work[BATTERY, k] = clip(work[BATTERY, k] + primal * change_w, steps[LOWER, k], steps[UPPER, k])
        steps[LEVEL, k] = level_w = level_w - work[BATTERY, k]
