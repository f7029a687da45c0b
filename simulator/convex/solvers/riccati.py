"""The Riccati recursion: the linear system of both of the paper's methods, in O(N).

The paper's matrices are diag + Ψᵀ·diag·Ψ, and dense. In the levels y, with uₖ = yₖ₋₁ − yₖ, they come from

    minimise  Σ (uₖ − vₖ)² / 2wₖ  +  Σ (½·Dₖ·yₖ² − tₖ·yₖ)

which is tridiagonal. Eliminating from the end never divides by w, so a step at an active bound (w = 0) needs
no special case. The multiplier of each step is its costate, λₖ = bₖ − Qₖ·yₖ.
"""

from simulator.convex.machines import index, vector
from simulator.convex.presolve import reduced
from simulator.support.arrays import Floats

# The inputs w, D, v and t, the gain κ, and the solution's y.
INVERSE_HESSIAN, STATE_WEIGHT, UNCONSTRAINED, LINEAR_TERM, GAIN, LEVEL, SPARE = range(
    reduced.SPARE, reduced.SPARE + 7
)
# It works in place: Q overwrites D, the solution's u overwrites v, and b and then λ overwrite t.
COST_TO_GO, POWER, COSTATE = STATE_WEIGHT, UNCONSTRAINED, LINEAR_TERM


@vector
def solve(steps: Floats) -> None:
    """Backwards, Qₖ = Dₖ + κₖ₊₁·Qₖ₊₁,  κₖ = 1 / (1 + wₖ·Qₖ),  bₖ = tₖ + κₖ₊₁·(bₖ₊₁ + Qₖ₊₁·vₖ₊₁)."""
    later_weight = later_term = 0.0
    for backwards in range(steps.shape[1] - 1, -1, -1):
        k = index(backwards)
        steps[COST_TO_GO, k] = weight = steps[STATE_WEIGHT, k] + later_weight
        steps[COSTATE, k] = term = steps[LINEAR_TERM, k] + later_term
        steps[GAIN, k] = gain = 1.0 / (1.0 + steps[INVERSE_HESSIAN, k] * weight)
        later_weight, later_term = gain * weight, gain * (term + weight * steps[UNCONSTRAINED, k])
    _forwards(steps)


@vector
def solve_again(steps: Floats) -> None:
    """The same for a new v and t, with the last Q and κ."""
    later_term = 0.0
    for backwards in range(steps.shape[1] - 1, -1, -1):
        k = index(backwards)
        term, gain = steps[LINEAR_TERM, k], steps[GAIN, k]
        steps[COSTATE, k] = term + later_term
        later_term = gain * later_term + gain * (term + steps[COST_TO_GO, k] * steps[UNCONSTRAINED, k])
    _forwards(steps)


@vector
def _forwards(steps: Floats) -> None:
    """yₖ = κₖ·(yₖ₋₁ − vₖ + wₖ·bₖ)."""
    before = 0.0
    for k in range(steps.shape[1]):
        term, gain = steps[COSTATE, k], steps[GAIN, k]
        level = gain * before + gain * (steps[INVERSE_HESSIAN, k] * term - steps[UNCONSTRAINED, k])
        steps[LEVEL, k], steps[POWER, k] = level, before - level
        steps[COSTATE, k], before = term - steps[COST_TO_GO, k] * level, level
