"""A `Problem` for IPOPT, through CasADi: sparse, with explicit states, scaled, and with exact Hessians."""

from collections.abc import Callable

import casadi
import numpy as np

from simulator.convex.problem import Problem
from simulator.support.arrays import Floats

# Powers in this unit are near 1, which is where IPOPT's defaults work best.
UNIT_W = 1e4


def build_ipopt(problem: Problem) -> Callable[[], Floats]:
    """Build the program and its derivatives. The function returned solves it, from cold, for the powers."""
    count, unit_j = len(problem), UNIT_W * problem.step_s
    battery, energy = casadi.SX.sym("battery", count), casadi.SX.sym("energy", count)
    battery_w = UNIT_W * battery
    useful_w = battery_w - problem.resistance_ohm / problem.voltage_v**2 * battery_w**2 - problem.beta0
    # The small term keeps the root real when rounding puts a power just under the motor's vertex.
    slope = casadi.sqrt(problem.beta1**2 + 4 * problem.beta2 * useful_w + 1e-14)
    engine_w = problem.demand_w - 2 * useful_w / (slope + problem.beta1)
    fuel_w = problem.engine_on * (problem.alpha2 * engine_w**2 + problem.alpha1 * engine_w)
    initial = problem.energy_initial_j / unit_j
    program = {
        "x": casadi.vertcat(battery, energy),
        "f": casadi.sum1(fuel_w) / UNIT_W,
        "g": energy - casadi.vertcat(initial, energy)[:count] + battery,
    }
    # IPOPT would otherwise widen the bounds a little, and the cost is not real beyond them.
    options = {"print_level": 0, "sb": "yes", "bound_relax_factor": 0.0}
    solver = casadi.nlpsol("split", "ipopt", program, {"print_time": False, "ipopt": options})
    least = np.concatenate([problem.lower_w / UNIT_W, problem.energy_min_j / unit_j])
    most = np.concatenate([problem.upper_w / UNIT_W, problem.energy_max_j / unit_j])
    start = {"x0": casadi.DM(0.5 * (least + most)), "lbx": casadi.DM(least), "ubx": casadi.DM(most)}

    def run() -> Floats:
        answer = solver(**start, lbg=0.0, ubg=0.0)
        return UNIT_W * answer["x"].full()[:count, 0]

    return run
