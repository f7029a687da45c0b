"""Plans the engine's schedule and a first split for a whole horizon, within the SOC band.

The price of battery energy is constant between contacts with the band. So: find the one price that spends the
energy of a stretch; if the band is then broken, pin the worst point to its limit and plan each side again.
"""

from typing import NamedTuple

import numpy as np

from simulator.control.mpc.schedule import Schedule, Switching, switch_engine
from simulator.control.options import Options, best_split
from simulator.support.arrays import Bools, Floats
from simulator.support.compiled import flag, integer, kernel, leaf_kernel

# In joules of fuel for a joule of charge. Engines recharge at 2 to 4; at this price one gives its all.
HIGHEST_PRICE = 30.0
# The search stops at a bracket this narrow. Its two plans are then spliced, so the loss is of second order.
PRICE_TOLERANCE = 2e-3
# The convex solver mends breaches of the band that are smaller than this.
BREACH_J = 100.0


class Band(NamedTuple):
    """Limits on the energy after each step. The last floor is the target."""

    floor_j: Floats
    ceiling_j: Floats


class _Stretch(NamedTuple):
    start: int
    end: int
    spare_j: float  # The energy that it may spend.
    was_on: bool
    held_s: int


@leaf_kernel
def _battery_w(options: Options, schedule: Schedule, k: int) -> float:
    return options.battery_w[schedule.split[k]] if schedule.on[k] else options.off_battery_w[k]


@leaf_kernel
def _overspend_j(
    options: Options,
    switching: Switching,
    schedule: Schedule,
    stretch: _Stretch,
    price: float,
    reschedule: bool,
) -> float:
    """Plans the stretch at one price, with a new schedule or the present one."""
    start, end, spare_j, was_on, held_s = stretch
    for k in range(start, end):
        schedule.price[k] = price
    if reschedule:
        switch_engine(options, switching, schedule, start, end, was_on, held_s)
    spent_j = 0.0
    for k in range(start, end):
        if schedule.on[k]:
            if not reschedule:
                schedule.split[k] = best_split(options.first, options.next_price, k, price)
            spent_j += options.battery_w[schedule.split[k]]
        else:
            spent_j += options.off_battery_w[k]
    return spent_j - spare_j


@leaf_kernel
def _bracket_price(
    options: Options,
    switching: Switching,
    schedule: Schedule,
    stretch: _Stretch,
    guess: float,
    reschedule: bool,
) -> tuple[float, float]:
    """Two close prices, of which only the lower overspends; or one end of the range twice."""
    low, high, price, stride = -1.0, np.inf, guess, 4.0 * PRICE_TOLERANCE
    while high - low > PRICE_TOLERANCE:
        if _overspend_j(options, switching, schedule, stretch, price, reschedule) > 0.0:
            low = price
        else:
            high = price
        if high == 0.0 or low == HIGHEST_PRICE:
            return price, price
        if high == np.inf:
            price = min(low + stride, HIGHEST_PRICE)
        else:
            price = max(high - stride, 0.0) if low < 0.0 else (low + high) / 2.0
        stride *= 4.0
    return low, high


@leaf_kernel
def _settle_split(
    options: Options, switching: Switching, schedule: Schedule, stretch: _Stretch, guess: float
) -> float:
    """Spends the stretch's energy on the present schedule. Returns the cost, to compare schedules by."""
    start, end, _, on, _ = stretch
    low, high = _bracket_price(options, switching, schedule, stretch, guess, flag(False))
    over_j = _overspend_j(options, switching, schedule, stretch, high, flag(False))
    cost_j = 0.0
    for k in range(end - 1, start - 1, -1):
        if schedule.on[k]:
            cheaper = best_split(options.first, options.next_price, k, low)
            more_j = options.battery_w[cheaper] - options.battery_w[schedule.split[k]]
            if over_j + more_j <= 0.0:
                schedule.split[k], over_j = cheaper, over_j + more_j
            starts = not (schedule.on[k - 1] if k > start else on)
            cost_j += options.fuel_w[schedule.split[k]] + schedule.bias_j[k] + starts * switching.start_fuel_j
    after_j = schedule.after_on_j[end] if schedule.on[end - 1] else schedule.after_off_j[end]
    return cost_j + after_j + over_j * (high if over_j <= 0.0 else 10.0 * HIGHEST_PRICE)


@leaf_kernel
def _keeps_least_times(switching: Switching, on: Bools, stretch: _Stretch) -> bool:
    was_on, held_s = stretch.was_on, stretch.held_s
    for k in range(stretch.start, stretch.end):
        if on[k] != was_on:
            if held_s > 0:
                return False
            was_on, held_s = on[k], switching.min_on_s if on[k] else switching.min_off_s
        held_s -= 1
    return True


