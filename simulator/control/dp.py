"""Dynamic programming over stored energy and engine state: the yardstick for the other controllers.

It has no model of its own and no prices. It tries commands on the plant's own `respond`, and keeps the best.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numba
import numpy as np

from simulator.control import band
from simulator.control.load import gearbox_load
from simulator.control.protocol import Briefing, Command, ControlLog, Observation
from simulator.plant.battery import chemical_w, drop_per_w
from simulator.plant.maps import input_w, max_shaft_w
from simulator.plant.powertrain import Duty, Levels, Powertrain, driven_w, powertrain_of, respond
from simulator.support.arrays import Floats, Ints
from simulator.support.compiled import flag, kernel, leaf_kernel
from simulator.support.errors import InputError

# Levels that share one voltage. Within such a block each command is a constant shift, which vectorises.
BLOCK = 64
# Commands tried besides those that put a machine on a torque of its map.
EVEN_TRIES = 8
# Joules of fuel charged for each joule below the floor: each second, and on arrival. Both far outweigh
# what that joule could save, so the limits are broken only where nothing else is possible.
BELOW_FLOOR, BELOW_TARGET = 3.0, 30.0
# Each core takes a share of the levels through this many steps before the cores wait for each other. Waiting
# at every step would be many times slower on a busy machine.
BATCH_S = 16
MOST_GIGABYTES = 4


class _Grid(NamedTuple):
    """Levels lowest_j + i·spacing_j, and engine states. State 0 is off and free to start, the next
    min_off_s − 1 are off and held for 1, 2, … more seconds, and the rest are on in the same way."""

    lowest_j: float
    spacing_j: float
    full_level: int
    first_on: int
    after_resting: Ints  # The state that follows each state; -1 where it is not allowed.
    after_running: Ints
    start_fuel_j: float
    drop_per_w: Floats  # Of each block.


class Dp:
    """Costs to go are kept every √N steps; those between are worked out again when the car gets there."""

    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self.log = briefing, ControlLog("dp")
        self._car = powertrain_of(briefing.vehicle, briefing.soc)
        self._checkpoints: dict[int, Floats] = {}

    def decide(self, now: Observation) -> Command:
        if not self._checkpoints:
            self._work_back_from_arrival(now)
        leg, within = divmod(now.time_s, self._leg_s)
        if within == 0:
            self._work_back_over(leg)
        state = now.engine_held_s + (self._grid.first_on if now.engine_on else 0)
        energy_j = now.soc * self._briefing.vehicle.capacity_j
        after_j = self._costs_j[within + 1]
        return self.log.signed(
            Command(
                *_best_command(self._car, self._grid, now.speed_rad_s, now.demand_w, energy_j, state, after_j)
            )
        )

    def _work_back_from_arrival(self, now: Observation) -> None:
        briefing, forecast = self._briefing, self._briefing.forecast.ahead(now)
        self._load = gearbox_load(briefing.vehicle, forecast.speed_mps, forecast.grade)
        steps = len(self._load.demand_w)
        self._floor_j = np.r_[0.0, band.floor_j(briefing, steps, arrives=True)]  # Before each step.
        self._grid, self._levels_j = _lay_out_grid(briefing, self._car)
        self._leg_s = math.isqrt(steps) + 1
        shape = (self._leg_s + 1, len(self._grid.after_resting), len(self._levels_j))
        if (gigabytes := 2 * 8 * math.prod(shape) / 1e9) > MOST_GIGABYTES:
            raise InputError(
                f"dp would need {gigabytes:.0f} GB for this trip, over its limit of {MOST_GIGABYTES}. Lower "
                "controller.grid_points, controller.min_on_s or controller.min_off_s."
            )
        self._costs_j = np.empty(shape)
        legs = -(-steps // self._leg_s)
        arrival_j = BELOW_TARGET * np.maximum(self._floor_j[-1] - self._levels_j, 0)
        self._checkpoints[legs] = np.broadcast_to(arrival_j, self._costs_j.shape[1:])
        for leg in range(legs - 1, 0, -1):
            self._work_back_over(leg)
            self._checkpoints[leg] = self._costs_j[0].copy()

    def _work_back_over(self, leg: int) -> None:
        start = leg * self._leg_s
        end = min(start + self._leg_s, len(self._load.demand_w))
        self._costs_j[end - start] = self._checkpoints[leg + 1]
        blocks = len(self._grid.drop_per_w)
        cores = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
        edges = np.linspace(0, blocks, min(cores, blocks) + 1).astype(int).tolist()
        with ThreadPoolExecutor(cores) as pool:
            for last in range(end, start, -BATCH_S):
                steps = slice(max(last - BATCH_S, start), last)
                moves = _moves(self._car, self._load.speed_rad_s[steps], self._load.demand_w[steps])
                costs_j = self._costs_j[steps.start - start : last - start + 1]
                work = partial(_steps_back, self._grid, moves, self._floor_j[steps], costs_j)
                list(pool.map(work, edges[:-1], edges[1:]))


def _lay_out_grid(briefing: Briefing, car: Powertrain) -> tuple[_Grid, Floats]:
    settings, initial_j = briefing.settings, briefing.soc.initial * briefing.vehicle.capacity_j
    lowest_j = min(car.levels.empty_j, initial_j)
    spacing_j = (max(car.levels.full_j, initial_j) - lowest_j) / settings.grid_points
    # The top of the band lies on a block's edge, so that each block may charge throughout or not at all.
    full_level = BLOCK * math.ceil((car.levels.full_j - lowest_j) / spacing_j / BLOCK + 1) - 1
    levels = full_level + 1 + BLOCK * math.ceil(max(initial_j - car.levels.full_j, 0) / spacing_j / BLOCK)
    levels_j = car.levels.full_j + spacing_j * (np.arange(levels) - full_level)
    off, on = settings.min_off_s, settings.min_on_s
    after_resting = np.r_[0, np.arange(off - 1), off - 1, np.full(on - 1, -1)].astype(np.int64)
    after_running = np.r_[np.full(off, off + on - 1), off, off + np.arange(on - 1)].astype(np.int64)
    drops = np.array([drop_per_w(car.battery, middle_j) for middle_j in levels_j[BLOCK // 2 :: BLOCK]])
    states = (off, after_resting, after_running, car.start_fuel_j)
    return _Grid(float(levels_j[0]), spacing_j, full_level, *states, drops), levels_j


@kernel
def _commands_w(car: Powertrain, speed_rad_s: float, demand_w: float, drop: float) -> Floats:
    """Battery powers worth trying: evenly spread engine loads, and each torque of either map."""
    engine_nm, motor_nm = car.engine.torque_nm, car.motor.torque_nm
    demand_w = driven_w(demand_w, car.regen_share)
    most_w, found = max_shaft_w(car.engine, speed_rad_s), 0
    commands_w = np.empty(EVEN_TRIES + 1 + len(engine_nm) + len(motor_nm))
    for i in range(len(commands_w)):
        if i < len(engine_nm):
            engine_w = engine_nm[i] * speed_rad_s
        elif i < len(engine_nm) + len(motor_nm):
            engine_w = demand_w - motor_nm[i - len(engine_nm)] * speed_rad_s
        else:
            engine_w = most_w * (len(commands_w) - 1 - i) / EVEN_TRIES
        if 0.0 <= engine_w <= most_w:
            terminal_w = input_w(car.motor, speed_rad_s, demand_w - engine_w) + car.auxiliary_w
            commands_w[found] = chemical_w(min(terminal_w, car.battery.max_discharge_w), drop)
            found += 1
    return commands_w[:found]


@kernel
def _moves(car: Powertrain, speed_rad_s: Floats, demand_w: Floats) -> Floats:
    """For each step, rows of terminal power and fuel for a battery far from its limits.

    The first row is for the engine off. Rows that are unused or overruled have infinite fuel.
    """
    unlimited = Powertrain(*car[:3], Levels(-np.inf, -np.inf, -np.inf, np.inf), *car[4:])
    energy_j, was_on = car.battery.energy_j[-1], flag(False)
    moves = np.zeros(
        (len(demand_w), EVEN_TRIES + 2 + len(car.engine.torque_nm) + len(car.motor.torque_nm), 2)
    )
    moves[:, :, 1] = np.inf
    for k in range(len(demand_w)):
        commands_w, found = (
            _commands_w(car, speed_rad_s[k], demand_w[k], drop_per_w(car.battery, energy_j)),
            0,
        )
        for i in range(len(commands_w) + 1):
            flows = respond(
                unlimited,
                Duty(speed_rad_s[k], demand_w[k], car.auxiliary_w, drop_per_w(car.battery, energy_j)),
                energy_j,
                was_on,
                i > 0,
                commands_w[i - 1],
            )
            terminal_w = flows.battery_w - flows.battery_loss_w
            if found < 2 or terminal_w != moves[k, found - 1, 0]:
                moves[k, found, 0] = terminal_w
                moves[k, found, 1] = flows.fuel_w if flows.engine_on == (i > 0) else np.inf
                found += 1
    return moves


@leaf_kernel
def _cost_at(costs_j: Floats, level: float) -> float:
    """Linear between levels, and beyond the lowest."""
    below = min(max(int(level), 0), len(costs_j) - 2)
    return costs_j[below] + (level - below) * (costs_j[below + 1] - costs_j[below])


@kernel(fastmath={"nsz", "contract", "nnan"})
def _block_back(
    grid: _Grid, moves: Floats, floor_j: float, after_j: Floats, best_j: Floats, block: int
) -> None:
    """J(E, state) = min over moves of fuel + start + J'(E − u, next state), plus the charge for being low."""
    first, must_run = block * BLOCK, moves[0, 1] == np.inf
    overfull = first > grid.full_level
    highest = after_j.shape[1] - 1 if overfull else grid.full_level
    best_j[:] = np.inf
    for move in range(len(moves)):
        if moves[move, 1] == np.inf:
            continue
        shift = -chemical_w(moves[move, 0], grid.drop_per_w[block]) / grid.spacing_j
        shift = min(shift, 0.0) if overfull else shift
        whole = math.floor(shift)
        for state in range(len(best_j)):
            was_on = state >= grid.first_on
            following = grid.after_running[state] if move else grid.after_resting[state]
            if following < 0 or (move and not (state == 0 or was_on or must_run)):
                continue
            fuel_j = moves[move, 1] + (grid.start_fuel_j if move and not was_on else 0.0)
            if first + whole >= 0 and first + whole + BLOCK <= highest:
                window_j, part = after_j[following, first + whole :], shift - whole
                for i in range(BLOCK):
                    cost_j = fuel_j + window_j[i] + part * (window_j[i + 1] - window_j[i])
                    best_j[state, i] = min(best_j[state, i], cost_j)
            else:
                for i in range(BLOCK):
                    cost_j = fuel_j + _cost_at(after_j[following], min(first + i + shift, highest))
                    best_j[state, i] = min(best_j[state, i], cost_j)
    for state in range(len(best_j)):
        for i in range(BLOCK):
            best_j[state, i] += BELOW_FLOOR * max(floor_j - grid.lowest_j - grid.spacing_j * (first + i), 0.0)


