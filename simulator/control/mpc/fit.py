"""Quadratics for the convex problem, fitted about the points at which the plan runs the machines."""

import numpy as np

from simulator.control.mpc.schedule import Schedule
from simulator.control.options import Options
from simulator.model.machine import Machine
from simulator.plant.battery import terminal_w
from simulator.plant.maps import input_w, max_shaft_w
from simulator.plant.powertrain import Powertrain
from simulator.support.arrays import Floats
from simulator.support.compiled import kernel, leaf_kernel

# The rows of a fitted table, by their names in a Problem.
KEYS = (
    *("engine_on", "demand_w", "alpha2", "alpha1", "alpha0", "beta2", "beta1", "beta0"),
    *("resistance_ohm", "battery_min_w", "battery_max_w"),
)
ON, DEMAND, ALPHA2, ALPHA1, ALPHA0, BETA2, BETA1, BETA0, RESISTANCE, LEAST, MOST = range(len(KEYS))
# A fit spans this share of full load on either side of its point.
SPAN = 0.15
# Where a map is straight or concave, the fit's slope still rises by this much over the full load.
LEAST_BEND = 0.05
# Near standstill a motor's slope can vanish, and the problem needs it positive.
LEAST_SLOPE = 0.05
# Steps with no choice in them still need bounds. These lie this far to either side.
LOOSE_W = 100.0


@leaf_kernel
def local_fit(machine: Machine, speed_rad_s: float, shaft_w: float) -> tuple[float, float, float]:
    """Power in as bend·d² + slope·d + value at d watts from `shaft_w`: exact there, and strictly convex."""
    most_w = max_shaft_w(machine, speed_rad_s)
    span_w, least_w = SPAN * most_w, -most_w if machine.torque_nm[0] < 0.0 else 0.0
    middle_w = min(max(shaft_w, least_w + span_w), most_w - span_w)
    below_w, above_w = (
        input_w(machine, speed_rad_s, middle_w - span_w),
        input_w(machine, speed_rad_s, middle_w + span_w),
    )
    bend = (above_w - 2.0 * input_w(machine, speed_rad_s, middle_w) + below_w) / (2.0 * span_w**2)
    bend = max(bend, LEAST_BEND / (2.0 * most_w))
    slope = (above_w - below_w) / (2.0 * span_w) + 2.0 * bend * (shaft_w - middle_w)
    return bend, max(slope, LEAST_SLOPE), input_w(machine, speed_rad_s, shaft_w)


@kernel
def fit_steps(
    car: Powertrain,
    speed_rad_s: Floats,
    drop_per_w: Floats,
    options: Options,
    schedule: Schedule,
    energy_j: Floats,
    stiffness: float,
) -> Floats:
    """The table of `KEYS` for a plan with these energies, with resistance given for a voltage of 1 V.

    `stiffness` multiplies the engine's curvature, which makes the solver keep closer to the planned points.
    """
    table = np.zeros((len(KEYS), len(speed_rad_s)))
    for k in range(len(speed_rad_s)):
        speed, drop, split = speed_rad_s[k], drop_per_w[k], schedule.split[k]
        first, last = options.first[k], options.first[k + 1] - 1
        planned_w = energy_j[k] - energy_j[k + 1]
        table[RESISTANCE, k] = drop
        if not schedule.on[k] or first == last or planned_w > options.battery_w[split] + 1.0:
            # No choice is left: the engine is off, idles, or gives all it has, or the battery is full.
            table[DEMAND, k], table[BETA1, k] = options.off_motor_w[k], 1.0
            table[BETA0, k] = terminal_w(planned_w, drop) - options.off_motor_w[k]
            table[LEAST, k], table[MOST, k] = planned_w - LOOSE_W, planned_w + LOOSE_W
            continue
        engine_w, motor_w, battery_w = (
            options.engine_w[split],
            options.motor_w[split],
            options.battery_w[split],
        )
        beta2, motor_slope, electrical_w = local_fit(car.motor, speed, motor_w)
        alpha2 = local_fit(car.engine, max(speed, car.least_rad_s), engine_w)[0] * stiffness
        # At a corner of the maps any slope between its two sides is a tangent. The one that matches the
        # plan's price makes the planned point optimal for the quadratics too.
        price = schedule.price[k]
        if not first < split < last:
            price = options.next_price[min(split, last - 1)]
        engine_slope = max(price, 0.0) * motor_slope / (1.0 - 2.0 * drop * battery_w)

        table[ON, k], table[DEMAND, k] = 1.0, engine_w + motor_w
        table[ALPHA2, k], table[ALPHA1, k] = alpha2, engine_slope - 2.0 * alpha2 * engine_w
        table[ALPHA0, k] = options.fuel_w[split] - (engine_slope - alpha2 * engine_w) * engine_w
        table[BETA2, k], table[BETA1, k] = beta2, motor_slope - 2.0 * beta2 * motor_w
        table[BETA0, k] = electrical_w + car.auxiliary_w - (motor_slope - beta2 * motor_w) * motor_w
        table[LEAST, k], table[MOST, k] = options.battery_w[last], options.battery_w[first]
    return table