@kernel
def _plan_stretch(
    options: Options, switching: Switching, schedule: Schedule, stretch: _Stretch, guess: float, spare: Bools
) -> None:
    """Plans a stretch to spend its energy, whatever happens on the way.

    At the critical price a whole run of the engine comes or goes, so neither side of it spends the right
    amount. The choice is between leaving that run out, cutting it short and keeping all of it.
    """
    start, end, on, yes = stretch.start, stretch.end, schedule.on, flag(True)
    low, high = _bracket_price(options, switching, schedule, stretch, guess, yes)
    over_j = _overspend_j(options, switching, schedule, stretch, low, yes)
    if low == high:
        return
    thrifty, eager, low_w = spare[0], spare[1], np.empty(end - start)
    for k in range(start, end):
        thrifty[k], low_w[k - start] = on[k], _battery_w(options, schedule, k)
    _overspend_j(options, switching, schedule, stretch, high, yes)
    cut = start
    for k in range(start, end):
        eager[k] = on[k]
        if over_j > 0.0:
            over_j, cut = over_j + _battery_w(options, schedule, k) - low_w[k - start], k + 1
    before = after = cut
    while before > start and thrifty[before - 1] != eager[before - 1]:
        before -= 1
    while after < end and thrifty[after] != eager[after]:
        after += 1

    best_j, best_cut = np.inf, end
    for attempt, splice in enumerate((before, cut, after, -1)):
        if attempt < 3 and before == after:
            best_cut = cut
            continue
        for k in range(start, end):
            on[k] = eager[k] if k < (splice if attempt < 3 else best_cut) else thrifty[k]
        cost_j = _settle_split(options, switching, schedule, stretch, high)
        if cost_j < best_j and _keeps_least_times(switching, on, stretch):
            best_j, best_cut = cost_j, splice


@leaf_kernel
def walk(options: Options, schedule: Schedule, start: int, end: int, full_j: float, energy_j: Floats) -> None:
    """The energy after each step, with the brakes taking whatever would overfill the battery."""
    for k in range(start, end):
        energy_j[k + 1] = min(energy_j[k] - _battery_w(options, schedule, k), max(full_j, energy_j[k]))


@leaf_kernel
def _next_pin(
    options: Options, schedule: Schedule, band: Band, start: int, end: int, energy_j: Floats
) -> tuple[int, float]:
    """The point at which the stretch must touch the band and the energy there; -1 if it keeps within."""
    free = schedule.price[start] == 0.0
    level_j, pin, pinned_j, worst_j = energy_j[start], -1, 0.0, BREACH_J
    spilled = -1
    for k in range(start, end - 1):
        level_j -= _battery_w(options, schedule, k)
        if free and level_j > band.ceiling_j[k]:
            if pin >= 0:
                break
            level_j, spilled = band.ceiling_j[k], k + 1
        if band.floor_j[k] - level_j > worst_j:
            pin, pinned_j, worst_j = k + 1, band.floor_j[k], band.floor_j[k] - level_j
        elif level_j - band.ceiling_j[k] > worst_j:
            pin, pinned_j, worst_j = k + 1, band.ceiling_j[k], level_j - band.ceiling_j[k]
    # A battery that overfills even when its energy is free is full there in every plan.
    return (spilled, band.ceiling_j[spilled - 1]) if spilled >= 0 else (pin, pinned_j)


@kernel
def path_at_price(
    options: Options,
    switching: Switching,
    schedule: Schedule,
    state: tuple[float, bool, int],
    full_j: float,
    price: float,
) -> Floats:
    """The energy at each point, if the whole horizon is planned at one price."""
    steps = len(schedule.on)
    energy_j = np.full(steps + 1, state[0])
    whole = _Stretch(integer(0), steps, 0.0, state[1], state[2])
    _overspend_j(options, switching, schedule, whole, price, flag(True))
    walk(options, schedule, whole.start, steps, full_j, energy_j)
    return energy_j


@kernel
def plan_within(
    options: Options,
    switching: Switching,
    schedule: Schedule,
    state: tuple[float, bool, int],
    band: Band,
    full_j: float,
    guess: float,
) -> Floats:
    """Fills the schedule from a state (energy, engine on, seconds held). Returns each point's energy."""
    steps, (_, was_on, held_s) = len(schedule.on), state
    energy_j, spare = np.full(steps + 1, state[0]), np.empty((2, steps), np.bool_)
    pins, pinned_j = np.full(steps, steps), np.full(steps, band.floor_j[-1])
    start, depth = integer(0), 0
    while depth >= 0:
        end = pins[depth]
        stretch = _Stretch(start, end, energy_j[start] - pinned_j[depth], was_on, held_s)
        _plan_stretch(options, switching, schedule, stretch, guess, spare)
        guess = schedule.switch_price[start] if 0.0 < schedule.switch_price[start] < HIGHEST_PRICE else guess
        pin, pin_j = _next_pin(options, schedule, band, start, end, energy_j)
        if pin >= 0:
            depth += 1
            pins[depth], pinned_j[depth] = pin, pin_j
            continue
        walk(options, schedule, start, end, full_j, energy_j)
        for k in range(start, end):
            if schedule.on[k] != was_on:
                was_on, held_s = schedule.on[k], switching.min_on_s if schedule.on[k] else switching.min_off_s
            held_s = max(held_s - 1, 0)
        start, depth = end, depth - 1
    return energy_j