@kernel
def _steps_back(grid: _Grid, moves: Floats, floor_j: Floats, costs_j: Floats, low: int, high: int) -> None:
    """Works back from the last row of `costs_j`, so that blocks `low` up to `high` of the first row are done.

    Later rows are worked out as far to either side as those blocks can reach. Two cores then write the same
    values to the same cells, which is harmless.
    """
    reach = np.zeros(len(moves), np.int64)
    for k in range(1, len(moves)):
        reach[k] = reach[k - 1] + 2 + int(2.0 * np.abs(moves[k - 1, :, 0]).max() / grid.spacing_j)
    best_j = np.empty((costs_j.shape[1], BLOCK))
    for k in range(len(moves) - 1, -1, -1):
        blocks = reach[k] // BLOCK + k
        for block in range(max(low - blocks, 0), min(high + blocks, len(grid.drop_per_w))):
            _block_back(grid, moves[k], floor_j[k], costs_j[k + 1], best_j, block)
            for state in range(len(best_j)):
                for i in range(BLOCK):
                    costs_j[k, state, block * BLOCK + i] = best_j[state, i]


@kernel
def _best_command(
    car: Powertrain,
    grid: _Grid,
    speed_rad_s: float,
    demand_w: float,
    energy_j: float,
    state: int,
    after_j: Floats,
) -> tuple[bool, float]:
    """The command that the plant, in its true state, answers at the least fuel and cost to go."""
    commands_w = _commands_w(car, speed_rad_s, demand_w, drop_per_w(car.battery, energy_j))
    was_on, held = state >= grid.first_on, state != 0 and state != grid.first_on
    best_j, best = np.inf, (False, 0.0)
    for i in range(len(commands_w) + 1):
        want_on = was_on if held else i > 0
        flows = respond(
            car,
            Duty(speed_rad_s, demand_w, car.auxiliary_w, drop_per_w(car.battery, energy_j)),
            energy_j,
            was_on,
            want_on,
            commands_w[i - 1],
        )
        following = grid.after_running[state] if flows.engine_on else grid.after_resting[state]
        level = (energy_j - flows.battery_w - grid.lowest_j) / grid.spacing_j
        cost_j = flows.fuel_w + _cost_at(after_j[following], level)
        cost_j += car.start_fuel_j if flows.engine_on and not was_on else 0.0
        if cost_j < best_j:
            best_j, best = cost_j, (want_on, commands_w[i - 1])
    return best
