"""A solver's answer, with the evidence for it."""

from dataclasses import dataclass, field
from math import isfinite
from typing import Any, Literal

from simulator.support.arrays import Floats

Status = Literal["optimal", "infeasible", "not_converged"]


@dataclass(frozen=True, eq=False)
class Solution:
    """`solve` measures everything here; no solver reports on itself.

    An infeasible problem has empty arrays, and its cost, gap and violation are infinite.
    """

    #: "optimal" only if the plan is feasible and its gap is within the tolerance.
    status: Status
    #: Chemical power out of the battery in each step.
    battery_w: Floats = field(repr=False)
    #: Energy in the battery after each step.
    energy_j: Floats = field(repr=False)
    #: The costate: fuel joules that a battery joule is worth in each step. It is unique only where the power
    #: is strictly within its bounds; a step without a choice shows a neighbour's.
    price: Floats = field(repr=False)
    #: Fuel energy burnt.
    cost_j: float
    #: The duality gap: a proven bound on (cost − optimum), over the larger of |cost| and the band's width.
    gap: float
    #: The most by which the energy leaves the band, or a step's energy breaks its power bounds.
    violation_j: float
    iterations: int
    #: Time to solve, without compiling. For a user's solver, its own time alone.
    seconds: float
    #: One sentence for a person.
    message: str
    #: The first step, counted from 0, that no plan can meet.
    first_infeasible_step: int | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON, with null for a figure that does not exist."""
        figures = {"cost_j": self.cost_j, "violation_j": self.violation_j, "gap": self.gap}
        return {
            "status": self.status,
            **{name: value if isfinite(value) else None for name, value in figures.items()},
            "iterations": self.iterations,
            "seconds": self.seconds,
            "first_infeasible_step": self.first_infeasible_step,
            "message": self.message,
            "battery_w": self.battery_w.tolist(),
        }


def verdict(
    violation_j: float, allowed_j: float, gap: float, tolerance: float, iterations: int
) -> tuple[Status, str]:
    """A plan's status and message."""
    if violation_j > allowed_j:
        return "not_converged", f"The plan breaks its limits by {violation_j:.3g} J."
    if gap <= tolerance:
        return "optimal", "The plan is feasible, and proven optimal within the tolerance."
    when = f" at iteration {iterations}" if iterations else ""
    return (
        "not_converged",
        f"The solver stopped{when} with a gap of {gap:.2g}, above the tolerance of {tolerance:g}.",
    )
