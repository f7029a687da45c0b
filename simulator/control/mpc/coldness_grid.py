"""The best schedule at given costates when the engine's coldness counts: a shortest path on a grid of it.

It ignores the SOC band and the dwell times, so it only proposes a schedule. But it is global in the coldness,
which matters most in winter, when a warm engine heats the cabin for nothing.
"""

from typing import NamedTuple

import numpy as np

from simulator.control.mpc.search import Search
from simulator.control.splits import MUST_REST, MUST_RUN, best_split
from simulator.plant.cabin import cabin_load_w
from simulator.plant.car import Car
from simulator.plant.warm_up import cooled
from simulator.support.arrays import Bools, Floats
from simulator.support.compiled import leaf_kernel

LEVELS = 32
# A warm engine that heats the cabin can be worth much of its fuel, but fuel must never look free.
LEAST_WEIGHT = 0.3
# An engine has been warmed up once its coldness is below this share of the air's. Being late costs this much
# for a unit of coldness.
WARMED_SHARE, LATE_J = 0.3, 5e7


class Road(NamedTuple):
    """By step: what the path depends on besides the splits."""

    parked_s: Floats
    cabin_soak: Floats
    assumed_cabin_w: Floats  # The load that the splits already hold.
    costate: Floats
    warmed_by: int  # The step at which the engine must have been warmed up; -1 for none.


class Proposal(NamedTuple):
    on: Bools
    fuel_weight: Floats
    bias_j: Floats
    drawn_j: Floats
    battery_w: Floats
    coldness: Floats


def propose(car: Car, search: Search, road: Road, coldness: float) -> Proposal:
    steps = len(road.costate)
    proposal = Proposal(np.empty(steps, bool), *np.empty((5, steps)))
    _shortest_path(car, search, road, coldness, np.zeros((steps + 1, 2, LEVELS), np.float32), proposal)
    return proposal


@leaf_kernel
def _cost_to_go(values_j: np.ndarray, k: int, on: int, level: float) -> tuple[float, float]:
    """The value between levels, and its rise from one level to the next."""
    below = min(max(int(level), 0), LEVELS - 2)
    rise_j = values_j[k, on, below + 1] - values_j[k, on, below]
    return values_j[k, on, below] + (level - below) * rise_j, rise_j


@leaf_kernel
def _shortest_path(
    car: Car, search: Search, road: Road, coldness: float, values_j: np.ndarray, proposal: Proposal
) -> None:
    """V(c, was on) = min over resting and running of fuel + start + λ·battery power + V'(c', is on).

    The first sweep works that out backwards at every level, and the second follows it from the true coldness.
    """
    splits, engine, steps = search.splits, car.warm_up, len(road.costate)
    per_unit, was_on = (LEVELS - 1) / engine.soaked, search.start.engine_on
    cooling = 1.0 - cooled(engine, 0.0, 1.0) / engine.soaked
    for sweep in range(2 * steps):
        backward = sweep < steps
        k = steps - 1 - sweep if backward else sweep - steps
        costate, offset_j = road.costate[k], values_j[k + 1, 0, 0]
        for level in range(LEVELS if backward else 1):
            cold = level / per_unit if backward else coldness
            if road.parked_s[k]:
                cold = cooled(engine, cold, road.parked_s[k])
            cabin_w, heat_w = cabin_load_w(car.cabin, road.cabin_soak[k], cold)
            drawn_j = cabin_w - road.assumed_cabin_w[k]
            rested = engine.soaked - (engine.soaked - cold) * cooling + heat_w / engine.heat_j
            rest_j = costate * splits.off_battery_w[k] + _cost_to_go(values_j, k + 1, 0, rested * per_unit)[0]

            adjoint_j = _cost_to_go(values_j, k + 1, 1, cold * per_unit)[1] * per_unit
            weight = max(1.0 + cold * (engine.extra_fuel - adjoint_j / engine.fuel_j), LEAST_WEIGHT)
            split = best_split(splits, k, costate, weight)
            warmed = cold * splits.fuel_w[split] / (engine.fuel_j + splits.fuel_w[split] / 2.0)
            ran = cold - warmed + heat_w / engine.heat_j
            run_j = splits.fuel_w[split] + engine.extra_fuel * engine.fuel_j * warmed
            run_j += costate * splits.battery_w[split] + _cost_to_go(values_j, k + 1, 1, ran * per_unit)[0]
            rest_j = np.inf if splits.forced[k] == MUST_RUN else rest_j
            run_j = np.inf if splits.forced[k] == MUST_REST else run_j

            start_j = search.switching.start_fuel_j
            if backward:
                # Only differences matter, and small numbers keep their digits.
                common_j = costate * drawn_j - offset_j
                if k == road.warmed_by:
                    common_j += LATE_J * max(cold - WARMED_SHARE * engine.soaked, 0.0)
                values_j[k, 0, level] = min(rest_j, run_j + start_j) + common_j
                values_j[k, 1, level] = min(rest_j, run_j) + common_j
                continue
            was_on = run_j + (0.0 if was_on else start_j) < rest_j
            proposal.coldness[k] = coldness = ran if was_on else rested
            proposal.on[k], proposal.fuel_weight[k], proposal.drawn_j[k] = was_on, weight, drawn_j
            proposal.bias_j[k] = -adjoint_j * (engine.soaked - cold) * (1.0 - cooling)
            proposal.battery_w[k] = drawn_j + (splits.battery_w[split] if was_on else splits.off_battery_w[k])
