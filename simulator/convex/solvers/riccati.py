"""The Riccati recursion: the linear system of both of the paper's methods, in O(N).

The paper's matrices are diag + Ψᵀ·diag·Ψ, and dense. In the levels y, with uₖ = yₖ₋₁ − yₖ, they come from

    minimise  Σ (uₖ − vₖ)² / 2wₖ  +  Σ (½·Dₖ·yₖ² − tₖ·yₖ)

which is tridiagonal. Eliminating from the end never divides by w, so a step at an active bound (w = 0) needs
no special case. The multiplier of each step is its costate, λₖ = bₖ − Qₖ·yₖ.
"""

from simulator.convex.machines import recurrence
from simulator.convex.presolve import reduced
from simulator.support.arrays import Floats

# The inputs w, D, v and t, the gain κ, and the solution's y.
INVERSE_HESSIAN, STATE_WEIGHT, UNCONSTRAINED, LINEAR_TERM, GAIN, LEVEL, SPARE = range(
    reduced.SPARE, reduced.SPARE + 7
)
# It works in place: Q overwrites D, the solution's u overwrites v, and b and then λ overwrite t.
COST_TO_GO, POWER, COSTATE = STATE_WEIGHT, UNCONSTRAINED, LINEAR_TERM
# The fraction in `solve` only grows. This keeps it far from overflow.
RESCALE = 2.0**300


@recurrence
def solve(steps: Floats) -> None:
    """Backwards, Qₖ = Dₖ + κₖ₊₁·Qₖ₊₁,  κₖ = 1 / (1 + wₖ·Qₖ),  bₖ = tₖ + κₖ₊₁·(bₖ₊₁ + Qₖ₊₁·vₖ₊₁).

    κ·Q is carried as the fraction above/below, so that no division has to wait for the one before.
    """
    above, below, later_weight, later_term = 0.0, 1.0, 0.0, 0.0
    for k in range(steps.shape[1] - 1, -1, -1):
        if below > RESCALE:
            above, below = above * (1.0 / RESCALE), below * (1.0 / RESCALE)
        term = steps[LINEAR_TERM, k]
        steps[COSTATE, k] = term + later_term
        before, above = below, above + steps[STATE_WEIGHT, k] * below
        below += steps[INVERSE_HESSIAN, k] * above
        steps[COST_TO_GO, k] = steps[STATE_WEIGHT, k] + later_weight
        steps[GAIN, k] = gain = before / below  # Exactly 1 for an active step, which must stay on its bound.
        later_weight = above / below
        later_term = gain * later_term + (gain * term + later_weight * steps[UNCONSTRAINED, k])
    _forwards(steps)


@recurrence
def solve_again(steps: Floats) -> None:
    """The same for a new v and t, with the last Q and κ."""
    later_term = 0.0
    for k in range(steps.shape[1] - 1, -1, -1):
        term, gain = steps[LINEAR_TERM, k], steps[GAIN, k]
        steps[COSTATE, k] = term + later_term
        later_term = gain * later_term + gain * (term + steps[COST_TO_GO, k] * steps[UNCONSTRAINED, k])
    _forwards(steps)


@recurrence
def _forwards(steps: Floats) -> None:
    """yₖ = κₖ·(yₖ₋₁ − vₖ + wₖ·bₖ)."""
    before = 0.0
    for k in range(steps.shape[1]):
        term, gain = steps[COSTATE, k], steps[GAIN, k]
        level = gain * before + gain * (steps[INVERSE_HESSIAN, k] * term - steps[UNCONSTRAINED, k])
        steps[LEVEL, k], steps[POWER, k] = level, before - level
        steps[COSTATE, k], before = term - steps[COST_TO_GO, k] * level, level
