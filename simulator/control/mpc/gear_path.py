"""The gears, given the costate: a shortest path over the gear, the engine's state and their dwell times."""

from typing import NamedTuple

import numpy as np

from simulator.control.mpc.outlook import Outlook
from simulator.control.mpc.schedule import FORCED_J, IMPOSED_J, Switching, Terms
from simulator.control.protocol import Observation
from simulator.control.splits import FREE, MUST_REST, MUST_RUN, Splits, best_split, empty_splits, fill_step
from simulator.plant.battery import rated_discharge_w
from simulator.plant.car import Car, DwellTimes, dwell_after, engine_dwell_after
from simulator.plant.gearbox import is_usable
from simulator.plant.powertrain import Duty
from simulator.support.arrays import Bools, Floats, Ints
from simulator.support.compiled import leaf_kernel

# The states grow with the engine's dwell times. These are cut short, but not below the second figure, if all
# the steps together would have more states than the first.
MOST_STATES, KEPT_DWELL_S = 50_000_000, 8
# Each step keeps its best splits at these multiples of the expected costate, and no others.
NEARBY = (0.9, 1.0, 1.1)
UNUSABLE_J = 10 * FORCED_J


class GearCosts(NamedTuple):
    """By step, gear and choice: first the engine at rest, and then the NEARBY splits."""

    fuel_j: Floats  # With its weight and bias.
    battery_w: Floats
    forced: Ints  # By step and gear.


class Prices(NamedTuple):
    costate: Floats
    bias_j: Floats  # On running.
    shift_j: float  # The battery energy that is counted for a shift.


class GearPath(NamedTuple):
    gear: Ints
    on: Bools
    battery_w: Floats  # Shifts left out.


class Steps(NamedTuple):
    """What the costs depend on besides the outlook."""

    load_w: Floats
    drop_per_w: Floats
    terms: Terms
    costate: Floats
    threshold_w: float  # The demand above which a heuristic runs the engine; NaN if the planner decides.


class _Machine(NamedTuple):
    """The engine's states: off and then on, each with every dwell time that may be left."""

    on: Bools
    free: Bools
    following: Ints  # By state, and whether the engine then runs.
    start_fuel_j: float


def gear_costs(car: Car, outlook: Outlook, steps: Steps) -> GearCosts:
    shape = (len(outlook.demand_w), len(car.gearbox.rad_per_m))
    fuel_j, battery_w = np.zeros((2, *shape, 1 + len(NEARBY)))
    costs = GearCosts(fuel_j, battery_w, np.empty(shape, np.int8))
    _fill_costs(car, outlook, steps, empty_splits(1), costs)
    return costs


def cheapest_gears(costs: GearCosts, switching: Switching, now: Observation, prices: Prices) -> GearPath:
    longest_s = max(MOST_STATES // (2 * costs.forced.size * switching.dwell.gear_s), KEPT_DWELL_S)
    on_s, off_s = (min(each, longest_s) for each in switching.dwell[:2])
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
        start_fuel_j=switching.start_fuel_j,
    )
    state = states.index((now.engine_on, min(now.engine_held_s, (on_s if now.engine_on else off_s) - 1)))
    steps, gears = costs.forced.shape
    shape = (gears, dwell.gear_s, len(states))
    policy = (np.empty((steps, *shape), bool), np.empty((steps, gears, len(states)), np.int8))
    path = GearPath(np.empty(steps, np.int64), np.empty(steps, bool), np.empty(steps))
    start, values_j = (now.last_gear, now.gear_held_s, state), np.zeros((2, *shape))
    _shortest_path(costs, machine, prices, start, values_j, policy, path)
    return path


@leaf_kernel
def _fill_costs(car: Car, outlook: Outlook, steps: Steps, splits: Splits, costs: GearCosts) -> None:
    train, box, terms = car.powertrain, car.gearbox, steps.terms
    for k in range(len(outlook.demand_w)):
        speed_mps, demand_w, weight = outlook.speed_mps[k], outlook.demand_w[k], terms.fuel_weight[k]
        load_w, drop = steps.load_w[k], steps.drop_per_w[k]
        supply_w = rated_discharge_w(train.battery, drop) - load_w - box.shift_loss_j
        for gear in range(1, len(box.rad_per_m)):
            duty = Duty(speed_mps * box.rad_per_m[gear], demand_w, load_w, drop)
            if not is_usable(box, train, gear, speed_mps, demand_w, supply_w):
                # If no gear will do, the lowest that does not overspeed comes nearest.
                excess = (
                    duty.speed_rad_s / box.most_rad_s if duty.speed_rad_s > box.most_rad_s else gear / 100
                )
                for choice in range(1 + len(NEARBY)):
                    costs.fuel_j[k, gear, choice] = UNUSABLE_J * (1.0 + excess)
                costs.forced[k, gear] = MUST_RUN
                continue
            fill_step(train, duty, outlook.in_zone[k], splits, 0)
            costs.battery_w[k, gear, 0], costs.forced[k, gear] = splits.off_battery_w[0], splits.forced[0]
            if splits.forced[0] == FREE and not np.isnan(steps.threshold_w):
                wanted = duty.speed_rad_s >= train.least_rad_s and demand_w > steps.threshold_w
                costs.forced[k, gear] = MUST_RUN if wanted else MUST_REST
            bias_j = terms.bias_j[k] + IMPOSED_J * outlook.in_zone[k]
            for near in range(len(NEARBY)):
                split = best_split(splits, 0, NEARBY[near] * steps.costate[k], weight)
                costs.fuel_j[k, gear, 1 + near] = weight * splits.fuel_w[split] + bias_j
                costs.battery_w[k, gear, 1 + near] = splits.battery_w[split]


