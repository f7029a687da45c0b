"""Chooses a table's time, speed, grade and position columns, and brings them to SI units."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from simulator.inputs.tables.header import find_header, first_data, several_sheets
from simulator.inputs.tables.numbers import Numbers, is_number, is_value, not_a_number, read_numbers
from simulator.inputs.tables.table import Body, Header, Table, read_body
from simulator.inputs.tables.words import words
from simulator.inputs.text_file import quoted
from simulator.inputs.trips import columns
from simulator.inputs.trips.columns import (
    GRADE_UNITS,
    LENGTH_M,
    SPEED_MPS,
    find_columns,
    named_columns,
    stated_unit,
    unit_in,
)
from simulator.inputs.trips.log import Log, Options, option
from simulator.inputs.trips.long_form import as_columns
from simulator.inputs.trips.stamps import is_date_only
from simulator.inputs.trips.times import Times, read_times, unclear_time_unit
from simulator.support.arrays import Floats
from simulator.support.errors import InputError, suggest
from simulator.support.limits import MAX_GRADE

_SAME_SPEED = 0.05  # A car's own speed signal and GPS differ by a few percent.
_STEEPEST_RATIO = 0.3  # With no unit, larger grades are percent or degrees.
_LEAST_ACCELERATION_MPS2 = 0.02  # No drive is gentler throughout, unless its time unit is wrong.
_MOST_CANDIDATES = 8


class _Sheet(NamedTuple):
    table: Table
    names: list[str]
    body: Body

    def numbers(self, column: int, what: str) -> Numbers:
        what = quoted(self.names[column]) if self.table.column else what
        return read_numbers(self.table, self.body.cells[column], self.body.lines, what)

    def gps_numbers(self, column: int, what: str, allowed: tuple[str, ...]) -> Numbers:
        """An elevation or a position, for which phones write NaN until they have a fix."""
        cells = ["" if cell.strip().lower() == "nan" else cell for cell in self.body.cells[column]]
        numbers = read_numbers(self.table, cells, self.body.lines, what)
        if numbers.unit and numbers.unit not in allowed:
            first = int(np.isfinite(numbers.values).argmax())
            raise not_a_number(self.table, self.body.lines[first], what, self.body.cells[column][first])
        return numbers


def find_trip(tables: list[Table], options: Options) -> tuple[Table, Header]:
    """A text file's table, or the one sheet that holds a trip."""
    fits = partial(_fits, options=options)
    found = find_header(tables, fits)
    if found is None and (widened := as_columns(tables, options.speed_column)):
        found = find_header([widened], fits)
    return found or _no_header(tables, options)


def log_from_table(table: Table, header: Header, options: Options) -> Log:
    names = header.names
    time_columns, speed_columns = _time_columns(names, options), _speed_columns(names, options)
    grade, elevation, latitude, longitude = (
        find_columns(names, quantity)[:1]
        for quantity in (columns.GRADE, columns.ELEVATION, columns.LATITUDE, columns.LONGITUDE)
    )
    position = latitude + longitude if latitude and longitude else []
    wanted = sorted({*time_columns, *speed_columns, *grade, *elevation, *position})
    sheet = _Sheet(table, names, _filled_rows(read_body(table, header, wanted), time_columns + speed_columns))
    if len(sheet.body.lines) < 2:
        raise InputError(f"{table.source} has fewer than two rows of data. A trip needs at least two.")

    time_name, times = _choose_time(sheet, time_columns, options)
    table.notes.extend(times.notes)
    log = Log(
        table.source,
        np.array(sheet.body.lines),
        times.seconds,
        _choose_speed(sheet, speed_columns, options) if speed_columns else None,
        _grade(sheet, grade[0], options) if grade else None,
        dated=times.dated,
        row_word=table.row_word,
        notes=table.notes,
    )
    if options.grade_unit and not grade:
        raise InputError(
            f"{table.source} has no grade column, but {option('grade_unit')} is set. "
            'Name the column "grade", or leave the option out.'
        )
    if times.assumed_seconds:
        _check_pace(log, time_name)
    if elevation and log.grade is None:
        log = replace(log, elevation_m=_elevation(sheet, elevation[0], speed_columns, options))
    return _with_position(log, sheet, position) if position else log


def _speed_columns(names: list[str], options: Options) -> list[int]:
    if options.speed_column:
        return named_columns(names, options.speed_column)[:_MOST_CANDIDATES]
    return find_columns(names, columns.SPEED)[:_MOST_CANDIDATES]


def _time_columns(names: list[str], options: Options) -> list[int]:
    found = (
        named_columns(names, options.time_column)
        if options.time_column
        else find_columns(names, columns.TIME)
    )
    speeds = _speed_columns(names, options)
    return [column for column in found if column not in speeds][:_MOST_CANDIDATES]


def _fits(names: list[str], options: Options) -> bool:
    if not _time_columns(names, options):
        return False
    if _speed_columns(names, options):
        return True
    has_position = find_columns(names, columns.LATITUDE) and find_columns(names, columns.LONGITUDE)
    return bool(has_position) and not options.speed_column


