"""The tables in a file, for the formats that may hold any kind of table."""

from pathlib import Path

from simulator.inputs.formats import Format, format_of
from simulator.inputs.tables.delimited import split_tables
from simulator.inputs.tables.parquet import read_parquet
from simulator.inputs.tables.table import Table
from simulator.inputs.text_file import decode
from simulator.support.errors import InputError


def open_tables(content: bytes, path: Path, max_bytes: int) -> list[Table]:
    """The table in a text or Parquet file, or one for each sheet of a workbook."""
    kind = format_of(content, path)
    if kind == Format.WORKBOOK:
        from simulator.inputs.tables.workbook import read_sheets  # openpyxl is slow to import.

        return read_sheets(content, path, max_bytes)
    if kind == Format.PARQUET:
        return [read_parquet(content, path, max_bytes)]
    if kind != Format.TEXT:
        what = "XML" if kind == Format.GPX else kind
        raise InputError(f"{path} is {what}, which we do not read here. Give the table as CSV or XLSX.")
    text = decode(content, path)
    if not text or text.isspace():
        raise InputError(f"{path} is empty. Give a table with a header row and rows of numbers.")
    return split_tables(text, str(path))
