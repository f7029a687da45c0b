"""Chooses the gears: shoots for the costate at which the cheapest gears spend what a draft plan does.

Alternating this with the engine's schedule is the iteration of Nüesch et al., Energies 7 (2014) 834. The
draft's own costate will not do: fixed gears resist a change in it, so it swings from one pass to the next.
"""

from typing import NamedTuple

import numpy as np

from simulator.control.model import shift_penalty_j
from simulator.control.mpc.gear_path import GearCosts, GearPath, Prices, cheapest_gears
from simulator.control.mpc.schedule import IMPOSED_J, Switching
from simulator.control.mpc.search import HIGHEST_COSTATE
from simulator.control.protocol import Observation
from simulator.plant.car import Car
from simulator.support.arrays import Bools, Floats, Ints

# Even free energy should not be wasted, or it would not stay free.
LEAST_COSTATE = 0.5
# Shooting stops when each segment's energy is this near, or its bracket this narrow, or after so many shots.
NEAR_J, NARROW, MOST_SHOTS = 30e3, 0.004, 12
# The first stride takes it that this rise of the costate would save a segment's whole use of the battery.
COSTATE_SPAN = 0.5
# While the plan shifts more often than the rule, the penalty on a shift rises by this factor, so many times.
DEARER_SHIFT, MOST_RAISES = 1.3, 20


class Aim(NamedTuple):
    starts: Ints  # Of the segments, each of which has one costate.
    spent_w: Floats  # Each segment should spend the sum of these.
    guess: Floats  # At the costate, by step.


def shifts(gears: Ints, now: Observation) -> Ints:
    return (np.diff(gears, prepend=now.last_gear or gears[0]) != 0).astype(np.int64)


def gears_spending(
    car: Car, now: Observation, costs: GearCosts, aim: Aim, most_shifts: float
) -> tuple[Ints, Floats]:
    """The gears and their costate."""
    shift_j = shift_penalty_j(car)
    for _ in range(MOST_RAISES):
        gears, costate = _shoot(car, now, costs, aim, shift_j)
        if shifts(gears, now).sum() <= most_shifts:
            break
        aim, shift_j = aim._replace(guess=costate), shift_j * DEARER_SHIFT
    return gears, costate


def _shoot(car: Car, now: Observation, costs: GearCosts, aim: Aim, shift_j: float) -> tuple[Ints, Floats]:
    """Bracket expansion and then bisection, for all the segments at once."""
    starts, switching = aim.starts, Switching(car.powertrain.start_fuel_j, car.dwell)
    lengths = np.diff(starts, append=len(aim.guess))

    def path_at(costate: Floats, bias_j: Floats) -> GearPath:
        path = cheapest_gears(costs, switching, now, Prices(costate.repeat(lengths), bias_j, shift_j))
        return path._replace(battery_w=path.battery_w + car.gearbox.shift_loss_j * shifts(path.gear, now))

    costate = np.clip(np.add.reduceat(aim.guess, starts) / lengths, LEAST_COSTATE, HIGHEST_COSTATE)
    low, high = np.full((2, len(starts)), [[-np.inf], [np.inf]])
    used_j, bias_j = np.add.reduceat(np.abs(aim.spent_w), starts) + NEAR_J, np.zeros(len(aim.guess))
    path = thrifty = eager = path_at(costate, bias_j)
    for shot in range(MOST_SHOTS):
        over_j = np.add.reduceat(path.battery_w - aim.spent_w, starts)
        over = over_j > 0
        low, high = np.where(over, costate, low), np.where(over, high, costate)
        thrifty, eager = (
            _either(over.repeat(lengths), path, thrifty),
            _either(over.repeat(lengths), eager, path),
        )
        met = (np.abs(over_j) < NEAR_J) | (high <= LEAST_COSTATE) | (low >= HIGHEST_COSTATE)
        done = met | (high - low < NARROW)
        if done.all():
            break
        expanded = costate + 2**shot * COSTATE_SPAN * over_j / used_j
        moved = np.where(np.isfinite(high - low), (low + high) / 2, expanded)
        costate = np.where(done, costate, moved.clip(LEAST_COSTATE, HIGHEST_COSTATE))
        path = path_at(costate, bias_j)

    # At the critical costate whole runs of the engine come or go. Keep as much of them as the energy needs.
    for start, length in zip(starts[done & ~met], lengths[done & ~met], strict=True):
        part = slice(start, start + length)
        saved_j = np.cumsum(thrifty.battery_w[part] - eager.battery_w[part])
        cut = np.argmax(saved_j >= (thrifty.battery_w[part] - aim.spent_w[part]).sum())
        on = np.where(np.arange(length) <= cut, eager.on[part], thrifty.on[part])
        bias_j[part] = np.where(on, -IMPOSED_J, IMPOSED_J)
    return (path_at(costate, bias_j) if bias_j.any() else path).gear, costate.repeat(lengths)


def _either(first: Bools, one: GearPath, other: GearPath) -> GearPath:
    return GearPath(*(np.where(first, a, b) for a, b in zip(one, other, strict=True)))
