"""When the engine runs, given a price for battery energy: a shortest path over on and off."""

from typing import NamedTuple

import numpy as np

from simulator.control.options import Options, best_split
from simulator.support.arrays import Bools, Floats, Ints
from simulator.support.compiled import leaf_kernel

# Rewards that outweigh any fuel: for following a heuristic schedule, and for running when power demands it.
HEURISTIC_J, NEEDED_J = 1e7, 1e8


class Switching(NamedTuple):
    start_fuel_j: float
    min_on_s: int
    min_off_s: int


class Schedule(NamedTuple):
    """A plan for each step, and the costs to go that it came from. A stretch of it can be planned again
    alone: the costs beyond the stretch then tell it how to end."""

    on: Bools
    split: Ints  # Into the options; kept for every step, on or not.
    price: Floats  # That chose the splits.
    switch_price: Floats  # That chose when to run. The splits' price may differ, to spend the energy exactly.
    bias_j: Floats  # Added to the cost of running.
    running_j: Floats  # The cost of running, less that of resting, summed from here to the end.
    after_on_j: Floats  # The least cost from here, for an engine that is on and free to stop.
    after_off_j: Floats


def new_schedule(options: Options, switching: Switching, heuristic_on: Bools | None) -> Schedule:
    steps = len(options.needs_engine)
    bias_j = np.where(options.needs_engine, -NEEDED_J, 0.0)
    if heuristic_on is not None:
        bias_j += np.where(heuristic_on, -HEURISTIC_J, HEURISTIC_J)
    price, switch_price = np.zeros(steps), np.zeros(steps)
    costs_j = np.zeros((3, steps + max(switching.min_on_s, switching.min_off_s)))
    return Schedule(np.zeros(steps, bool), np.zeros(steps, np.int64), price, switch_price, bias_j, *costs_j)


@leaf_kernel
def switch_engine(
    options: Options, switching: Switching, schedule: Schedule, start: int, end: int, on: bool, held_s: int
) -> None:
    """The cheapest schedule from `start` to `end` at the schedule's prices, from the engine's given state.

    With c the cost fuel + λ·u of running less that of resting, S a start, and L the least times:
        on[k]  = min(c[k] + on[k+1],  off[k+L_off])
        off[k] = min(off[k+1],  S + c[k] + … + c[k+L_on−1] + on[k+L_on])
    """
    start_fuel_j, min_on_s, min_off_s = switching
    first, next_price, fuel_w, battery_w = (
        options.first,
        options.next_price,
        options.fuel_w,
        options.battery_w,
    )
    is_on, splits, prices, switch_prices, bias_j, running_j, after_on_j, after_off_j = schedule
    for k in range(end - 1, start - 1, -1):
        switch_prices[k] = prices[k]
        splits[k] = split = best_split(first, next_price, k, prices[k])
        cost_j = fuel_w[split] + prices[k] * (battery_w[split] - options.off_battery_w[k]) + bias_j[k]
        running_j[k] = cost_j + running_j[k + 1]
        starting_j = start_fuel_j + running_j[k] - running_j[k + min_on_s] + after_on_j[k + min_on_s]
        after_on_j[k] = min(cost_j + after_on_j[k + 1], after_off_j[k + min_off_s])
        after_off_j[k] = min(after_off_j[k + 1], starting_j)
    for k in range(start, end):
        if on:
            switch = held_s == 0 and after_on_j[k] == after_off_j[k + min_off_s]
        else:
            switch = options.needs_engine[k] or (held_s == 0 and after_off_j[k] < after_off_j[k + 1])
        if switch and not (on and options.needs_engine[k]):
            on = not on
            held_s = min_on_s if on else min_off_s
        is_on[k], held_s = on, max(held_s - 1, 0)
