"""Maps and curves in MATLAB files, as tables of test points."""

import math
from itertools import product
from pathlib import Path

import numpy as np

from simulator.inputs.tables.matlab import Variables, listed, variable_table, vector_groups
from simulator.inputs.tables.table import Table
from simulator.support.errors import InputError
from simulator.support.limits import MAX_MAP_CELLS

# ADVISOR and the QSS toolbox state their units only in their manuals. Their maps have a row for each speed.
_SPEEDS = ("fc_map_spd", "mc_map_spd", "w_CE_row", "w_EM_row", "w_CE_max", "w_EM_max")
_MEANINGS = dict.fromkeys(_SPEEDS, "speed rad/s") | {"fc_fuel_map": "g/s", "V_CE_map": "fuel g/s"}
_MEANINGS |= dict.fromkeys(("fc_map_trq", "mc_map_trq", "T_CE_col", "T_EM_col"), "torque Nm")
_MEANINGS |= dict.fromkeys(("fc_max_trq", "mc_max_trq", "T_CE_max", "T_EM_max"), "torque Nm")
_FACTORS = {"V_CE_map": 1000.0}  # From kg/s.


def with_units(variables: Variables) -> Variables:
    """The variables, with the meaning and unit added to each name that a known tool gives."""
    renamed = {}
    for name, values in variables.items():
        field = name.rpartition(".")[2]
        if field == "fc_fuel_map_gpkWh" and name.removesuffix("_gpkWh") in variables:
            continue  # ADVISOR's same map in another unit.
        if field == "eta_EM_map":  # The QSS toolbox gives power in over power out, so 1/η when driving.
            values = np.where(values > 1, 1 / np.maximum(values, 1), values)
        meaning = f" [{_MEANINGS[field]}]" if field in _MEANINGS else ""
        renamed[name + meaning] = values * _FACTORS.get(field, 1.0)
    return renamed


def curve_tables(variables: Variables, path: Path) -> list[Table]:
    """Vectors of one length, and matrices of one shape as meshgrid makes them."""
    flat = {name: values.ravel() if values.ndim else values for name, values in variables.items()}
    return [variable_table(path, *group) for group in vector_groups(flat)]


def grid_tables(variables: Variables, path: Path, speeds: list[str], torques: list[str]) -> list[Table]:
    """For each pair of these vectors, the matrices that they are the axes of."""
    tables = []
    for speed, torque in product(speeds, torques):
        shape = variables[speed].shape + variables[torque].shape
        grids = {name: each for name, each in variables.items() if each.shape in (shape, shape[::-1])}
        if len(shape) != 2 or variables[speed].ndim != 1 or not grids:
            continue
        if math.prod(shape) > MAX_MAP_CELLS:
            raise InputError(f"{path} is over the limit of {MAX_MAP_CELLS:,} cells. Thin it out.")
        speed_down = (
            "row" in speed.lower() or "col" in torque.lower() or any(each in speed for each in _SPEEDS)
        )
        torque_down = "col" in speed.lower() or "row" in torque.lower()
        if shape[0] == shape[1] and speed_down == torque_down:
            raise InputError(
                f"{path}: in {listed(grids)}, the speeds may run down or across. Add _row to the name of the "
                "vector that has one value for each row."
            )
        axes = np.meshgrid(variables[speed], variables[torque], indexing="ij")
        is_turned = shape[0] == shape[1] and torque_down
        values = {name: each.T if is_turned or each.shape != shape else each for name, each in grids.items()}
        columns = {speed: axes[0], torque: axes[1], **values}
        tables.append(
            variable_table(path, next(iter(grids)), {name: each.ravel() for name, each in columns.items()})
        )
    return tables
