"""Primal-dual steps for a two-sided bound, least ≤ value ≤ most, held by a log barrier of weight 1/μ.

Each side has a slack s and a multiplier θ, and Newton's method drives s·θ to the weight:

    Δs = ±Δvalue + (room − s),    Δθ = weight/s − θ − (θ/s)·Δs

`room` is the true distance to the bound. It differs from s after a projection, and may be negative.
"""

from simulator.convex.machines import lane, vector
from simulator.support.arrays import Floats

# The rows of `pair`. The lower side's row is named, and the upper side's comes next.
ROOM, SLACK, DUAL, SLACK_STEP, DUAL_STEP = range(0, 10, 2)
PAIR_ROWS = 10

# The paper's τ: a step uses up at most this share of any slack or multiplier.
BOUNDARY_FRACTION = 0.99
# After a full step the weight falls by this. A faster fall shortens the next steps and gains nothing.
WEIGHT_FALL = 0.1


@vector
def measure_room(pair: Floats, value: Floats, least: Floats, most: Floats, margin: float) -> None:
    for k in range(value.size):
        pair[ROOM, k], pair[ROOM + 1, k] = value[k] - least[k] + margin, most[k] - value[k] + margin


@vector
def centre(pair: Floats, least_slack: float, weight: float) -> None:
    """Start on the central path: s = room, θ = weight/s."""
    for side in range(2):
        for k in range(pair.shape[1]):
            pair[SLACK + side, k] = slack = max(pair[ROOM + side, k], least_slack)
            pair[DUAL + side, k] = weight / slack


@lane
def spring_and_pull(pair: Floats, k: int, weight: float) -> tuple[float, float]:
    """After a step, θ_lower − θ_upper will be pull − spring·Δvalue."""
    per_low, per_high = 1.0 / pair[SLACK, k], 1.0 / pair[SLACK + 1, k]
    low, high = pair[DUAL, k] * per_low, pair[DUAL + 1, k] * per_high
    pull_low = weight * per_low - low * (pair[ROOM, k] - pair[SLACK, k])
    pull_high = weight * per_high - high * (pair[ROOM + 1, k] - pair[SLACK + 1, k])
    return low + high, pull_low - pull_high


@vector
def step_lengths(pair: Floats, move: Floats, weight: float, fraction: float) -> tuple[float, float]:
    """Fill in Δs and Δθ. Returns the longest steps that use up at most `fraction` (τ) of any s and any θ."""
    slack_use = dual_use = fraction
    for side in range(2):
        for k in range(move.size):
            slack, dual = pair[SLACK + side, k], pair[DUAL + side, k]
            slack_step = (1.0 - 2.0 * side) * move[k] + (pair[ROOM + side, k] - slack)
            per_product = 1.0 / (slack * dual)
            slack_share = slack_step * dual * per_product
            dual_share = weight * per_product - 1.0 - slack_share
            pair[SLACK_STEP + side, k], pair[DUAL_STEP + side, k] = slack_step, dual * dual_share
            slack_use, dual_use = max(slack_use, -slack_share), max(dual_use, -dual_share)
    return fraction / slack_use, fraction / dual_use


@vector
def take_step(pair: Floats, slack_length: float, dual_length: float) -> float:
    """Returns the mean of s·θ."""
    total = 0.0
    for side in range(2):
        for k in range(pair.shape[1]):
            pair[SLACK + side, k] = slack = pair[SLACK + side, k] + slack_length * pair[SLACK_STEP + side, k]
            pair[DUAL + side, k] = dual = pair[DUAL + side, k] + dual_length * pair[DUAL_STEP + side, k]
            total += slack * dual
    return total / (2 * pair.shape[1])


@lane
def next_weight(mean_product: float, step_length: float, allowed_each: float) -> float:
    """The next 1/μ: lower the longer the last step was, but not far below what the gap allows each step."""
    return max(mean_product * max(WEIGHT_FALL, (1.0 - step_length) ** 2), WEIGHT_FALL * allowed_each)