def _no_header(tables: list[Table], options: Options) -> tuple[Table, Header]:
    """A table of bare numbers is time, speed and perhaps grade. Anything else is refused here."""
    found = [(table, *first_data(table)) for table in tables]
    with_data = [entry for entry in found if entry[2]]
    table, above, first = (with_data or found)[0]
    names = [cell.strip() for cell in above]
    if first is None or sum(map(bool, names)) > 1:
        raise _missing_column(table, names, options)
    if len(with_data) > 1:
        raise several_sheets([entry[0] for entry in with_data])
    line, cells = first
    filled = [at for at, cell in enumerate(cells) if cell.strip()]
    roles = ["time", "speed", "grade"] if options.grade_unit else ["time", "speed"]
    if len(filled) != len(roles) or not all(is_value(cells[at]) for at in filled):
        raise table.error(
            line,
            f"there is no header to say what the {len(filled)} columns are. "
            "Add one above this, such as: time_s,speed_kmh,grade_pct.",
        )
    table.notes.append(f"There is no header: took the columns as {', '.join(roles)}.")
    by_column = dict(zip(filled, roles, strict=True))
    return table, Header([by_column.get(at, "") for at in range(len(cells))], line)


def _missing_column(table: Table, names: list[str], options: Options) -> InputError:
    listed = [name[:40] for name in names if name][:20]
    for key, wanted in (("speed_column", options.speed_column), ("time_column", options.time_column)):
        if wanted and listed and not named_columns(names, wanted):
            return InputError(
                f"{table.source}: {option(key)} is {quoted(wanted)}, but there is no such column. "
                f"{suggest(wanted, listed)}"
            )
    if _fits(names, options):
        return InputError(
            f"{table.source} has no rows of numbers below its header. A trip needs at least two."
        )
    seen = f" Its columns are: {', '.join(map(quoted, listed))}." if listed else ""
    has_time, has_speed = _time_columns(names, options), _speed_columns(names, options)
    if not has_time and not has_speed:
        return InputError(
            f"{table.source} has no time and speed columns.{seen} Give a table with a header such as "
            f"time_s,speed_kmh, or name them with {option('time_column')} and {option('speed_column')}."
        )
    what, example = ("speed", "speed_kmh") if has_time else ("time", "time_s")
    return InputError(
        f"{table.source} has no {what} column.{seen} Call one {example}, or name it with "
        f"{option(f'{what}_column')}."
    )


def _filled_rows(body: Body, essential: list[int]) -> Body:
    """Without the rows that have neither time nor speed, such as remarks beside the table."""
    first = body.cells[essential[0]]
    if "" not in first and not any(map(str.isspace, first)):
        return body
    suspects = [at for at, cell in enumerate(first) if not cell.strip()]
    empty = {at for at in suspects if not any(body.cells[column][at].strip() for column in essential)}
    if not empty:
        return body
    kept = [at for at in range(len(body.lines)) if at not in empty]
    cells = {column: [values[at] for at in kept] for column, values in body.cells.items()}
    return Body([body.lines[at] for at in kept], cells)


def _choose_time(sheet: _Sheet, candidates: list[int], options: Options) -> tuple[str, Times]:
    """The column that steps forward most often. Timestamps go first, since counters hide gaps or wrap."""
    cells = {column: sheet.body.cells[column] for column in candidates}
    dates = [column for column in candidates if all(map(is_date_only, cells[column][:2]))]
    if len(dates) < len(candidates):
        for column in dates:
            days = cells.pop(column)
            for other, clocks in cells.items():
                if clocks[0].strip()[:3].count(":") and len(clocks[0].split()) <= 2:
                    cells[other] = [f"{day} {clock}" for day, clock in zip(days, clocks, strict=True)]
    readings: list[tuple[int, int, Times]] = []
    failures: list[InputError] = []
    for column in sorted(cells, key=lambda column: _is_counter(cells[column][0])):
        try:
            times = read_times(
                sheet.table, sheet.names[column], cells[column], sheet.body.lines, options.time_unit
            )
        except InputError as failure:
            failures.append(failure)
            continue
        flaws = int((np.diff(times.seconds) <= 0).sum())
        readings.append((flaws, column, times))
        if not flaws:
            break
    if not readings:
        raise failures[0]
    _, column, times = min(readings, key=lambda reading: reading[0])
    if len(cells) > 1:
        others = ", ".join(quoted(sheet.names[other]) for other in cells if other != column)
        times.notes.insert(0, f"Took the time from {quoted(sheet.names[column])}, not from {others}.")
    return sheet.names[column], times


def _is_counter(cell: str) -> bool:
    """A number with too few digits to be Unix time."""
    return is_number(cell) and len(cell.strip().partition(".")[0]) < 9


def _check_pace(log: Log, time_name: str) -> None:
    """Steps of 10 or 20 may be seconds or milliseconds. Read wrongly, the car hardly accelerates."""
    steps = np.diff(log.time_s)
    if log.speed_mps is None or len(steps) < 50 or not (steps > 0).all() or np.median(steps) < 5:
        return
    if 0 < np.nan_to_num(np.abs(np.diff(log.speed_mps)) / steps).max() < _LEAST_ACCELERATION_MPS2:
        raise unclear_time_unit(log.source, time_name, float(np.median(steps)))


