"""The charge that the road ahead will take at each costate, by distance, and the costate that it allows."""

from typing import NamedTuple

import numpy as np

from simulator.control.mpc.doubtful.heating import Heat, heat_step, spared_w
from simulator.control.mpc.doubtful.tables import Tables, locate, look_up
from simulator.plant.car import Car
from simulator.support.arrays import Bools, Floats
from simulator.support.compiled import leaf_kernel

# This share of the car's kinetic energy counts as charge, since braking or coasting will return it.
RECOVERED = 0.7
# The engine is held off, or on, by a gain of this size.
BARRED_W = 1e9
# Real starts are decided without knowing the trace, so the budget sees only this share of each next second.
FORESIGHT = 0.75


class Budget(NamedTuple):
    """By mark along the road. A mark's floor holds on getting there, before any charging."""

    distance_m: Floats
    time_s: Floats
    spent_j: Floats  # By mark and costate: since the first mark, less chargers and the speed gained.
    floor_j: Floats  # On the stored energy plus the recoverable part of the speed, like the ceiling.
    ceiling_j: Floats
    give_j: Floats  # The most by which the floor gives way,
    spare_j: Floats  # and the most by which it is left clear.


class Softness(NamedTuple):
    """A limit that only a doubtful forecast puts at risk is not worth much fuel. So the floor gives way in
    proportion as the costate exceeds the usual one, and is left clear as it falls short of that."""

    usual: float
    span: float  # The floor has given all that it can at a costate this much above the usual one.


class Way(NamedTuple):
    """One way that the rest of the trip may go, by point."""

    speed_mps: Floats
    grade: Floats
    parked_s: Floats
    barred: Bools


@leaf_kernel
def add_spending(car: Car, tables: Tables, way: Way, first: Heat, work: Floats, spent_j: Floats) -> None:
    """Adds the charge used up to each point of a trace, at each costate, less the speed's recoverable energy.

    With g the gain from running, S a start and f the foresight, a running engine is worth
        d[k] = g[k] + f·clip(d[k+1], 0, S) + (1 − f)·S/2
    It starts where d > S, and stops where d < 0. With f = 1 that is the cheapest schedule. In winter,
    each costate has its own engine temperature, which adds to d and decides what heats the cabin.
    """
    speed_mps, grade, heats = way.speed_mps, way.grade, first.spared_w > 0.0
    steps, count, start_j = len(speed_mps) - 1, len(tables.costates), car.powertrain.start_fuel_j
    worth_j, on_w, off_w, fuel_w, shifting = work[0], work[1], work[2], work[3], (1, 0)
    for k in range(steps):
        slope = (grade[k] + grade[k + 1]) / 2.0
        place, shifting = locate(car, tables, speed_mps[k], speed_mps[k + 1], slope, shifting)
        off_w[k, 0] = look_up(tables.off_battery_w, place, 0)
        for j in range(count):
            worth_j[k, j] = -BARRED_W if way.barred[k] else look_up(tables.gain_w, place, j)
            on_w[k, j] = look_up(tables.on_battery_w, place, j)
            fuel_w[k, j] = look_up(tables.fuel_w, place, j) if heats else 0.0
    for k in range(steps - 2, -1, -1):
        for j in range(count):
            later_j = min(max(worth_j[k + 1, j], 0.0), start_j)
            worth_j[k, j] += FORESIGHT * later_j + (1.0 - FORESIGHT) * start_j / 2.0
    kinetic = RECOVERED * tables.road.inertia_kg / 2.0
    for j in range(count):
        on, used_j, heat = False, 0.0, first
        for k in range(steps):
            warming_j = 0.0
            if heats and fuel_w[k, j] > 0.0:
                warming_j = tables.costates[j] * spared_w(heat, float(steps - k))
            on = worth_j[k, j] + warming_j > (0.0 if on else start_j)
            used_j += on_w[k, j] if on else off_w[k, 0]
            if heats:
                heat, cabin_w = heat_step(car, heat, way.parked_s[k], on, fuel_w[k, j])
                used_j += car.powertrain.auxiliary_w + cabin_w - tables.electric_w
            spent_j[k + 1, j] += used_j - kinetic * (speed_mps[k + 1] ** 2 - speed_mps[0] ** 2)


@leaf_kernel
def between(row: Floats, place: float) -> float:
    j = min(int(place), len(row) - 2)
    return row[j] + (place - j) * (row[j + 1] - row[j])


@leaf_kernel
def _where_zero(rising_j: Floats) -> float:
    """The first place at which a row reaches zero, or its end."""
    for j in range(len(rising_j)):
        if rising_j[j] >= 0.0:
            return j - rising_j[j] / (rising_j[j] - rising_j[j - 1]) if j else 0.0
    return len(rising_j) - 1.0


@leaf_kernel
def _soft_floor_j(budget: Budget, mark: int, given: float) -> float:
    return budget.floor_j[mark] - given * (budget.give_j[mark] if given > 0.0 else budget.spare_j[mark])


@leaf_kernel
def affordable(
    budget: Budget,
    costates: Floats,
    mark: int,
    distance_m: float,
    energy_j: float,
    soft: Softness,
    work_j: Floats,
) -> tuple[float, int]:
    """The costate to use now, and the mark at which the energy then first touches a limit.

    This is the taut-string construction. Each floor ahead sets a least costate and each ceiling a greatest.
    The range narrows mark by mark until it closes, or the trip ends. `mark` is the last one passed.
    `work_j[0]` is left holding the energy to set against `spent_j`, by costate.
    """
    funds_j, given, margin_j = work_j[0], work_j[1], work_j[2]
    span_m = budget.distance_m[mark + 1] - budget.distance_m[mark]
    share = min(max((distance_m - budget.distance_m[mark]) / span_m, 0.0), 1.0) if span_m > 0.0 else 0.0
    for j in range(len(costates)):
        funds_j[j] = energy_j + (1.0 - share) * budget.spent_j[mark, j] + share * budget.spent_j[mark + 1, j]
        given[j] = min(max((costates[j] - soft.usual) / soft.span, -1.0), 1.0)
    low, high, low_mark, high_mark = 0.0, len(costates) - 1.0, len(budget.floor_j) - 1, mark + 1
    for i in range(mark + 1, len(budget.floor_j)):
        spent_j = budget.spent_j[i]
        if between(funds_j, low) - between(spent_j, low) < _soft_floor_j(budget, i, between(given, low)):
            for j in range(len(costates)):
                margin_j[j] = funds_j[j] - spent_j[j] - _soft_floor_j(budget, i, given[j])
            low, low_mark = max(_where_zero(margin_j), low), i
            if low > high:
                return between(costates, high), high_mark
        if between(funds_j, high) - between(spent_j, high) > budget.ceiling_j[i]:
            for j in range(len(costates)):
                margin_j[j] = funds_j[j] - spent_j[j] - budget.ceiling_j[i]
            high, high_mark = min(_where_zero(margin_j), high), i
            if high <= low:
                return between(costates, low), min(low_mark, i)
    return between(costates, low), low_mark


def at_marks(values: Floats, points: Floats) -> Floats:
    """Rows of `values`, interpolated at fractional points."""
    below = np.minimum(points.astype(int), len(values) - 2)
    return values[below] + (points - below)[:, None] * (values[below + 1] - values[below])
