"""IPOPT through CasADi: a sparse, scaled program with explicit states and exact Hessians."""

from functools import lru_cache
from typing import Any

import casadi
import numpy as np

from simulator.convex.presolve import reduced
from simulator.convex.presolve.presolved import Presolved
from simulator.convex.registry import Settings

ROWS = reduced.SPARE + 2
# IPOPT's own test is on residuals. This share of the tolerance, by default its usual 1e-8, meets our gap.
AIM = 0.01
# A warm start is near the end of the central path, so the barrier starts low and the start stays near its
# bounds.
WARM_OPTIONS = {"warm_start_init_point": "yes", "mu_init": 1e-6, "warm_start_bound_push": 1e-5}


def minimise(presolved: Presolved, settings: Settings) -> int:
    steps, count = presolved.steps, presolved.steps.shape[1]
    slope, curvature, beta2, beta1, beta0, loss, lower_w, upper_w = steps[: reduced.UPPER + 1]
    # Powers near 1 are where IPOPT's defaults work best. Levels count from the centreline, as they drift far
    # from zero over a long trip. Motor powers count from mid-range, where h′ > 0 and so g⁻¹ does not cancel.
    unit_w = float(np.median(np.maximum(np.abs(lower_w), np.abs(upper_w))))
    centre_w = 0.5 * (steps[reduced.FLOOR] + steps[reduced.CEILING])
    middle_w = 0.5 * (steps[reduced.MOTOR_LOWER] + steps[reduced.MOTOR_UPPER])
    fuel = slope - curvature * middle_w, curvature * unit_w
    motor = (
        beta2 * unit_w,
        beta1 + 2 * beta2 * middle_w,
        ((beta2 * middle_w + beta1) * middle_w + beta0) / unit_w,
    )
    least = np.r_[lower_w, steps[reduced.FLOOR] - centre_w] / unit_w
    most = np.r_[upper_w, steps[reduced.CEILING] - centre_w] / unit_w
    drift = -np.diff(centre_w, prepend=0.0) / unit_w
    start: dict[str, Any] = {"x0": 0.5 * (least + most)}
    if presolved.warm:
        battery_w, costate = steps[reduced.POWER], steps[reduced.COSTATE]
        start = {
            "x0": np.r_[battery_w, -np.cumsum(battery_w) - centre_w] / unit_w,
            "lam_g0": costate,
            "lam_x0": np.r_[np.zeros(count), np.diff(costate, append=0.0)],
        }
    solver = _program(count, settings, presolved.warm)
    answer = solver(
        p=np.concatenate([*fuel, *motor, loss * unit_w]), lbx=least, ubx=most, lbg=drift, ubg=drift, **start
    )
    # Before it converges, IPOPT's levels need not follow from its powers, which are what the car would apply.
    steps[reduced.LEVEL] = -unit_w * np.cumsum(answer["x"].full()[:count, 0])
    steps[reduced.COSTATE] = answer["lam_g"].full()[:, 0]
    return int(solver.stats()["iter_count"])


@lru_cache(maxsize=4)
def _program(count: int, settings: Settings, warm: bool) -> casadi.Function:
    """Made of whole-vector operations, so that building it for each new horizon costs less than a solve."""
    unknowns, parameters = casadi.MX.sym("unknowns", 2 * count), casadi.MX.sym("parameters", 6 * count)
    battery, level = casadi.vertsplit(unknowns, count)
    slope, curvature, beta2, beta1, beta0, loss = casadi.vertsplit(parameters, count)
    useful = battery - loss * battery**2 - beta0
    # The root stays real when rounding puts a power just under the motor's vertex.
    motor = 2 * useful / (casadi.sqrt(casadi.fmax(beta1**2 + 4 * beta2 * useful, 1e-14)) + beta1)
    program: dict[str, Any] = {
        "x": unknowns,
        "p": parameters,
        "f": casadi.sum1((0.5 * curvature * motor - slope) * motor),
        "g": casadi.diff(casadi.vertcat(0, level)) + battery,
    }
    options: dict[str, Any] = {
        "print_level": 0,
        "sb": "yes",
        "max_iter": settings.max_iterations,
        "tol": AIM * settings.tolerance,
    }
    # IPOPT would otherwise widen the bounds a little, and the cost is not real beyond them.
    options |= {"bound_relax_factor": 0.0, **(WARM_OPTIONS if warm else {})}
    quiet = {"print_time": False, "show_eval_warnings": False, "calc_lam_p": False, "no_nlp_grad": True}
    return casadi.nlpsol("split", "ipopt", program, {**quiet, "ipopt": options})
