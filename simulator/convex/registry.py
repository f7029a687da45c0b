"""The solvers by name, and their options. Importing this loads none of them."""

from numbers import Integral, Real
from typing import Any, NamedTuple

from simulator.support.errors import InputError, suggest

# The paper calls a cost within 1% sufficient, and its constants aim no higher.
PAPER_TOLERANCE = 1e-2


class Entry(NamedTuple):
    """A module in `solvers/`, its defaults and its capabilities."""

    module: str
    description: str
    tolerance: float
    max_iterations: int
    has_paper_tuning: bool = False
    #: Seconds between solves in closed loop, unless the scenario says. Slow solvers cannot run each second.
    replan_every_s: int = 1
    #: The extra of phevsim that installs it.
    extra: str | None = None


SOLVERS: dict[str, Entry] = {
    "costate": Entry("costate", "Exact search for the price of battery energy; the fastest", 1e-6, 1000),
    "interior_point": Entry("interior_point", "The paper's projected interior point method", 1e-6, 300, True),
    "admm": Entry("admm", "The paper's alternating direction method of multipliers", 1e-3, 20_000, True),
    "cvxpy": Entry(
        "cvxpy_clarabel", "CVXPY with Clarabel, the slow baseline (an extra)", 1e-4, 200, False, 60, "cvxpy"
    ),
    "ipopt": Entry(
        "ipopt", "IPOPT through CasADi, a general solver (an extra)", 1e-6, 3000, False, 60, "ipopt"
    ),
}
# A user's solver is held to the loosest of our own standards.
OWN_SOLVER = Entry("", "Your own", tolerance=1e-3, max_iterations=10**9)


class Settings(NamedTuple):
    tolerance: float
    max_iterations: int
    paper: bool = False


def settings_for(entry: Entry, options: dict[str, Any]) -> Settings:
    """Check a solver's options. Its defaults stand in for those that are missing or None."""
    known = ("tolerance", "max_iterations", "tuning")
    for name in options:
        if name not in known:
            raise InputError(f'Unknown solver option "{name}". {suggest(name, known)}')
    given = {name: value for name, value in options.items() if value is not None}
    tuning = given.get("tuning", "default")
    tunings = ("default", "paper") if entry.has_paper_tuning else ("default",)
    if tuning not in tunings:
        raise InputError(f'This solver has no tuning "{tuning}". {suggest(str(tuning), tunings)}')
    tolerance = given.get("tolerance", PAPER_TOLERANCE if tuning == "paper" else entry.tolerance)
    if not isinstance(tolerance, Real) or not 0 < float(tolerance) < 1:
        raise InputError(f"tolerance is {tolerance!r}. Give a number between 0 and 1, such as 1e-6.")
    most = given.get("max_iterations", entry.max_iterations)
    if isinstance(most, bool) or not isinstance(most, Integral) or not 1 <= int(most) <= 10**9:
        raise InputError(f"max_iterations is {most!r}. Give a whole number from 1 to 1,000,000,000.")
    return Settings(float(tolerance), int(most), tuning == "paper")
