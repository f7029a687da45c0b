"""The gears, given the costate: a shortest path over the gear, the engine's state and their dwell times.

Alternating this with the search for the costate is the iteration of Nüesch et al., Energies 7 (2014) 834.
"""

from typing import NamedTuple

import numpy as np

from simulator.control.mpc.outlook import Outlook
from simulator.control.mpc.schedule import FORCED_J, IMPOSED_J, Switching, Terms
from simulator.control.protocol import Observation
from simulator.control.splits import FREE, MUST_RUN, Splits, best_split, empty_splits, fill_step
from simulator.plant.battery import rated_discharge_w
from simulator.plant.car import Car, DwellTimes, dwell_after, engine_dwell_after
from simulator.plant.gearbox import is_usable
from simulator.plant.powertrain import Duty
from simulator.support.arrays import Bools, Floats, Ints
from simulator.support.compiled import leaf_kernel

# The number of states grows with the engine's dwell times, so longer ones are left to the engine's schedule.
LONGEST_DWELL_S = 8
# Even free energy should not be wasted, or it would not stay free.
LEAST_COSTATE = 0.5
UNUSABLE_J = 10 * FORCED_J


class GearCosts(NamedTuple):
    """The Hamiltonian of each step in each gear."""

    resting_j: Floats
    running_j: Floats
    forced: Ints
    costate: Floats  # By step, to count a shift's energy in.


class _Electrics(NamedTuple):
    load_w: Floats
    drop_per_w: Floats


class _Machine(NamedTuple):
    """The engine's states: off and then on, each with every dwell time that may be left."""

    on: Bools
    free: Bools
    following: Ints  # By state, and whether the engine then runs.


def gear_costs(
    car: Car, outlook: Outlook, electric_w: Floats, drop_per_w: Floats, terms: Terms, costate: Floats
) -> GearCosts:
    shape = (len(costate), len(car.gearbox.rad_per_m))
    costs = GearCosts(
        np.empty(shape), np.empty(shape), np.empty(shape, np.int8), np.maximum(costate, LEAST_COSTATE)
    )
    _fill_costs(car, outlook, _Electrics(electric_w, drop_per_w), terms, empty_splits(1), costs)
    return costs


def cheapest_gears(costs: GearCosts, switching: Switching, now: Observation, shift_j: float) -> Ints:
    """The gear of each step, with `shift_j` of battery energy counted for each shift."""
    on_s, off_s = (min(each, LONGEST_DWELL_S) for each in switching.dwell[:2])
    dwell = DwellTimes(on_s, off_s, switching.dwell.gear_s)
    states = [(on, left_s) for on in (False, True) for left_s in range(on_s if on else off_s)]
    machine = _Machine(
        on=np.array([on for on, _ in states]),
        free=np.array([left_s == 0 for _, left_s in states]),
        following=np.array(
            [
                [states.index((runs, engine_dwell_after(dwell, left_s, on, runs))) for runs in (False, True)]
                for on, left_s in states
            ]
        ),
    )
    state = states.index((now.engine_on, min(now.engine_held_s, (on_s if now.engine_on else off_s) - 1)))
    steps, gears = costs.forced.shape
    shape = (gears, dwell.gear_s, len(states))
    policy = (np.empty((steps, *shape), bool), np.empty((steps, gears, len(states)), np.int8))
    chosen = np.empty(steps, np.int64)
    start = (now.last_gear, now.gear_held_s, state)
    _shortest_path(
        costs, machine, switching.start_fuel_j, shift_j, start, np.zeros((2, *shape)), policy, chosen
    )
    return chosen