@leaf_kernel
def _running(costs: GearCosts, k: int, gear: int, costate: float) -> tuple[float, float]:
    """The least Hamiltonian with the engine on, and the battery power there."""
    least_j, battery_w = np.inf, 0.0
    for choice in range(1, 1 + len(NEARBY)):
        cost_j = costs.fuel_j[k, gear, choice] + costate * costs.battery_w[k, gear, choice]
        if cost_j < least_j:
            least_j, battery_w = cost_j, costs.battery_w[k, gear, choice]
    return least_j, battery_w


@leaf_kernel
def _shortest_path(
    costs: GearCosts,
    machine: _Machine,
    prices: Prices,
    start: tuple[int, int, int],
    values_j: Floats,
    policy: tuple[Bools, np.ndarray],
    path: GearPath,
) -> None:
    """Bellman's recursion over the gear g, its dwell time d and the engine's state e:

    Q(g, d, e) = min over on and off of  H(g, on) + start + V'(g, d, e')
    V(g, d, e) = Q(g, d − 1, e) while d > 0,  else min(Q(g, 0, e),  λ·shift + min over h of Q(h, D − 1, e))
    """
    to_go_j, engaged_j, (runs, next_gear) = values_j[0], values_j[1], policy
    (gears, gear_s, states), (costate, bias_j, shift_j) = to_go_j.shape, prices
    for k in range(len(costate) - 1, -1, -1):
        for gear in range(1, gears):
            resting_j = costs.fuel_j[k, gear, 0] + costate[k] * costs.battery_w[k, gear, 0]
            running_j, forced = _running(costs, k, gear, costate[k])[0] + bias_j[k], costs.forced[k, gear]
            for state in range(states):
                resting, running = machine.following[state, 0], machine.following[state, 1]
                was_on = machine.on[state]
                rest_j, run_j = resting_j, running_j + (0.0 if was_on else machine.start_fuel_j)
                if forced != FREE or not machine.free[state]:
                    must_run = was_on if forced == FREE else forced == MUST_RUN
                    rest_j, run_j = (np.inf, run_j) if must_run else (rest_j, np.inf)
                for left_s in range(gear_s):
                    off_j = rest_j + to_go_j[gear, left_s, resting]
                    on_j = run_j + to_go_j[gear, left_s, running]
                    engaged_j[gear, left_s, state] = min(off_j, on_j)
                    runs[k, gear, left_s, state] = on_j < off_j
        for state in range(states):
            shifted_j, target = np.inf, 1
            for gear in range(1, gears):
                if engaged_j[gear, gear_s - 1, state] < shifted_j:
                    shifted_j, target = engaged_j[gear, gear_s - 1, state], gear
            shifted_j += costate[k] * shift_j
            next_gear[k, 0, state] = target
            for gear in range(1, gears):
                kept_j = engaged_j[gear, 0, state]
                next_gear[k, gear, state] = gear if kept_j <= shifted_j else target
                to_go_j[gear, 0, state] = min(kept_j, shifted_j)
                for left_s in range(1, gear_s):
                    # The plant cuts the dwell time short in a gear that has become unusable.
                    kept_j = engaged_j[gear, left_s - 1, state]
                    to_go_j[gear, left_s, state] = min(kept_j, shifted_j + FORCED_J)

    gear, left_s, state = start
    for k in range(len(costate)):
        before = gear
        if left_s == 0 or costs.fuel_j[k, gear, 0] >= UNUSABLE_J:
            gear = next_gear[k, gear, state]
        left_s = dwell_after(left_s, gear != before and before != 0, gear_s)
        path.on[k] = on = runs[k, gear, left_s, state]
        path.gear[k], state = gear, machine.following[state, 1 if on else 0]
        path.battery_w[k] = _running(costs, k, gear, costate[k])[1] if on else costs.battery_w[k, gear, 0]
