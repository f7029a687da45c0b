"""What it costs later to have the engine running now, averaged over likely futures."""

from simulator.control.mpc.doubtful.tables import Place, Tables, costate_cell, locate, look_up
from simulator.control.protocol import Observation
from simulator.plant.car import Car
from simulator.support.arrays import Floats
from simulator.support.compiled import leaf_kernel

# A future is followed until the summed cost of running has swung by this many starts. By then the engine's
# state is the same whatever it is now, so nothing later can matter.
DECIDED_STARTS = 1.5
# The tables are trusted to this many watts when they say that the engine should stay as it is.
CLEAR_W = 1000.0


@leaf_kernel
def _gain_w(tables: Tables, place: Place, j: int, share: float) -> float:
    below_w = look_up(tables.gain_w, place, j)
    return below_w + share * (look_up(tables.gain_w, place, j + 1) - below_w)


@leaf_kernel
def is_in_question(car: Car, tables: Tables, now: Observation, costate: float, extra_w: float) -> bool:
    """Whether a start or a stop might pay. One that loses in this very second can as well wait."""
    if now.engine_held_s or now.in_zone:
        return False
    j, share = costate_cell(tables.costates, costate)
    place = locate(car, tables, now.speed_mps, now.next_speed_mps, now.grade, (now.gear, 0))[0]
    gain_w = _gain_w(tables, place, j, share) - extra_w
    return gain_w < CLEAR_W if now.engine_on else gain_w > -CLEAR_W


@leaf_kernel
def running_cost_j(
    car: Car,
    tables: Tables,
    now: Observation,
    futures_mps: Floats,
    grade: Floats,
    costate: float,
    extra_w: float,
    work_j: Floats,
) -> float:
    """The mean cost to go if the engine runs in this second, less that if it rests, with any start.

    Along each future, with c the cost of running less that of resting, S a start and L the dwell times,
        on[k]  = min(c[k] + on[k+1],  off[k+L_off])
        off[k] = min(off[k+1],  S + c[k] + … + c[k+L_on−1] + on[k+L_on])
    `extra_w` is added to each c. `work_j` has three rows, longer than the futures by the longest dwell time.
    """
    start_j, on_s, off_s = car.powertrain.start_fuel_j, car.dwell.on_s, car.dwell.off_s
    j, share = costate_cell(tables.costates, costate)
    running_j, on_j, off_j, total_j = work_j[0], work_j[1], work_j[2], 0.0
    for speed_mps in futures_mps:
        shifting, steps = (now.gear, now.gear_settled_s), len(speed_mps) - 1
        summed_j = least_j = most_j = 0.0
        for k in range(len(speed_mps) - 1):
            place, shifting = locate(car, tables, speed_mps[k], speed_mps[k + 1], grade[k], shifting)
            running_j[k] = extra_w - _gain_w(tables, place, j, share)
            summed_j += running_j[k]
            least_j, most_j = min(least_j, summed_j), max(most_j, summed_j)
            if most_j - least_j > DECIDED_STARTS * start_j and k >= on_s + off_s:
                steps = k + 1
                break
        for k in range(steps, steps + max(on_s, off_s)):
            running_j[k] = on_j[k] = off_j[k] = 0.0
        for k in range(steps - 1, -1, -1):
            on_j[k] = min(running_j[k] + on_j[k + 1], off_j[k + off_s])
            running_j[k] += running_j[k + 1]
            off_j[k] = min(off_j[k + 1], start_j + running_j[k] - running_j[k + on_s] + on_j[k + on_s])
        if now.engine_on:
            total_j += on_j[0] - off_j[off_s - 1]
        else:
            total_j += start_j + running_j[0] - running_j[on_s - 1] + on_j[on_s - 1] - off_j[0]
    return total_j / len(futures_mps)
