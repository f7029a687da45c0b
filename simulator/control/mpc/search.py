"""Finds the costate, and with it the engine's schedule and a first split, within the SOC band.

The costate is constant between the points where the band is an active constraint. So: shoot for the one
costate that spends the energy of a segment; if the band is then broken, pin the worst point to its limit and
plan each side again.
"""

from typing import NamedTuple

import numpy as np

from simulator.control.mpc.schedule import Schedule, Switching, switch_engine
from simulator.control.splits import FREE, Splits, best_split
from simulator.plant.car import engine_dwell_after
from simulator.support.arrays import Bools, Floats, Ints
from simulator.support.compiled import flag, integer, leaf_kernel

# In joules of fuel for a joule of charge. Engines recharge at 2 to 4; at this costate one gives its all.
HIGHEST_COSTATE = 30.0
# The search stops at a bracket this narrow. Its two plans are then spliced, so the loss is of second order.
COSTATE_TOLERANCE = 2e-3
# The convex solver mends breaches of the band that are smaller than this.
BREACH_J = 100.0


class Start(NamedTuple):
    energy_j: float
    engine_on: bool
    dwell_s: int


class Search(NamedTuple):
    """One scheduling problem. Its schedule is filled in as it is solved."""

    splits: Splits
    switching: Switching
    schedule: Schedule
    start: Start
    full_j: float


class _Segment(NamedTuple):
    start: int
    end: int
    spare_j: float  # The energy that it may spend.
    was_on: bool
    dwell_s: int


class _Scratch(NamedTuple):
    thrifty: Bools
    eager: Bools
    thrifty_w: Floats
    pins: Ints  # A stack of segments' ends, and the energy at each.
    pinned_j: Floats


def plan_within(search: Search, floor_j: Floats, guess: float) -> Floats:
    """Fills the schedule, and returns the energy at each point. The last floor is the target."""
    steps = len(floor_j)
    scratch = _Scratch(
        thrifty=np.empty(steps, bool),
        eager=np.empty(steps, bool),
        thrifty_w=np.empty(steps),
        pins=np.empty(steps, np.int64),
        pinned_j=np.empty(steps),
    )
    energy_j = np.empty(steps + 1)
    _plan_within(search, floor_j.copy(), guess, scratch, energy_j)
    return energy_j


def path_at_costate(search: Search, costate: float) -> Floats:
    """The energy at each point, if the whole horizon is planned at one costate."""
    energy_j = np.empty(len(search.schedule.on) + 1)
    _path_at_costate(search, costate, energy_j)
    return energy_j


@leaf_kernel
def _spent_j(search: Search, k: int) -> float:
    splits, schedule = search.splits, search.schedule
    battery_w = splits.battery_w[schedule.split[k]] if schedule.on[k] else splits.off_battery_w[k]
    return battery_w + schedule.terms.drawn_j[k]


@leaf_kernel
def _overspend_j(search: Search, segment: _Segment, costate: float, reschedule: bool) -> float:
    """Plans the segment at one costate, with a new schedule or the present one."""
    splits, schedule, start, end = search.splits, search.schedule, segment.start, segment.end
    for k in range(start, end):
        schedule.costate[k] = costate
    if reschedule:
        switch_engine(splits, search.switching, schedule, start, end, segment.was_on, segment.dwell_s)
    spent_j = 0.0
    for k in range(start, end):
        if schedule.on[k] and not reschedule:
            schedule.split[k] = best_split(splits, k, costate, schedule.terms.fuel_weight[k])
        spent_j += _spent_j(search, k)
    return spent_j - segment.spare_j


@leaf_kernel
def _bracket_costate(
    search: Search, segment: _Segment, guess: float, reschedule: bool
) -> tuple[float, float]:
    """Bracket expansion, then bisection: two close costates, of which only the lower overspends; or one end
    of the range twice."""
    low, high, costate, stride = -1.0, np.inf, guess, 4.0 * COSTATE_TOLERANCE
    while high - low > COSTATE_TOLERANCE:
        if _overspend_j(search, segment, costate, reschedule) > 0.0:
            low = costate
        else:
            high = costate
        if high == 0.0 or low == HIGHEST_COSTATE:
            return costate, costate
        if high == np.inf:
            costate = min(low + stride, HIGHEST_COSTATE)
        else:
            costate = max(high - stride, 0.0) if low < 0.0 else (low + high) / 2.0
        stride *= 4.0
    return low, high


@leaf_kernel
def _settle_split(search: Search, segment: _Segment, guess: float) -> float:
    """Spends the segment's energy on the present schedule. Returns the cost, to compare schedules by."""
    splits, schedule, terms = search.splits, search.schedule, search.schedule.terms
    low, high = _bracket_costate(search, segment, guess, flag(False))
    over_j = _overspend_j(search, segment, high, flag(False))
    cost_j, end = 0.0, segment.end
    for k in range(end - 1, segment.start - 1, -1):
        if schedule.on[k]:
            cheaper = best_split(splits, k, low, terms.fuel_weight[k])
            more_j = splits.battery_w[cheaper] - splits.battery_w[schedule.split[k]]
            if over_j + more_j <= 0.0:
                schedule.split[k], over_j = cheaper, over_j + more_j
            cost_j += terms.fuel_weight[k] * splits.fuel_w[schedule.split[k]] + terms.bias_j[k]
            if not (schedule.on[k - 1] if k > segment.start else segment.was_on):
                cost_j += search.switching.start_fuel_j
    after_j = schedule.after_on_j[end] if schedule.on[end - 1] else schedule.after_off_j[end]
    return cost_j + after_j + over_j * (high if over_j <= 0.0 else 10.0 * HIGHEST_COSTATE)


