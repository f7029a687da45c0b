"""What a solver is given: only the steps that have a choice, packed a column a step.

    minimise    Σ (½·curve·p² − slope·p),  p = g⁻¹(u)
    subject to  lower ≤ u ≤ upper,  floor ≤ level ≤ ceiling,  level = −cumsum(u)

`floor` and `ceiling` are the tube, so the problem is feasible and each is itself a feasible path. A solver
writes its answer into the rows LEVEL and PRICE, which arrive holding the warm start, if there is one.
"""

from typing import NamedTuple

from simulator.convex.machines import battery_power, clip, lane, motor_power, terminal_power
from simulator.support.arrays import Floats
from simulator.support.compiled import kernel

SLOPE, CURVE, BETA2, BETA1, BETA0, LOSS = range(6)
LOWER, UPPER, MOTOR_LOWER, MOTOR_UPPER, FLOOR, CEILING, LEVEL, PRICE = range(6, 14)
# Five rows are a solver's to use. The allocator keeps one large block for the next solve, but hands several
# smaller ones back to the system, and touching fresh pages doubles the time of a long costate solve.
SPARE, ROWS = 14, 19

# At the motor's vertex the last joule is worth infinitely much. This stands for that.
HIGHEST_PRICE = 1e12
# Keeps h′ off zero at the vertex, where the cost has no finite derivatives in u.
LEAST_MOTOR_SLOPE = 1e-9


class Folded(NamedTuple):
    steps: Floats
    #: The fuel power that the sum above leaves out, and the band's width as a level. They scale the gap.
    base_w: float
    band_w: float
    #: Levels closer than this differ only by rounding.
    precision_w: float
    warm: bool
    #: The band itself, shifted like the levels, in two rows. Only the paper's tuning asks for it.
    band: Floats | None = None


class Settings(NamedTuple):
    tolerance: float
    max_iterations: int
    paper: bool = False


@lane
def terminal_at(steps: Floats, k: int, motor_w: float) -> float:
    """h(p)."""
    return terminal_power(motor_w, steps[BETA2, k], steps[BETA1, k], steps[BETA0, k])


@lane
def battery_at(steps: Floats, k: int, motor_w: float) -> float:
    """g(p)."""
    return battery_power(terminal_at(steps, k, motor_w), steps[LOSS, k])


@lane
def motor_at(steps: Floats, k: int, battery_w: float) -> float:
    """g⁻¹(u)."""
    motor_w = motor_power(battery_w, steps[BETA2, k], steps[BETA1, k], steps[BETA0, k], steps[LOSS, k])
    return within_motor_bounds(steps, k, motor_w)


@lane
def within_motor_bounds(steps: Floats, k: int, motor_w: float) -> float:
    return clip(motor_w, steps[MOTOR_LOWER, k], steps[MOTOR_UPPER, k])


@lane
def fuel_slope(steps: Floats, k: int, motor_w: float) -> float:
    """f′(P − p): the fuel that one more watt from the motor saves."""
    return max(steps[SLOPE, k] - steps[CURVE, k] * motor_w, 0.0)


@lane
def motor_slope(steps: Floats, k: int, motor_w: float) -> float:
    """h′(p)."""
    return max(2.0 * steps[BETA2, k] * motor_w + steps[BETA1, k], LEAST_MOTOR_SLOPE)


@lane
def worth_and_curvature(steps: Floats, k: int, battery_w: float, motor_w: float) -> tuple[float, float]:
    """−dc/du = f′·s/h′, the fuel that one more battery watt saves, and d²c/du², for a step's cost c."""
    room, per_rise = 1.0 - 2.0 * steps[LOSS, k] * battery_w, 1.0 / motor_slope(steps, k, motor_w)
    fuel, gain = fuel_slope(steps, k, motor_w), room * per_rise
    bend = 2.0 * (steps[BETA2, k] * gain * gain + steps[LOSS, k]) * per_rise
    return fuel * gain, steps[CURVE, k] * gain * gain + fuel * bend


@lane
def moved_motor(steps: Floats, k: int, motor_w: float, room: float, rise: float, push: float) -> float:
    """The motor power after a Newton step of Δu = h′·push, projected onto its bounds.

    It takes Δh = (s − r·Δu)·Δu exactly and only h as linear. A step in u alone would crawl away from the
    motor's vertex, and one in p alone from the battery's peak.
    """
    mean_room = max(room - steps[LOSS, k] * rise * push, 0.5 * room)
    return within_motor_bounds(steps, k, motor_w + mean_room * push)


@lane
def is_held(steps: Floats, k: int, motor_w: float, pull: float) -> bool:
    """Whether a step is at a bound and pulled further out: the paper's active set."""
    at_lower, at_upper = motor_w <= steps[MOTOR_LOWER, k], motor_w >= steps[MOTOR_UPPER, k]
    return (at_lower & (pull < 0.0)) | (at_upper & (pull > 0.0))


class Goal(NamedTuple):
    """When an iterative solver may stop, and the problem's scales. Powers are per step, prices in J/J."""

    tolerance: float
    base_w: float
    band_w: float
    precision_w: float
    #: A typical price, a typical range of battery power, and a typical width of the tube.
    price: float
    range_w: float
    width_w: float


def goal_of(folded: Folded, tolerance: float) -> Goal:
    return Goal(tolerance, folded.base_w, folded.band_w, folded.precision_w, *_scales(folded.steps))


@kernel(fastmath=True, _nrt=False)
def _scales(steps: Floats) -> tuple[float, float, float]:
    fuel_w = range_w = width_w = 0.0
    count = steps.shape[1]
    for k in range(count):
        lower_w, upper_w = steps[MOTOR_LOWER, k], steps[MOTOR_UPPER, k]
        fuel_w += fuel_slope(steps, k, 0.5 * (lower_w + upper_w)) * (upper_w - lower_w)
        range_w += steps[UPPER, k] - steps[LOWER, k]
        width_w += steps[CEILING, k] - steps[FLOOR, k]
    return max(fuel_w / range_w, 1e-6), range_w / count, (width_w + 1e-3 * range_w) / count


@lane
def allowed_excess(goal: Goal, count: int, cost_w: float, strict: bool) -> float:
    """How far above the optimum a solver may stop.

    `Solution.gap` divides by the band's width, and a band far wider than the trip can use would excuse any
    plan. So solvers first aim at a strict gap, which takes 1% of the fuel at stake for that width.
    """
    band_w = min(goal.band_w, 0.01 * count * goal.price * goal.range_w) if strict else goal.band_w
    return goal.tolerance * max(abs(goal.base_w + cost_w), band_w, 1e-6)


@lane
def centreline(steps: Floats, k: int) -> float:
    """The middle of the tube after step k, and the starting level for k = -1."""
    return 0.5 * (steps[FLOOR, k] + steps[CEILING, k]) if k >= 0 else 0.0
