"""Tells a file's format from its content, since names often mislead."""

from pathlib import Path

from simulator.inputs.tables.delimited import split_text
from simulator.inputs.tables.table import Table
from simulator.inputs.text_file import decode
from simulator.support.errors import InputError

_ZIP = b"PK\x03\x04"
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain XLSX or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it first",
    b"%PDF": "a PDF. Give the table as CSV or XLSX",
    b"MATLAB ": "a MATLAB file. Export the table as CSV",
    b"{\\rtf": "rich text. Save it as plain text",
}


def open_tables(content: bytes, path: Path, max_bytes: int) -> list[Table]:
    """The table in a text file, or one for each sheet of a workbook."""
    if content.startswith(_ZIP):
        from simulator.inputs.tables.workbook import read_sheets  # openpyxl is slow to import.

        return read_sheets(content, path, max_bytes)
    for signature, kind in _UNREADABLE.items():
        if content.startswith(signature):
            raise InputError(f"{path} is {kind}.")
    text = decode(content, path)
    if not text or text.isspace():
        raise InputError(f"{path} is empty. Give a table with a header row and rows of numbers.")
    return [split_text(text, str(path))]