@leaf_kernel
def _state_after(search: Search, segment: _Segment) -> tuple[bool, int, bool]:
    """The engine's state and dwell time at the segment's end, and whether the dwell times were kept."""
    was_on, dwell_s, kept = segment.was_on, segment.dwell_s, True
    for k in range(segment.start, segment.end):
        on = search.schedule.on[k]
        kept = kept and (on == was_on or dwell_s == 0 or search.splits.forced[k] != FREE)
        was_on, dwell_s = on, engine_dwell_after(search.switching.dwell, dwell_s, was_on, on)
    return was_on, dwell_s, kept


@leaf_kernel
def _plan_segment(search: Search, segment: _Segment, guess: float, scratch: _Scratch) -> None:
    """Plans a segment to spend its energy, whatever happens on the way.

    At the critical costate a whole run of the engine comes or goes, so neither side of it spends the right
    amount. The choice is between leaving that run out, cutting it short and keeping all of it.
    """
    start, end, on = segment.start, segment.end, search.schedule.on
    thrifty, eager = scratch.thrifty, scratch.eager
    low, high = _bracket_costate(search, segment, guess, flag(True))
    over_j = _overspend_j(search, segment, low, flag(True))
    if low == high:
        return
    for k in range(start, end):
        thrifty[k], scratch.thrifty_w[k] = on[k], _spent_j(search, k)
    _overspend_j(search, segment, high, flag(True))
    cut = start
    for k in range(start, end):
        eager[k] = on[k]
        if over_j > 0.0:
            over_j, cut = over_j + _spent_j(search, k) - scratch.thrifty_w[k], k + 1
    before = after = cut
    while before > start and thrifty[before - 1] != eager[before - 1]:
        before -= 1
    while after < end and thrifty[after] != eager[after]:
        after += 1

    best_j, best_cut = np.inf, end
    for attempt in range(2 if before == after else 0, 4):
        splice = (before, after, cut, best_cut)[attempt]
        for k in range(start, end):
            on[k] = eager[k] if k < splice else thrifty[k]
        cost_j = _settle_split(search, segment, high)
        if cost_j < best_j and _state_after(search, segment)[2]:
            best_j, best_cut = cost_j, splice
        if attempt == 2 and best_cut == cut:
            break


@leaf_kernel
def walk(search: Search, start: int, end: int, energy_j: Floats) -> None:
    """The energy after each step. Brakes and chargers keep whatever would overfill the battery."""
    for k in range(start, end):
        energy_j[k + 1] = min(energy_j[k] - _spent_j(search, k), max(search.full_j, energy_j[k]))


@leaf_kernel
def _next_pin(search: Search, segment: _Segment, floor_j: Floats, level_j: float) -> tuple[int, float]:
    """The point at which the segment must touch the band and the energy there; -1 if it keeps within."""
    free = search.schedule.costate[segment.start] == 0.0
    ceiling_j = max(search.full_j, level_j)
    pin, pinned_j, worst_j, spilled, spilled_j = -1, 0.0, BREACH_J, -1, 0.0
    for k in range(segment.start, segment.end - 1):
        level_j -= _spent_j(search, k)
        if free and level_j > ceiling_j:
            if pin >= 0:
                break
            level_j, spilled, spilled_j = ceiling_j, k + 1, ceiling_j
        if floor_j[k] - level_j > worst_j:
            pin, pinned_j, worst_j = k + 1, floor_j[k], floor_j[k] - level_j
        elif level_j - ceiling_j > worst_j:
            pin, pinned_j, worst_j = k + 1, ceiling_j, level_j - ceiling_j
        ceiling_j = max(search.full_j, min(ceiling_j, level_j))  # From above soc.max, it can only fall.
    # A battery that overfills even when its energy is free is full there in every plan.
    return (spilled, spilled_j) if spilled >= 0 else (pin, pinned_j)


@leaf_kernel
def _path_at_costate(search: Search, costate: float, energy_j: Floats) -> None:
    whole = _Segment(integer(0), len(energy_j) - 1, 0.0, search.start.engine_on, search.start.dwell_s)
    _overspend_j(search, whole, costate, flag(True))
    energy_j[0] = search.start.energy_j
    walk(search, whole.start, whole.end, energy_j)


@leaf_kernel
def _plan_within(search: Search, floor_j: Floats, guess: float, scratch: _Scratch, energy_j: Floats) -> None:
    # The floor must be one that can be kept, whatever SOC the car has come to.
    _path_at_costate(search, HIGHEST_COSTATE, energy_j)
    for k in range(len(floor_j)):
        floor_j[k] = min(floor_j[k], energy_j[k + 1])
    pins, pinned_j, switch_costate = scratch.pins, scratch.pinned_j, search.schedule.switch_costate
    pins[0], pinned_j[0] = len(floor_j), floor_j[-1]
    start, depth, was_on, dwell_s = integer(0), 0, search.start.engine_on, search.start.dwell_s
    while depth >= 0:
        segment = _Segment(start, pins[depth], energy_j[start] - pinned_j[depth], was_on, dwell_s)
        _plan_segment(search, segment, guess, scratch)
        guess = switch_costate[start] if 0.0 < switch_costate[start] < HIGHEST_COSTATE else guess
        pin, pin_j = _next_pin(search, segment, floor_j, energy_j[start])
        if pin >= 0:
            depth += 1
            pins[depth], pinned_j[depth] = pin, pin_j
        else:
            walk(search, start, segment.end, energy_j)
            was_on, dwell_s, _ = _state_after(search, segment)
            start, depth = segment.end, depth - 1
