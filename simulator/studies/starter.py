"""The files that `phevsim init` writes."""

import os
from pathlib import Path

from simulator.inputs.bundled import bundled
from simulator.inputs.config.schemas import KINDS, schema_of
from simulator.results.folder import OutputFolder, write_atomically
from simulator.results.formats import json_text
from simulator.support.errors import InputError

_SCENARIO = """\
# Every key but `cycle` is optional. `phevsim list` shows the bundled names.
format_version: 1
vehicle: vehicle.yaml     # a bundled name, or a path relative to this file

cycle:                    # or just a name or a path; or a list of these, driven in turn
  source: wltc_3b         # or your own log: CSV, TSV, TXT, XLSX or GPX
  repeat: 3
  # speed_unit: kmh       # kmh, mph or mps; only if the file does not say

soc:                      # fractions of the battery's capacity
  initial: 0.9
  min: 0.2
  max: 0.95
  # final: 0.5            # the least SOC to arrive with; min if left out

controller:
  kind: mpc               # mpc, cdcs, ecms or dp
  solver: costate         # costate, interior_point, admm or cvxpy
  engine: priced          # priced, threshold or always
  horizon_s: null         # null looks to the end of the trip; a number looks that far ahead
  min_on_s: 1             # the least time that the engine runs
  min_off_s: 1            # and rests

forecast:
  kind: perfect           # perfect, noisy, smoothed or route
  # route: last_week.csv  # for route: another recording of the same route

cold_start: false         # whether the engine starts cold
seed: 0                   # for the noisy forecast
"""
_VEHICLE_HEAD = """\
# A copy of compact_phev to edit; check it with `phevsim vehicle vehicle.yaml`.
# For a map of your own, set `map` to its file and add `map_unit`, such as g_per_s or efficiency_percent.
# max_power_kw, max_speed_rpm and peak_efficiency scale a map: remove them to use yours as measured.
"""


def write_starter(folder: Path) -> list[Path]:
    """Writes the files, or none of them if any exists. Returns their paths, the scenario first."""
    vehicle = _VEHICLE_HEAD + bundled("vehicle")["compact_phev"].read_text(encoding="utf-8")
    files = {
        f"{kind}.yaml": f"# yaml-language-server: $schema={kind}.schema.json\n{text}"
        for kind, text in zip(KINDS, (_SCENARIO, vehicle), strict=True)
    }
    files |= {f"{kind}.schema.json": json_text(schema_of(kind)) for kind in KINDS}
    with OutputFolder(folder, "", ()) as output:
        paths = [output.path / name for name in files]
        for path in paths:
            if os.path.lexists(path):
                raise InputError(f"{path} exists, and will not be overwritten. Choose another folder.")
        for path, text in zip(paths, files.values(), strict=True):
            write_atomically(path, text.encode())
    return paths
