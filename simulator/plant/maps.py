"""Lookups in an engine's or a motor's table.

Shaft power is bilinear in speed and torque, as the interpolation is, so no lookup is more efficient than the
best of its four corners. Speeds beyond the table get its edge and no torque.
"""

from simulator.model.machine import Machine
from simulator.support.arrays import Floats
from simulator.support.compiled import leaf_kernel


@leaf_kernel
def bracket(axis: Floats, value: float) -> tuple[int, float]:
    """The interval of a rising axis that holds `value`, and how far along it `value` lies, from 0 to 1."""
    low, high = 0, len(axis) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if axis[middle] <= value:
            low = middle
        else:
            high = middle
    return low, min(max((value - axis[low]) / (axis[high] - axis[low]), 0.0), 1.0)


@leaf_kernel
def interpolate(axis: Floats, values: Floats, value: float) -> float:
    low, share = bracket(axis, value)
    return values[low] + share * (values[low + 1] - values[low])


@leaf_kernel
def max_shaft_w(machine: Machine, speed_rad_s: float) -> float:
    if speed_rad_s > machine.speed_rad_s[-1]:
        return 0.0
    return speed_rad_s * interpolate(machine.speed_rad_s, machine.max_torque_nm, speed_rad_s)


@leaf_kernel
def turning_rad_s(machine: Machine, speed_rad_s: float) -> float:
    """The speed at which the gearbox turns a machine. Beyond its top speed, it is disconnected."""
    return speed_rad_s if speed_rad_s <= machine.speed_rad_s[-1] else 0.0


@leaf_kernel
def _cell_w(table: Floats, row: int, share: float, column: int) -> float:
    return table[row, column] + share * (table[row + 1, column] - table[row, column])


@leaf_kernel
def input_w(machine: Machine, speed_rad_s: float, shaft_w: float) -> float:
    """The fuel or electrical power that gives `shaft_w`."""
    row, share = bracket(machine.speed_rad_s, speed_rad_s)
    column, along = bracket(machine.torque_nm, shaft_w / speed_rad_s if speed_rad_s > 0.0 else 0.0)
    left_w = _cell_w(machine.input_w, row, share, column)
    return left_w + along * (_cell_w(machine.input_w, row, share, column + 1) - left_w)


@leaf_kernel
def next_input_w(machine: Machine, at: tuple[int, float], column: int, torque_nm: float) -> tuple[int, float]:
    """`input_w` for a sweep of torques at one bracketed speed. It starts from the last torque's column."""
    axis, (row, share) = machine.torque_nm, at
    while column < len(axis) - 2 and axis[column + 1] <= torque_nm:
        column += 1
    while column > 0 and axis[column] > torque_nm:
        column -= 1
    along = min(max((torque_nm - axis[column]) / (axis[column + 1] - axis[column]), 0.0), 1.0)
    left_w = _cell_w(machine.input_w, row, share, column)
    return column, left_w + along * (_cell_w(machine.input_w, row, share, column + 1) - left_w)


@leaf_kernel
def motor_shaft_w(motor: Machine, speed_rad_s: float, electrical_w: float) -> float:
    """The most shaft power that takes no more than `electrical_w`.

    If none takes so little, the one that takes least: near standstill, braking harder costs energy.
    """
    most_w = max_shaft_w(motor, speed_rad_s)
    above_w, above_input_w = most_w, input_w(motor, speed_rad_s, most_w)
    if above_input_w <= electrical_w or most_w == 0.0:
        return most_w
    row, share = bracket(motor.speed_rad_s, speed_rad_s)
    best_w, best_input_w = above_w, above_input_w
    for column in range(len(motor.torque_nm) - 1, -1, -1):
        here_w = max(motor.torque_nm[column] * speed_rad_s, -most_w)
        if here_w >= above_w:
            continue
        if here_w > -most_w:
            here_input_w = _cell_w(motor.input_w, row, share, column)
        else:
            here_input_w = input_w(motor, speed_rad_s, here_w)
        if here_input_w <= electrical_w:
            return here_w + (above_w - here_w) * (electrical_w - here_input_w) / (
                above_input_w - here_input_w
            )
        if here_input_w < best_input_w:
            best_w, best_input_w = here_w, here_input_w
        above_w, above_input_w = here_w, here_input_w
    return best_w
