"""Cycles in MATLAB files: named vectors, or a matrix of times and speeds."""

from pathlib import Path

import numpy as np

from simulator.inputs.tables.matlab import Variables, listed, variable_table, vector_groups
from simulator.inputs.tables.table import Table
from simulator.inputs.text_file import quoted
from simulator.inputs.trips.columns import GRADE, SPEED_MPS, find_columns
from simulator.inputs.trips.layout import layout_of
from simulator.inputs.trips.log import Options, option, step_lengths_m
from simulator.support.errors import InputError

# The QSS toolbox's cycles. Its D_z is the acceleration and G_z the gear.
_QSS = {"T_z": "T_z time [s]", "V_z": "V_z speed [m/s]"}
# The matrices of times and speeds that ADVISOR and Autonomie save.
_TRACES = {"cyc_mph": "cyc_mph", "sch_cycle": "speed"}


def cycle_tables(variables: Variables, path: Path, options: Options) -> list[Table]:
    """One table for each cycle that the variables hold."""
    found = [
        (parent, {_QSS.get(name, name): values for name, values in group.items()})
        for parent, group in vector_groups(variables)
    ]
    traces = {name: trace for name, values in variables.items() if (trace := _trace(values)) is not None}
    for name, time in variables.items():  # Simulink's "structure with time".
        values = variables.get(name.removesuffix("time") + "signals.values")
        if name.endswith(".time") and values is not None and values.shape == time.shape == (time.size,):
            traces[name.removesuffix(".time")] = np.array([time, values])
    for name, (time, values) in traces.items():
        field = name.rpartition(".")[2]
        columns = {"time [s]" if field in _TRACES else "time": time, _TRACES.get(field, field): values}
        found.append((name, columns | _advisor_grade(variables, name, time, values)))
    layouts = [layout_of(list(columns), options) for _, columns in found]
    found = [each for each, layout in zip(found, layouts, strict=True) if layout.is_log or layout.is_route]
    # If no name says that it is a speed, a matrix of two columns is taken like a text without a header.
    found = found or [(name, {"time": time, "speed": values}) for name, (time, values) in traces.items()]
    if not found:
        raise InputError(
            f"{path} holds no cycle that we recognise, only {listed(variables)}. Save two vectors time_s and "
            f"speed_kmh, or name yours with {option('time_column')} and {option('speed_column')}."
        )
    tables = [variable_table(path, *each) for each in found]
    names = list(variables)
    grades = [names[at] for at in find_columns(names, GRADE) if variables[names[at]].any()]
    for table, (_, columns) in zip(tables, found, strict=True):
        if grades and not find_columns(list(columns), GRADE):
            table.notes.append(f"Left out {quoted(grades[0])}, which is not one grade for each speed.")
    return tables


def _trace(values: np.ndarray) -> np.ndarray | None:
    """The two rows of a matrix whose first column, or first row, rises like a time."""
    if values.ndim != 2 or 2 not in values.shape:
        return None
    rows = (values.T if values.shape[1] == 2 else values).astype(float)
    return rows if (np.diff(rows[0]) >= 0).all() and rows[0, -1] > rows[0, 0] else None


def _advisor_grade(variables: Variables, name: str, time_s: np.ndarray, mph: np.ndarray) -> Variables:
    """ADVISOR gives rise over run as one number, or against the distance in metres."""
    grade = variables.get(name.replace("cyc_mph", "cyc_grade")) if name.endswith("cyc_mph") else None
    if grade is not None and grade.ndim == 0:
        return {"cyc_grade ratio": np.full(len(mph), grade)}
    if grade is None or (by_distance := _trace(grade)) is None:
        return {}
    along_m = np.append(0, np.nancumsum(step_lengths_m(time_s, mph * SPEED_MPS["mph"])))
    return {"cyc_grade ratio": np.interp(along_m, by_distance[0], by_distance[1])}
