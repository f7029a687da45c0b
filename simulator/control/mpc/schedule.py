"""When the engine runs, given the costate: a shortest path over on and off."""

from typing import NamedTuple

import numpy as np

from simulator.control.splits import FREE, MUST_RUN, Splits, best_split
from simulator.plant.car import DwellTimes, engine_dwell_after
from simulator.support.arrays import Bools, Floats, Ints
from simulator.support.compiled import leaf_kernel

# Costs that outweigh any fuel: of leaving a schedule that is imposed, and of defying the plant.
IMPOSED_J, FORCED_J = 1e7, 1e8


class Switching(NamedTuple):
    start_fuel_j: float
    dwell: DwellTimes


class Terms(NamedTuple):
    """What each step's cost has besides its split: w·fuel + λ·(battery power + drawn) + bias if running."""

    fuel_weight: Floats
    bias_j: Floats
    drawn_j: Floats  # From the battery, whatever is chosen. A charger makes it negative.


class Schedule(NamedTuple):
    """A plan for each step, and the costs to go that it came from. A segment of it can be planned again
    alone: the costs beyond the segment then tell it how to end."""

    terms: Terms
    on: Bools
    split: Ints  # Kept for every step, on or not.
    costate: Floats  # That chose the splits.
    switch_costate: Floats  # That chose when to run. The splits' may differ, to spend the energy exactly.
    running_j: Floats  # The cost of running, less that of resting, summed from here to the end.
    after_on_j: Floats  # The least cost from here, for an engine that is on and free to stop.
    after_off_j: Floats


def new_schedule(splits: Splits, switching: Switching, terms: Terms) -> Schedule:
    steps = len(splits.forced)
    running_j, after_on_j, after_off_j = np.zeros((3, steps + max(switching.dwell)))
    return Schedule(
        terms=terms._replace(bias_j=terms.bias_j - FORCED_J * splits.forced),
        on=np.zeros(steps, bool),
        split=np.zeros(steps, np.int64),
        costate=np.zeros(steps),
        switch_costate=np.zeros(steps),
        running_j=running_j,
        after_on_j=after_on_j,
        after_off_j=after_off_j,
    )


@leaf_kernel
def switch_engine(
    splits: Splits, switching: Switching, schedule: Schedule, start: int, end: int, on: bool, dwell_s: int
) -> None:
    """The cheapest schedule from `start` to `end` at the schedule's costates, from the engine's given state.

    With c the Hamiltonian of running less that of resting, S a start, and L the dwell times:
        on[k]  = min(c[k] + on[k+1],  off[k+L_off])
        off[k] = min(off[k+1],  S + c[k] + … + c[k+L_on−1] + on[k+L_on])
    """
    on_s, off_s, terms = switching.dwell.on_s, switching.dwell.off_s, schedule.terms
    running_j, after_on_j, after_off_j = schedule.running_j, schedule.after_on_j, schedule.after_off_j
    for k in range(end - 1, start - 1, -1):
        schedule.switch_costate[k] = costate = schedule.costate[k]
        schedule.split[k] = split = best_split(splits, k, costate, terms.fuel_weight[k])
        cost_j = terms.fuel_weight[k] * splits.fuel_w[split] + terms.bias_j[k]
        cost_j += costate * (splits.battery_w[split] - splits.off_battery_w[k])
        running_j[k] = cost_j + running_j[k + 1]
        starting_j = switching.start_fuel_j + running_j[k] - running_j[k + on_s] + after_on_j[k + on_s]
        after_on_j[k] = min(cost_j + after_on_j[k + 1], after_off_j[k + off_s])
        after_off_j[k] = min(after_off_j[k + 1], starting_j)
    for k in range(start, end):
        was_on = on
        if splits.forced[k] != FREE:
            on = splits.forced[k] == MUST_RUN
        elif dwell_s == 0:
            on = after_on_j[k] < after_off_j[k + off_s] if on else after_off_j[k] < after_off_j[k + 1]
        schedule.on[k], dwell_s = on, engine_dwell_after(switching.dwell, dwell_s, was_on, on)
