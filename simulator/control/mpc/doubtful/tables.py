"""What running the engine gains at each speed, demand and costate, worked out once and then looked up."""

import math
from typing import NamedTuple

import numpy as np

from simulator.control.splits import MUST_RUN, Splits, best_split, empty_splits, fill_step
from simulator.model.vehicle import Vehicle
from simulator.plant.battery import rated_discharge_w
from simulator.plant.car import Car
from simulator.plant.gearbox import is_usable, rule_gear
from simulator.plant.powertrain import Duty
from simulator.plant.road import air_density_ratio
from simulator.support.arrays import Floats
from simulator.support.compiled import leaf_kernel
from simulator.support.units import GRAVITY_M_S2

# The costates of the table, as shares of the neutral one. They lie close where engines start and stop.
COSTATE_SHARES = np.r_[0.0, 0.5, 0.65, 0.74, np.arange(0.8, 1.13, 0.03), 1.2, 1.3, 1.5, 2.0, 4.0]
SPEEDS, DEMANDS = 36, 56
# The columns go by the square root of the demand, so that light loads have the most. This one is zero.
COASTING = 20
# What running gains where the motor cannot meet the demand alone: more than any start costs.
NEEDED_STARTS = 3.0


class Road(NamedTuple):
    """The figures of plant.road, for use inside a kernel."""

    rolling_n: float
    viscous_n_s_per_m: float
    drag_n_s2_per_m2: float
    weight_n: float
    inertia_kg: float
    efficiency: float


class Tables(NamedTuple):
    """Rows go by the gearbox's input speed under the shift rule, and by road speed if gears are chosen."""

    costates: Floats
    gain_w: Floats  # By row, column and costate: the Hamiltonian with the engine off, less that with it on.
    on_battery_w: Floats
    off_battery_w: Floats
    fuel_w: Floats
    electric_w: float  # The load that they assume.
    road: Road
    chooses_gears: bool
    row_step: float
    column_step: float


class Place(NamedTuple):
    """A cell of the tables, and how far across it a step lies."""

    row: int
    column: int
    down: float
    across: float


def road_of(vehicle: Vehicle, ambient_c: float | None) -> Road:
    given, (a, b, c) = vehicle.settings, vehicle.road_load
    inertia_kg = given.mass_kg * (1 + given.rotating_mass_ratio)
    figures = a, b, c * air_density_ratio(ambient_c), given.mass_kg * GRAVITY_M_S2, inertia_kg
    return Road(*map(float, (*figures, given.gearbox.efficiency)))


def tables_of(
    vehicle: Vehicle, car: Car, ambient_c: float | None, costates: Floats, duty: Duty, chooses_gears: bool
) -> Tables:
    """`duty` gives the electric load and the battery's state to assume."""
    given, box = vehicle.settings, car.gearbox
    # A row lies just above the engine's least speed, where the costs jump.
    row_step = 1.0001 * box.least_rad_s / max(int(SPEEDS * box.least_rad_s / box.most_rad_s), 1)
    gain_w, on_battery_w, off_battery_w, fuel_w = np.empty((4, SPEEDS, DEMANDS, len(costates)))
    tables = Tables(
        costates,
        gain_w,
        on_battery_w,
        off_battery_w,
        fuel_w,
        electric_w=float(duty.electric_w),
        road=road_of(vehicle, ambient_c),
        chooses_gears=chooses_gears,
        row_step=45.0 / SPEEDS if chooses_gears else row_step,
        column_step=math.sqrt(60.0 * given.mass_kg) / (DEMANDS - COASTING),  # Up to 60 W/kg.
    )
    _fill(car, duty, empty_splits(1), np.empty((2, len(costates))), tables)
    return tables


def impose_threshold(tables: Tables, car: Car, threshold_w: float) -> None:
    """Makes the gains those of a rule: the engine runs when it can and the demand is above the threshold."""
    roots, speeds = (np.arange(DEMANDS) - COASTING) * tables.column_step, np.arange(SPEEDS) * tables.row_step
    turning = speeds * (car.gearbox.rad_per_m[1] if tables.chooses_gears else 1) >= car.gearbox.least_rad_s
    runs = turning[:, None] & (roots * np.abs(roots) > threshold_w)
    tables.gain_w[:] = np.where(runs, 1, -1)[:, :, None] * (NEEDED_STARTS * car.powertrain.start_fuel_j + 1)


