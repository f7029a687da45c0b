"""Reads a bundled cycle or a user's trip. docs/cycles.md lists the forms and the repairs."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from simulator.inputs.bundled import locate
from simulator.inputs.tables.arrays import frame_table, is_frame
from simulator.inputs.tables.opening import open_tables
from simulator.inputs.tables.words import respelled
from simulator.inputs.text_file import quoted, read_bytes
from simulator.inputs.trips.from_table import find_trip, log_from_table
from simulator.inputs.trips.gpx import is_xml, log_from_gpx
from simulator.inputs.trips.log import Log, Options, option
from simulator.inputs.trips.repair import check_speeds, in_order, with_sound_speeds
from simulator.inputs.trips.resample import Trace, sampled, to_whole_seconds
from simulator.inputs.trips.saved import COLUMNS, cycle_csv, saved_cycle
from simulator.model.cycle import Cycle
from simulator.support.arrays import Floats
from simulator.support.errors import InputError, suggest
from simulator.support.limits import MAX_TABLE_BYTES

__all__ = ["cycle_csv", "is_frame", "read_cycle"]

_UNITS = {
    "speed_unit": ("kmh", "mph", "mps"),
    "grade_unit": ("ratio", "percent", "degrees"),
    "time_unit": ("s", "ms", "min", "h"),
}
_HARSH_MPS2 = 10.0  # About the grip of a tyre.
_ELEVATION_M = (-500.0, 6500.0)  # Below the Dead Sea, above the highest pass.


def read_cycle(
    source: str | Path | Mapping[str, Any] | Any,
    *,
    base: Path | None = None,
    speed_unit: str | None = None,
    grade_unit: str | None = None,
    time_unit: str | None = None,
    speed_column: str | None = None,
    time_column: str | None = None,
) -> Cycle:
    """The cycle with a bundled name, in a file relative to `base`, or in a DataFrame or mapping of arrays.

    The units are for columns whose header states none; the columns are for headers that we do not know.
    """
    options = Options(speed_unit, grade_unit, time_unit, speed_column, time_column)
    for key, choices in _UNITS.items():
        if (unit := getattr(options, key)) not in (None, *choices):
            raise InputError(
                f"{option(key)} is {quoted(unit)}. {suggest(respelled(str(unit), choices), choices)}"
            )
    if is_frame(source):
        name, tables = "trip", [frame_table(source, "The cycle's table")]
    else:
        path = locate("cycle", source, base)
        name, content = path.stem, read_bytes(path, MAX_TABLE_BYTES)
        if is_xml(content):
            return _repaired(name, log_from_gpx(content, path, options), is_gpx=True)
        tables = open_tables(content, path, MAX_TABLE_BYTES)
    table, header = find_trip(tables, options)
    if [name for name in header.names if name] == COLUMNS:
        return saved_cycle(table, header, name)
    log = log_from_table(table, header, options)
    check_speeds(log)  # Before rows are averaged, which could hide one.
    return _repaired(name, log, is_gpx=False)


def _repaired(name: str, log: Log, is_gpx: bool) -> Cycle:
    log = in_order(log)
    if log.latitude_deg is not None and log.longitude_deg is not None:
        from simulator.inputs.trips.positions import with_positions  # scipy is slow to import.

        log = with_positions(log, speed_is_doubtful=is_gpx)
    if log.speed_mps is None:
        raise InputError(f"{log.source} has no speeds and fewer than two positions. Give one or the other.")
    check_speeds(log)
    log = with_sound_speeds(log)
    trace = to_whole_seconds(log)
    grade = _grade(log, trace)
    _note_oddities(log, trace.speed_mps)
    return Cycle(name, trace.speed_mps, grade, trace.parked_s, tuple(log.notes))


def _grade(log: Log, trace: Trace) -> Floats:
    if log.grade is not None and np.isfinite(log.grade).any():
        if empty := int(np.isnan(log.grade).sum()):
            log.notes.append(f"Filled in {empty:,} empty grade cell(s) from their neighbours.")
        return sampled(log, log.grade, trace.log_time_s)
    if log.elevation_m is None:
        return np.zeros(len(trace.speed_mps))
    usable = (log.elevation_m > _ELEVATION_M[0]) & (log.elevation_m < _ELEVATION_M[1])
    # Receivers write exactly zero until they have a height.
    if usable.any() and np.median(np.abs(log.elevation_m[usable])) > 30:
        usable &= log.elevation_m != 0
    if not usable.all():
        log.notes.append(f"Left out {(~usable).sum():,} missing or false elevation(s).")
    if not usable.any() or np.ptp(log.elevation_m[usable]) == 0:
        return np.zeros(len(trace.speed_mps))
    from simulator.inputs.trips.elevation import grade_from_elevation  # scipy is slow to import.

    elevation_m = sampled(log, np.where(usable, log.elevation_m, np.nan), trace.log_time_s)
    return grade_from_elevation(trace.speed_mps, elevation_m, trace.parked_s, log.notes)


def _note_oddities(log: Log, speed_mps: Floats) -> None:
    changes = np.abs(np.diff(speed_mps))
    if changes.max() > _HARSH_MPS2:
        log.notes.append(
            f"The speed changes by {changes.max() * 3.6:.0f} km/h in one second at {changes.argmax()} s, "
            "which no car can follow. Kept as it is; check the units."
        )
    if not speed_mps.any():
        log.notes.append("The car never moves.")
