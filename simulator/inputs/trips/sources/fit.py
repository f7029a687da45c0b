"""FIT files, from Garmin's and other makers' GPS devices."""

import io
from pathlib import Path

from simulator.inputs.formats import Format, through_library
from simulator.inputs.tables.arrays import array_table
from simulator.inputs.tables.table import Table
from simulator.inputs.text_file import check_bytes
from simulator.support.errors import InputError
from simulator.support.limits import MAX_FIT_BYTES

_DEGREES_PER_SEMICIRCLE = 180 / 2**31
# Our column, the record's fields for it with the better one first, and the factor to our unit.
_COLUMNS = (
    ("GPS speed [m/s]", ("enhanced_speed", "speed"), 1.0),
    ("latitude", ("position_lat",), _DEGREES_PER_SEMICIRCLE),
    ("longitude", ("position_long",), _DEGREES_PER_SEMICIRCLE),
    ("elevation [m]", ("enhanced_altitude", "altitude"), 1.0),
    ("distance [m]", ("distance",), 1.0),
)


def fit_table(content: bytes, path: Path) -> Table:
    """A row for each record."""
    check_bytes(path, len(content), MAX_FIT_BYTES)
    with through_library(path, Format.FIT):
        import fitdecode

        # With no processor, a timestamp stays a count of seconds.
        with fitdecode.FitReader(
            io.BytesIO(content),
            processor=None,
            check_crc=fitdecode.CrcCheck.RAISE,
            error_handling=fitdecode.ErrorHandling.IGNORE,
        ) as frames:
            messages = (frame for frame in frames if isinstance(frame, fitdecode.FitDataMessage))
            records = [
                {field.name: field.value for field in each.fields if isinstance(field.value, int | float)}
                for each in messages
                if each.name == "record"
            ]
    records = [record for record in records if "timestamp" in record]
    columns: dict[str, list] = {"time [s]": [record["timestamp"] for record in records]}
    for name, fields, factor in _COLUMNS:
        values = [
            next((record[each] * factor for each in fields if each in record), None) for record in records
        ]
        if any(values):
            columns[name] = values
    if not columns.keys() & {"GPS speed [m/s]", "latitude"}:
        raise InputError(f"{path} is a FIT file with no speeds or positions. Give a recorded activity.")
    return array_table(str(path), list(columns), list(columns.values()))
