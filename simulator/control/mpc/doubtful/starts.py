"""What it costs later to have the engine running now, averaged over likely futures."""

from simulator.control.mpc.doubtful.driver import AHEAD_S
from simulator.control.mpc.doubtful.tables import Tables, locate, look_up
from simulator.control.protocol import Observation
from simulator.plant.car import Car
from simulator.support.arrays import Floats
from simulator.support.compiled import leaf_kernel


@leaf_kernel
def running_cost_j(
    car: Car,
    tables: Tables,
    now: Observation,
    futures_mps: Floats,
    costate: float,
    extra_w: float,
    work_j: Floats,
) -> float:
    """The mean cost to go if the engine runs in this second, less that if it rests, with any start.

    Along each future, with c the cost of running less that of resting, S a start and L the dwell times,
        on[k]  = min(c[k] + on[k+1],  off[k+L_off])
        off[k] = min(off[k+1],  S + c[k] + … + c[k+L_on−1] + on[k+L_on])
    `extra_w` is added to each c. `work_j` has three rows, zero beyond the futures for the longest dwell time.
    """
    start_j, on_s, off_s, costates = (
        car.powertrain.start_fuel_j,
        car.dwell.on_s,
        car.dwell.off_s,
        tables.costates,
    )
    j = 0
    while j < len(costates) - 2 and costates[j + 1] < costate:
        j += 1
    share = (costate - costates[j]) / (costates[j + 1] - costates[j])
    running_j, on_j, off_j, total_j = work_j[0], work_j[1], work_j[2], 0.0
    for speed_mps in futures_mps:
        shifting = (now.gear, now.gear_settled_s)
        for k in range(AHEAD_S):
            place, shifting = locate(car, tables, speed_mps[k], speed_mps[k + 1], now.grade, shifting)
            below_w, above_w = look_up(tables.gain_w, place, j), look_up(tables.gain_w, place, j + 1)
            running_j[k] = extra_w - below_w - share * (above_w - below_w)
        for k in range(AHEAD_S - 1, -1, -1):
            on_j[k] = min(running_j[k] + on_j[k + 1], off_j[k + off_s])
            running_j[k] += running_j[k + 1]
            off_j[k] = min(off_j[k + 1], start_j + running_j[k] - running_j[k + on_s] + on_j[k + on_s])
        if now.engine_on:
            total_j += on_j[0] - off_j[off_s - 1]
        else:
            total_j += start_j + running_j[0] - running_j[on_s - 1] + on_j[on_s - 1] - off_j[0]
    return total_j / len(futures_mps)
