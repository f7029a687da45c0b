"""The linear system of both of the paper's solvers, in O(N).

The paper's matrices are diag + Ψᵀ·diag·Ψ, and dense. In the levels y, with uₖ = yₖ₋₁ − yₖ, they come from

    minimise  Σ (uₖ − wishₖ)² / 2·giveₖ  +  Σ (½·springₖ·yₖ² − pullₖ·yₖ)

which is tridiagonal. Eliminating from the end never divides by a give, so a step held at a bound (give = 0)
needs no special case: it joins its two levels rigidly. The multiplier of each step is its price λₖ.
"""

from simulator.convex.machines import vector
from simulator.support.arrays import Floats

# The rows of `chain`: its inputs, its factors and its results.
GIVE, SPRING, WISH, PULL, STIFFNESS, KEEP, CHAIN_LEVEL, CHAIN_POWER, CHAIN_PRICE = range(9)
CHAIN_ROWS = 9


@vector
def factor(chain: Floats) -> None:
    """The stiffness of all that follows, Qₖ = springₖ + keepₖ₊₁·Qₖ₊₁, and keepₖ = 1 / (1 + giveₖ·Qₖ)."""
    later = 0.0
    for k in range(chain.shape[1] - 1, -1, -1):
        stiffness = chain[SPRING, k] + later
        keep = 1.0 / (1.0 + chain[GIVE, k] * stiffness)
        chain[STIFFNESS, k], chain[KEEP, k], later = stiffness, keep, stiffness * keep


@vector
def substitute(chain: Floats) -> None:
    """Sweep back for b in λₖ = bₖ − Qₖ·yₖ, then forward for yₖ = keepₖ·(yₖ₋₁ − wishₖ + giveₖ·bₖ)."""
    later = 0.0
    for k in range(chain.shape[1] - 1, -1, -1):
        pull, keep = chain[PULL, k], chain[KEEP, k]
        chain[CHAIN_PRICE, k] = pull + later
        later = keep * later + keep * (pull + chain[STIFFNESS, k] * chain[WISH, k])
    before = 0.0
    for k in range(chain.shape[1]):
        offer, keep = chain[CHAIN_PRICE, k], chain[KEEP, k]
        level = keep * before + keep * (chain[GIVE, k] * offer - chain[WISH, k])
        chain[CHAIN_LEVEL, k], chain[CHAIN_POWER, k] = level, before - level
        chain[CHAIN_PRICE, k], before = offer - chain[STIFFNESS, k] * level, level