@leaf_kernel
def _fill_costs(
    car: Car, outlook: Outlook, electrics: _Electrics, terms: Terms, splits: Splits, costs: GearCosts
) -> None:
    train, box = car.powertrain, car.gearbox
    for k in range(len(outlook.demand_w)):
        speed_mps, demand_w, costate = outlook.speed_mps[k], outlook.demand_w[k], costs.costate[k]
        load_w, drop = electrics.load_w[k], electrics.drop_per_w[k]
        supply_w = rated_discharge_w(train.battery, drop) - load_w - box.shift_loss_j
        for gear in range(1, len(box.rad_per_m)):
            duty = Duty(speed_mps * box.rad_per_m[gear], demand_w, load_w, drop)
            if not is_usable(box, train, gear, speed_mps, demand_w, supply_w):
                # If no gear will do, the lowest that does not overspeed comes nearest.
                excess = (
                    duty.speed_rad_s / box.most_rad_s if duty.speed_rad_s > box.most_rad_s else gear / 100
                )
                costs.resting_j[k, gear] = costs.running_j[k, gear] = UNUSABLE_J * (1.0 + excess)
                costs.forced[k, gear] = MUST_RUN
                continue
            fill_step(train, duty, outlook.in_zone[k], splits, 0)
            split = best_split(splits, 0, costate, terms.fuel_weight[k])
            running_j = terms.fuel_weight[k] * splits.fuel_w[split] + costate * splits.battery_w[split]
            costs.running_j[k, gear] = running_j + terms.bias_j[k] + IMPOSED_J * outlook.in_zone[k]
            costs.resting_j[k, gear], costs.forced[k, gear] = (
                costate * splits.off_battery_w[0],
                splits.forced[0],
            )


@leaf_kernel
def _shortest_path(
    costs: GearCosts,
    machine: _Machine,
    start_fuel_j: float,
    shift_j: float,
    start: tuple[int, int, int],
    values_j: Floats,
    policy: tuple[Bools, np.ndarray],
    chosen: Ints,
) -> None:
    """Bellman's recursion over the gear g, its dwell time d and the engine's state e:

    Q(g, d, e) = min over on and off of  H(g, on) + start + V'(g, d, e')
    V(g, d, e) = Q(g, d − 1, e) while d > 0,  else min(Q(g, 0, e),  λ·shift + min over h of Q(h, D − 1, e))
    """
    to_go_j, engaged_j, (runs, next_gear) = values_j[0], values_j[1], policy
    gears, gear_s, states = to_go_j.shape
    for k in range(len(chosen) - 1, -1, -1):
        for state in range(states):
            resting, running = machine.following[state, 0], machine.following[state, 1]
            shifted_j, target = np.inf, 1
            for gear in range(1, gears):
                forced, was_on = costs.forced[k, gear], machine.on[state]
                rest_j = costs.resting_j[k, gear]
                run_j = costs.running_j[k, gear] + (0.0 if was_on else start_fuel_j)
                if forced != FREE or not machine.free[state]:
                    must_run = was_on if forced == FREE else forced == MUST_RUN
                    rest_j, run_j = (np.inf, run_j) if must_run else (rest_j, np.inf)
                for left_s in range(gear_s):
                    off_j, on_j = (
                        rest_j + to_go_j[gear, left_s, resting],
                        run_j + to_go_j[gear, left_s, running],
                    )
                    engaged_j[gear, left_s, state], runs[k, gear, left_s, state] = (
                        min(off_j, on_j),
                        on_j < off_j,
                    )
                if engaged_j[gear, gear_s - 1, state] < shifted_j:
                    shifted_j, target = engaged_j[gear, gear_s - 1, state], gear
            shifted_j += costs.costate[k] * shift_j
            next_gear[k, 0, state] = target
            for gear in range(1, gears):
                next_gear[k, gear, state] = gear if engaged_j[gear, 0, state] <= shifted_j else target
                engaged_j[0, 0, state] = shifted_j
        for gear in range(1, gears):
            for state in range(states):
                shifted_j = engaged_j[0, 0, state]
                to_go_j[gear, 0, state] = min(engaged_j[gear, 0, state], shifted_j)
                for left_s in range(1, gear_s):
                    # The plant cuts the dwell time short in a gear that has become unusable.
                    to_go_j[gear, left_s, state] = min(
                        engaged_j[gear, left_s - 1, state], shifted_j + FORCED_J
                    )

    gear, left_s, state = start
    for k in range(len(chosen)):
        before = gear
        if left_s == 0 or costs.resting_j[k, gear] >= UNUSABLE_J:
            gear = next_gear[k, gear, state]
        left_s = dwell_after(left_s, gear != before and before != 0, gear_s)
        chosen[k], state = gear, machine.following[state, 1 if runs[k, gear, left_s, state] else 0]