@leaf_kernel
def _fill(car: Car, assumed: Duty, splits: Splits, least_w: Floats, tables: Tables) -> None:
    train, box = car.powertrain, car.gearbox
    supply_w = rated_discharge_w(train.battery, assumed.drop_per_w) - assumed.electric_w
    for row in range(SPEEDS):
        for column in range(DEMANDS):
            root, speed = (column - COASTING) * tables.column_step, row * tables.row_step
            demand_w, needed, tried = root * abs(root), True, False
            ruled = rule_gear(box, train.engine, speed, demand_w, 1, box.hold_s)[0]
            for gear in range(1, len(box.rad_per_m) if tables.chooses_gears else 2):
                speed_rad_s = speed * box.rad_per_m[gear] if tables.chooses_gears else speed
                if (
                    tables.chooses_gears
                    and gear != ruled
                    and not is_usable(box, train, gear, speed, demand_w, supply_w)
                ):
                    continue
                fill_step(
                    train,
                    Duty(speed_rad_s, demand_w, assumed.electric_w, assumed.drop_per_w),
                    False,
                    splits,
                    0,
                )
                must_run = splits.forced[0] == MUST_RUN
                for j, costate in enumerate(tables.costates):
                    split = best_split(splits, 0, costate, 1.0)
                    running_w = splits.fuel_w[split] + costate * splits.battery_w[split]
                    if not tried or running_w < least_w[0, j]:
                        least_w[0, j], tables.fuel_w[row, column, j] = running_w, splits.fuel_w[split]
                        tables.on_battery_w[row, column, j] = splits.battery_w[split]
                    if not tried or (not must_run and (needed or splits.off_battery_w[0] < least_w[1, j])):
                        least_w[1, j] = splits.off_battery_w[0]
                needed, tried = needed and must_run, True
            for j, costate in enumerate(tables.costates):
                gain_w = costate * least_w[1, j] - least_w[0, j]
                tables.gain_w[row, column, j] = (
                    max(gain_w, NEEDED_STARTS * train.start_fuel_j + 1.0) if needed else gain_w
                )
                tables.off_battery_w[row, column, j] = least_w[1, j]


@leaf_kernel
def demand_w(road: Road, speed_mps: float, next_speed_mps: float, grade: float) -> float:
    """plant.road's demand for one step, on a gentle slope."""
    mean_mps = (speed_mps + next_speed_mps) / 2.0
    force_n = road.rolling_n + (road.viscous_n_s_per_m + road.drag_n_s2_per_m2 * mean_mps) * mean_mps
    wheel_w = (force_n + road.weight_n * grade + road.inertia_kg * (next_speed_mps - speed_mps)) * mean_mps
    return wheel_w / road.efficiency if wheel_w > 0.0 else wheel_w * road.efficiency


@leaf_kernel
def locate(
    car: Car, tables: Tables, speed_mps: float, next_speed_mps: float, grade: float, shifting: tuple[int, int]
) -> tuple[Place, tuple[int, int]]:
    """Where a step lies in the tables, and the shift rule's gear and memory after it."""
    speed, power_w = (
        (speed_mps + next_speed_mps) / 2.0,
        demand_w(tables.road, speed_mps, next_speed_mps, grade),
    )
    if not tables.chooses_gears:
        shifting = rule_gear(car.gearbox, car.powertrain.engine, speed, power_w, shifting[0], shifting[1])
        speed *= car.gearbox.rad_per_m[shifting[0]]
    row = min(speed / tables.row_step, SPEEDS - 1.001)
    column = COASTING + math.copysign(math.sqrt(abs(power_w)), power_w) / tables.column_step
    column = min(max(column, 0.0), DEMANDS - 1.001)
    return Place(int(row), int(column), row - int(row), column - int(column)), shifting


@leaf_kernel
def costate_cell(costates: Floats, costate: float) -> tuple[int, float]:
    """The tabled costate below this one, and the share of the way to the next."""
    j = 0
    while j < len(costates) - 2 and costates[j + 1] < costate:
        j += 1
    return j, (costate - costates[j]) / (costates[j + 1] - costates[j])


@leaf_kernel
def look_up(table: Floats, place: Place, j: int) -> float:
    """Bilinear interpolation, at the j-th costate."""
    row, column, down, across = place
    upper = table[row, column, j] + across * (table[row, column + 1, j] - table[row, column, j])
    lower = table[row + 1, column, j] + across * (table[row + 1, column + 1, j] - table[row + 1, column, j])
    return upper + down * (lower - upper)
