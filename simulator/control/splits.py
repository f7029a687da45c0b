"""A controller's model of each step: its draw with the engine off, and the candidate splits with it on."""

from typing import NamedTuple

import numpy as np

from simulator.plant.battery import chemical_w, rated_discharge_w
from simulator.plant.maps import bracket, input_w, next_input_w
from simulator.plant.powertrain import Duty, Powertrain, driven_w, machine_limits
from simulator.support.arrays import Bools, Floats, Ints
from simulator.support.compiled import integer, leaf_kernel

# Finer maps are thinned to about this many torques each.
MOST_TORQUES = 48
MOST_SPLITS = 2 * MOST_TORQUES + 2
# Electric steps are taken to draw this much more than they do. A plan that touches the lower limit then stays
# feasible when the voltage turns out a little different.
CAUTION_W = 1.0
# What the plant does with the engine, whatever the command.
FREE, MUST_RUN, MUST_REST = 0, 1, -1


class Duties(NamedTuple):
    """The plant's Duty for each step, and whether the step is in a zero-emission zone."""

    speed_rad_s: Floats
    demand_w: Floats
    electric_w: Floats
    drop_per_w: Floats
    in_zone: Bools


class Splits(NamedTuple):
    """For step k, the splits first[k] up to first[k + 1]: the corners of the lower convex hull of fuel
    against battery power, from least fuel to most. At any costate, one of them is best."""

    first: Ints
    engine_w: Floats
    motor_w: Floats
    battery_w: Floats
    fuel_w: Floats
    next_costate: Floats  # Above this costate the next split is better.
    off_motor_w: Floats  # By step, from here on.
    off_battery_w: Floats
    forced: Ints


def empty_splits(steps: int) -> Splits:
    by_split, by_step = np.empty((5, steps * MOST_SPLITS)), np.empty((2, steps))
    return Splits(np.zeros(steps + 1, np.int64), *by_split, *by_step, np.empty(steps, np.int64))  # type: ignore[call-arg]


def candidate_splits(car: Powertrain, duties: Duties) -> Splits:
    splits = empty_splits(len(duties.demand_w))
    _fill_steps(car, duties, splits)
    return splits


@leaf_kernel
def _fill_steps(car: Powertrain, duties: Duties, splits: Splits) -> None:
    for k in range(len(duties.demand_w)):
        duty = Duty(duties.speed_rad_s[k], duties.demand_w[k], duties.electric_w[k], duties.drop_per_w[k])
        fill_step(car, duty, duties.in_zone[k], splits, k)


@leaf_kernel
def fill_step(car: Powertrain, duty: Duty, in_zone: bool, splits: Splits, k: int) -> None:
    """Works out step k, whose splits start at first[k].

    The maps are linear between their torques, so only the engine powers that put either machine on one of
    those are tried. They are taken in rising order, and Andrew's monotone chain keeps the hull.
    """
    speed, demand_w, drop = duty.speed_rad_s, driven_w(duty.demand_w, car.regen_share), duty.drop_per_w
    limits = machine_limits(
        car,
        speed,
        -car.battery.max_charge_w - duty.electric_w,
        rated_discharge_w(car.battery, drop) - duty.electric_w,
    )
    least_w, most_w = limits.motor_least_w, limits.motor_most_w
    splits.off_motor_w[k] = min(max(demand_w, least_w), most_w)
    off_w = input_w(car.motor, limits.motor_rad_s, splits.off_motor_w[k]) + duty.electric_w
    splits.off_battery_w[k] = chemical_w(off_w, drop) + CAUTION_W
    needed = demand_w > most_w and limits.engine_most_w > 0.0
    splits.forced[k] = MUST_RUN if needed else MUST_REST if in_zone else FREE

    engine_most_w = limits.engine_most_w if needed or speed >= car.least_rad_s else 0.0
    engine_w = min(max(demand_w - most_w, 0.0), engine_most_w)
    highest_w = engine_w if in_zone else min(demand_w - least_w, engine_most_w)
    engine_nm, motor_nm = car.engine.torque_nm, car.motor.torque_nm
    up, down = 0, len(motor_nm) - 1
    engine_at, engine_column = bracket(car.engine.speed_rad_s, limits.engine_rad_s), integer(0)
    motor_at, motor_column = bracket(car.motor.speed_rad_s, limits.motor_rad_s), down - 1
    engine_nm_per_w = 1.0 / (limits.engine_rad_s * limits.coupled_share) if highest_w > 0.0 else 0.0
    motor_nm_per_w = 1.0 / limits.motor_rad_s if limits.motor_rad_s > 0.0 else 0.0
    first = end = splits.first[k]
    while True:
        motor_w = min(max(demand_w - engine_w, least_w), most_w)
        motor_column, input_to_motor_w = next_input_w(
            car.motor, motor_at, motor_column, motor_w * motor_nm_per_w
        )
        engine_column, fuel_w = next_input_w(car.engine, engine_at, engine_column, engine_w * engine_nm_per_w)
        battery_w = chemical_w(input_to_motor_w + duty.electric_w, drop)
        if end == first or battery_w < splits.battery_w[end - 1]:
            while end > first:
                slope = (fuel_w - splits.fuel_w[end - 1]) / (splits.battery_w[end - 1] - battery_w)
                splits.next_costate[end - 1] = slope
                if end == first + 1 or slope > splits.next_costate[end - 2]:
                    break
                end -= 1
            splits.engine_w[end], splits.motor_w[end] = engine_w, motor_w
            splits.battery_w[end], splits.fuel_w[end], splits.next_costate[end] = battery_w, fuel_w, np.inf
            end += 1
        if engine_w >= highest_w:
            break
        while up < len(engine_nm) and engine_nm[up] * speed <= engine_w:
            up += 1 + len(engine_nm) // MOST_TORQUES
        while down >= 0 and demand_w - motor_nm[down] * speed <= engine_w:
            down -= 1 + len(motor_nm) // MOST_TORQUES
        by_engine_w = engine_nm[up] * speed if up < len(engine_nm) else highest_w
        by_motor_w = demand_w - motor_nm[down] * speed if down >= 0 else highest_w
        engine_w = min(by_engine_w, by_motor_w, highest_w)
    splits.first[k + 1] = end


@leaf_kernel
def best_split(splits: Splits, k: int, costate: float, fuel_weight: float) -> int:
    """The split of step k with the least Hamiltonian, w·fuel + λ·battery power."""
    split = splits.first[k]
    while splits.next_costate[split] * fuel_weight < costate:
        split += 1
    return split
