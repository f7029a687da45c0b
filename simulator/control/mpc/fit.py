"""Quadratics for the convex problem: about the planned points, or over each machine's whole load range."""

from typing import NamedTuple

import numpy as np

from simulator.control.mpc.search import Search
from simulator.control.splits import Duties
from simulator.model.machine import Machine
from simulator.plant.battery import terminal_w
from simulator.plant.maps import input_w, max_shaft_w
from simulator.plant.powertrain import Powertrain
from simulator.support.arrays import Floats
from simulator.support.compiled import leaf_kernel

# A fit spans this share of full load on either side of its point.
SPAN = 0.15
# Where a map is straight or concave, the fit's slope still rises by this much over the full load.
LEAST_CURVATURE = 0.05
# Near standstill a motor's slope can vanish, and the problem needs it positive.
LEAST_SLOPE = 0.05
# Steps with no choice in them still need bounds. These lie this far to either side.
LOOSE_W = 100.0
# A global fit is by least squares on this many loads, evenly spread.
SAMPLES = 16


class Fit(NamedTuple):
    """A problem's machines and power bounds at each step, under their names in Problem."""

    engine_on: Floats
    demand_w: Floats
    alpha2: Floats
    alpha1: Floats
    alpha0: Floats
    beta2: Floats
    beta1: Floats
    beta0: Floats
    battery_min_w: Floats
    battery_max_w: Floats


def empty_fit(steps: int) -> Fit:
    return Fit(*np.zeros((len(Fit._fields), steps)))


@leaf_kernel
def local_fit(machine: Machine, speed_rad_s: float, shaft_w: float) -> tuple[float, float, float]:
    """Power in as a·d² + b·d + c at d watts from `shaft_w`: exact there, and strictly convex."""
    most_w = max_shaft_w(machine, speed_rad_s)
    span_w, least_w = SPAN * most_w, -most_w if machine.torque_nm[0] < 0.0 else 0.0
    middle_w = min(max(shaft_w, least_w + span_w), most_w - span_w)
    below_w, above_w = (
        input_w(machine, speed_rad_s, middle_w - span_w),
        input_w(machine, speed_rad_s, middle_w + span_w),
    )
    curvature = (above_w - 2.0 * input_w(machine, speed_rad_s, middle_w) + below_w) / (2.0 * span_w**2)
    curvature = max(curvature, LEAST_CURVATURE / (2.0 * most_w))
    slope = (above_w - below_w) / (2.0 * span_w) + 2.0 * curvature * (shaft_w - middle_w)
    return curvature, max(slope, LEAST_SLOPE), input_w(machine, speed_rad_s, shaft_w)


@leaf_kernel
def global_fit(machine: Machine, speed_rad_s: float) -> tuple[float, float, float]:
    """Power in as a·P² + b·P + c over all shaft powers P, by projection on orthogonal polynomials."""
    most_w = max_shaft_w(machine, speed_rad_s)
    half_w = most_w if machine.torque_nm[0] < 0.0 else most_w / 2.0
    middle_w, mean_square = most_w - half_w, (1.0 - 1.0 / SAMPLES**2) / 3.0
    mean_w = linear_w = squared_w = norm = 0.0
    for sample in range(SAMPLES):
        load = (2.0 * sample + 1.0) / SAMPLES - 1.0
        power_w = input_w(machine, speed_rad_s, middle_w + load * half_w)
        mean_w, linear_w = mean_w + power_w / SAMPLES, linear_w + load * power_w / (SAMPLES * mean_square)
        squared_w, norm = squared_w + (load**2 - mean_square) * power_w, norm + (load**2 - mean_square) ** 2
    curvature = max(squared_w / (norm * half_w**2), LEAST_CURVATURE / (2.0 * most_w))
    slope = max(linear_w / half_w - 2.0 * curvature * middle_w, LEAST_SLOPE)
    return curvature, slope, mean_w - slope * middle_w - curvature * (middle_w**2 + mean_square * half_w**2)


@leaf_kernel
def fit_locally(car: Powertrain, duties: Duties, search: Search, planned_w: Floats, fit: Fit) -> None:
    """Fills an empty fit about the search's schedule, which draws `planned_w` from the battery."""
    splits, schedule = search.splits, search.schedule
    for k in range(len(planned_w)):
        speed, drop, split = duties.speed_rad_s[k], duties.drop_per_w[k], schedule.split[k]
        first, last = splits.first[k], splits.first[k + 1] - 1
        # What the cabin takes beyond the splits' assumption. A charger is no part of this.
        more_w = planned_w[k] - splits.battery_w[split]
        if not schedule.on[k] or first == last or more_w > max(schedule.terms.drawn_j[k], 0.0) + 1.0:
            # No choice is left: the engine is off, idles, or gives all it has, or the battery is full.
            fit.demand_w[k], fit.beta1[k] = splits.off_motor_w[k], 1.0
            fit.beta0[k] = terminal_w(planned_w[k], drop) - splits.off_motor_w[k]
            fit.battery_min_w[k], fit.battery_max_w[k] = planned_w[k] - LOOSE_W, planned_w[k] + LOOSE_W
            continue
        engine_w, motor_w, weight = (
            splits.engine_w[split],
            splits.motor_w[split],
            schedule.terms.fuel_weight[k],
        )
        beta2, motor_slope, _ = local_fit(car.motor, speed, motor_w)
        alpha2 = local_fit(car.engine, max(speed, car.least_rad_s), engine_w)[0] * weight
        # At a corner of the maps any slope between its two sides is a tangent. The one that matches the
        # plan's costate makes the planned point optimal for the quadratics too.
        costate = schedule.costate[k]
        if not first < split < last:
            costate = weight * splits.next_costate[min(split, last - 1)]
        engine_slope = max(costate, 0.0) * motor_slope / max(1.0 - 2.0 * drop * planned_w[k], LEAST_SLOPE)

        fit.engine_on[k], fit.demand_w[k] = 1.0, engine_w + motor_w
        fit.alpha2[k], fit.alpha1[k] = alpha2, engine_slope - 2.0 * alpha2 * engine_w
        fit.alpha0[k] = weight * splits.fuel_w[split] - (engine_slope - alpha2 * engine_w) * engine_w
        fit.beta2[k], fit.beta1[k] = beta2, motor_slope - 2.0 * beta2 * motor_w
        fit.beta0[k] = terminal_w(planned_w[k], drop) - (motor_slope - beta2 * motor_w) * motor_w
        fit.battery_min_w[k] = splits.battery_w[last] + more_w
        fit.battery_max_w[k] = splits.battery_w[first] + more_w


@leaf_kernel
def refit_globally(car: Powertrain, duties: Duties, fuel_weight: Floats, fit: Fit) -> None:
    """The paper's fit, wherever a local one leaves a choice: it knows each step's speed, and not its plan."""
    for k in range(len(fuel_weight)):
        speed = duties.speed_rad_s[k]
        if fit.engine_on[k] and speed >= car.least_rad_s:
            alpha2, alpha1, alpha0 = global_fit(car.engine, speed)
            weight = fuel_weight[k]
            fit.alpha2[k], fit.alpha1[k], fit.alpha0[k] = weight * alpha2, weight * alpha1, weight * alpha0
            fit.beta2[k], fit.beta1[k], beta0 = global_fit(car.motor, speed)
            fit.beta0[k] = beta0 + duties.electric_w[k]