def _choose_speed(sheet: _Sheet, candidates: list[int], options: Options) -> Floats | None:
    """The speed. Several columns must tell the same story, or the user must choose."""
    source, names = sheet.table.source, sheet.names
    numbers = {column: sheet.numbers(column, "speed") for column in candidates}
    # A sensor that never answered leaves its column empty or zero.
    live = [column for column in candidates if np.nan_to_num(numbers[column].values).any()] or candidates[:1]
    stated = [column for column in live if unit_in(f"{names[column]} {numbers[column].unit}", SPEED_MPS)]
    if options.speed_unit:
        agreeing = [
            column for column in live if unit_in(names[column], SPEED_MPS) in (None, options.speed_unit)
        ]
        stated = agreeing or stated
    speeds = {}
    for column in stated or live:
        values, suffix = numbers[column]
        unit = stated_unit(source, names[column], suffix, SPEED_MPS, options.speed_unit, "speed_unit")
        if unit is None:
            raise InputError(
                f"{source}: the column {quoted(names[column])} has no unit. Give kmh, mph or mps with "
                f'{option("speed_unit")}, or in the header: "speed_kmh".'
            )
        speeds[column] = values * SPEED_MPS[unit]
    # The fullest column; between equals, the car's own signal, which has no GPS noise.
    best = min(speeds, key=lambda at: (round(np.isnan(speeds[at]).mean(), 1), "gps" in words(names[at])))
    for column, speed in speeds.items():
        both = np.isfinite(speed + speeds[best])
        if abs(speed[both].sum() - speeds[best][both].sum()) > _SAME_SPEED * abs(speeds[best][both].sum()):
            raise InputError(
                f"{source}: {quoted(names[best])} and {quoted(names[column])} give different speeds. "
                f"Choose one with {option('speed_column')}, or delete the other."
            )
    if len(candidates) > 1:
        others = ", ".join(quoted(names[column]) for column in candidates if column != best)
        sheet.table.notes.append(f"Took the speed from {quoted(names[best])}, not from {others}.")
    return speeds[best]


def _grade(sheet: _Sheet, column: int, options: Options) -> Floats | None:
    table, name = sheet.table, sheet.names[column]
    values, suffix = sheet.numbers(column, "grade")
    sizes = np.nan_to_num(np.abs(values))
    unit = stated_unit(table.source, name, suffix, GRADE_UNITS, options.grade_unit, "grade_unit")
    if not sizes.any():
        return None
    line, steepest = sheet.body.lines[sizes.argmax()], values[sizes.argmax()]
    if unit is None:
        if abs(steepest) > _STEEPEST_RATIO:
            raise table.error(
                line,
                f"{quoted(name)} is {steepest:g} and has no unit. Give ratio, percent or degrees with "
                f'{option("grade_unit")}, or in the header: "grade_pct".',
            )
        table.notes.append(
            f"{quoted(name)} has no unit: took it as rise over run, at most {abs(steepest):.1%}."
        )
    if unit in ("degrees", "rad"):
        grade = np.tan(np.clip(np.radians(values) if unit == "degrees" else values, -1.5, 1.5))
    else:
        grade = values / {"percent": 100, "permille": 1000}.get(unit or "", 1)
    if np.nanmax(np.abs(grade)) > MAX_GRADE:
        raise table.error(
            line,
            f"grade is {steepest:g} ({unit}), steeper than the limit of {MAX_GRADE:.0%}. Correct it, "
            f"or check the unit in the header or {option('grade_unit')}.",
        )
    return grade


def _elevation(sheet: _Sheet, column: int, speed_columns: list[int], options: Options) -> Floats | None:
    name = sheet.names[column]
    values, suffix = sheet.gps_numbers(column, "elevation", tuple(LENGTH_M))
    if np.isnan(values).all() or np.nanmin(values) == np.nanmax(values):
        return None
    unit = suffix or unit_in(name, LENGTH_M)
    if unit is None:
        if {unit_in(sheet.names[at], SPEED_MPS) or options.speed_unit for at in speed_columns} == {"mph"}:
            raise InputError(
                f"{sheet.table.source}: {quoted(name)} has no unit, and beside mph it may be feet or metres. "
                'Call the column "elevation_ft" or "elevation_m".'
            )
        sheet.table.notes.append(f"{quoted(name)} has no unit: took it as metres.")
    return values * LENGTH_M[unit or "m"]


def _with_position(log: Log, sheet: _Sheet, position: list[int]) -> Log:
    try:
        latitude = sheet.gps_numbers(position[0], "latitude", ("°",)).values
        longitude = sheet.gps_numbers(position[1], "longitude", ("°",)).values
    except InputError:
        if log.speed_mps is None:
            raise
        return log  # Beside a speed, positions only help to judge gaps.
    if log.speed_mps is not None and ((np.abs(latitude) > 90) | (np.abs(longitude) > 360)).any():
        return log
    return replace(log, latitude_deg=latitude, longitude_deg=longitude)
