"""A run's record as files, and back."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from simulator.inputs.config.yaml_file import dump_yaml, load_yaml
from simulator.model.machine import Machine
from simulator.results.formats import json_text
from simulator.results.record import Record
from simulator.support.errors import InputError

FORMAT_VERSION = 1
DATA_FILES = ("summary.json", "trace.csv", "scenario.yaml", "details.json")
WHOLE_COLUMNS = ("time_s", "gear", "engine_on")
_MAPS = ("engine_map", "motor_map")


def data_files(record: Record) -> dict[str, str]:
    # Every digit is kept, so that the trace balances, and loads back, exactly.
    rows = zip(*(column.tolist() for column in record.trace.values()), strict=True)
    trace = "".join(",".join(map(str, row)) + "\n" for row in (record.trace, *rows))
    details = {
        "format_version": FORMAT_VERSION,
        "version": record.version,
        "name": record.name,
        "audit_j": record.audit_j,
        "solve_ms": record.solve_ms.round(5),
        "plans": [{"time_s": time_s, "soc": soc.round(6)} for time_s, soc in record.plans],
        **{key: getattr(record, key)._asdict() for key in _MAPS},
    }
    details_text = json.dumps(details, default=np.ndarray.tolist, allow_nan=False)
    contents = (json_text(record.summary), trace, dump_yaml(record.scenario), details_text)
    return dict(zip(DATA_FILES, contents, strict=True))


def read_record(folder: Path) -> Record:
    for name in DATA_FILES:
        if not (folder / name).is_file():
            raise InputError(f"{folder} has no {name}. Give the folder that one run was saved in.")
    scenario, name = load_yaml(folder / "scenario.yaml"), "details.json"
    try:
        details = json.loads((folder / name).read_bytes())
        if details["format_version"] > FORMAT_VERSION:
            raise ValueError(f"it is from the later phevsim {details['version']}; upgrade")
        parts: dict[str, Any] = {key: details[key] for key in ("name", "audit_j", "version")}
        parts["solve_ms"] = np.array(details["solve_ms"], float)
        parts["plans"] = [(np.array(plan["time_s"]), np.array(plan["soc"])) for plan in details["plans"]]
        for key in _MAPS:
            parts[key] = Machine(**{field: np.array(values) for field, values in details[key].items()})
        name = "summary.json"
        summary = json.loads((folder / name).read_bytes())
        steps, name = summary["duration_s"], "trace.csv"
        return Record(summary=summary, trace=_read_trace(folder / name, steps), scenario=scenario, **parts)
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{folder / name} is not as phevsim wrote it ({error}). Run {folder / 'scenario.yaml'} again."
        ) from None


def _read_trace(path: Path, steps: int) -> dict[str, np.ndarray]:
    header, *lines = path.read_text(encoding="utf-8-sig").splitlines()
    table = np.loadtxt(lines, delimiter=",", ndmin=2)
    if len(table) != steps or not np.isfinite(table).all():
        raise ValueError(f"it should have {steps} rows of numbers")
    columns = dict(zip(header.split(","), table.T, strict=True))
    return columns | {name: columns[name].astype(np.int64) for name in WHOLE_COLUMNS}
