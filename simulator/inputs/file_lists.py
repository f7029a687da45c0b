"""The files that a folder or a pattern stands for."""

import glob
import os
from pathlib import Path

from simulator.inputs.bundled import Kind, bundled
from simulator.support.errors import InputError

SWEEP_TABLE_FILE = "sweep.csv"
_TABLES = (".csv", ".tsv", ".txt", ".vdri", ".xlsx", ".mat", ".mf4", ".mdf", ".parquet")
_SUFFIXES = {"cycle": (*_TABLES, ".gpx", ".nmea", ".fit"), "vehicle": (".yaml", ".yml")}


def files_in(kind: Kind, source: str, base: Path = Path()) -> list[Path] | None:
    """Those of a folder or a pattern, in order and relative to `base`. None if `source` is neither."""
    if source.lower() in bundled(kind) or not source.strip() or "\0" in source:
        return None
    path = os.path.expanduser(source)
    if os.path.isdir(base / path):
        matches = glob.glob(os.path.join(glob.escape(path), "*"), root_dir=base)
        matches = [match for match in matches if match.lower().endswith(_SUFFIXES[kind])]
        cure = f"Name a folder with files that end in {', '.join(_SUFFIXES[kind])}."
    elif set(path) & set("*?[") and not os.path.exists(base / path):
        matches, cure = glob.glob(path, root_dir=base, recursive=True), "Check the pattern."
    else:
        return None
    # Excel keeps a "~$" file beside an open workbook, and a sweep may have been saved among its trips.
    files = [
        file for file in map(Path, sorted(matches)) if not file.name.startswith(("~$", SWEEP_TABLE_FILE))
    ]
    if files := [file for file in files if not (base / file).is_dir()]:
        return files
    raise InputError(f'"{source}" holds no {kind} file. {cure}')
