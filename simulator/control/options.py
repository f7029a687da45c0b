"""The controller's model of each step: what it takes with the engine off, and the best splits with it on."""

from typing import NamedTuple

import numpy as np

from simulator.plant.battery import chemical_w
from simulator.plant.maps import input_w, max_shaft_w, motor_shaft_w, turning_rad_s
from simulator.plant.powertrain import Powertrain, driven_w
from simulator.support.arrays import Bools, Floats, Ints
from simulator.support.compiled import kernel, leaf_kernel

# Finer maps are thinned to about this many torques each.
MOST_TORQUES = 24
MOST_SPLITS = 2 * MOST_TORQUES + 2
# Electric steps are taken to draw this much more than they do. A plan that touches the lower limit then stays
# feasible when the voltage turns out a little different.
CAUTION_W = 1.0


class Options(NamedTuple):
    """For step k, the splits first[k] up to first[k + 1]: the corners of the lower convex hull of fuel
    against battery power, from least fuel to most. At any price of battery energy, one of them is best."""

    first: Ints
    engine_w: Floats
    motor_w: Floats
    battery_w: Floats
    fuel_w: Floats
    next_price: Floats  # Above this price the next split is better.
    off_motor_w: Floats  # By step, from here on.
    off_battery_w: Floats
    needs_engine: Bools


@kernel
def step_options(car: Powertrain, speed_rad_s: Floats, demand_w: Floats, drop_per_w: Floats) -> Options:
    """The options at each step. The maps are linear between their torques, so only those are tried."""
    steps = len(demand_w)
    first = np.zeros(steps + 1, np.int64)
    engine_w, motor_w, battery_w, fuel_w, next_price = np.empty((5, steps * MOST_SPLITS))
    off_motor_w, off_battery_w = np.empty(steps), np.empty(steps)
    needs_engine = np.zeros(steps, np.bool_)
    engine, motor, tried_w = car.engine, car.motor, np.empty(MOST_SPLITS)
    for k in range(steps):
        speed, demand, drop = speed_rad_s[k], driven_w(demand_w[k], car.regen_share), drop_per_w[k]
        motor_speed = turning_rad_s(motor, speed)
        most_w = motor_shaft_w(motor, speed, car.battery.max_discharge_w - car.auxiliary_w)
        least_w = motor_shaft_w(motor, speed, -car.battery.max_charge_w - car.auxiliary_w)
        off_motor_w[k] = min(max(demand, least_w), most_w)
        off_battery_w[k] = (
            chemical_w(input_w(motor, motor_speed, off_motor_w[k]) + car.auxiliary_w, drop) + CAUTION_W
        )

        engine_speed = max(turning_rad_s(engine, speed), car.least_rad_s)
        engine_most_w = max_shaft_w(engine, max(speed, car.least_rad_s)) * speed / engine_speed
        needs_engine[k] = demand > most_w and engine_most_w > 0.0
        if speed < car.least_rad_s and not needs_engine[k]:
            engine_most_w = 0.0
        low_w = min(max(demand - most_w, 0.0), engine_most_w)
        high_w = max(min(demand - least_w, engine_most_w), low_w)
        tries = _engine_powers(engine.torque_nm, motor.torque_nm, speed, demand, low_w, high_w, tried_w)

        end = first[k]
        for shaft_w in tried_w[:tries]:
            split_w = min(max(demand - shaft_w, least_w), most_w)
            battery = chemical_w(input_w(motor, motor_speed, split_w) + car.auxiliary_w, drop)
            fuel = input_w(engine, engine_speed, shaft_w * engine_speed / speed if shaft_w > 0.0 else 0.0)
            if end > first[k] and battery >= battery_w[end - 1]:
                continue
            while end > first[k]:
                next_price[end - 1] = (fuel - fuel_w[end - 1]) / (battery_w[end - 1] - battery)
                if end == first[k] + 1 or next_price[end - 1] > next_price[end - 2]:
                    break
                end -= 1
            engine_w[end], motor_w[end], battery_w[end], fuel_w[end] = shaft_w, split_w, battery, fuel
            next_price[end] = np.inf
            end += 1
        first[k + 1] = end
    return Options(
        first, engine_w, motor_w, battery_w, fuel_w, next_price, off_motor_w, off_battery_w, needs_engine
    )


@leaf_kernel
def _engine_powers(
    engine_nm: Floats,
    motor_nm: Floats,
    speed: float,
    demand_w: float,
    low_w: float,
    high_w: float,
    found_w: Floats,
) -> int:
    """Fills `found_w` with the rising engine powers that put either machine on a torque of its map."""
    engine_stride, motor_stride = 1 + len(engine_nm) // MOST_TORQUES, 1 + len(motor_nm) // MOST_TORQUES
    up, down = 0, len(motor_nm) - 1
    found_w[0], found = low_w, 1
    while found_w[found - 1] < high_w:
        by_engine_w = engine_nm[up] * speed if up < len(engine_nm) else high_w
        by_motor_w = demand_w - motor_nm[down] * speed if down >= 0 else high_w
        if by_engine_w <= by_motor_w:
            up += engine_stride
        else:
            down -= motor_stride
        next_w = min(by_engine_w, by_motor_w, high_w)
        if next_w > found_w[found - 1]:
            found_w[found] = next_w
            found += 1
    return found


@leaf_kernel
def best_split(first: Ints, next_price: Floats, step: int, price: float) -> int:
    split = first[step]
    while next_price[split] < price:
        split += 1
    return split
