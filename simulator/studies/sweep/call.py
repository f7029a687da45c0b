"""The Python call that matches the command `sweep`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simulator.inputs.bundled import DEFAULT_SCENARIO
from simulator.inputs.config.scenario import Source
from simulator.report.sweep_layout import remarks_of
from simulator.studies.sweep.grid import Grid
from simulator.studies.sweep.result import Sweep
from simulator.studies.sweep.running import run_sweep
from simulator.support.errors import warn

MOST_WARNINGS = 5


def sweep(
    scenario: Source = DEFAULT_SCENARIO,
    *,
    vary: Mapping[str, Any],
    in_step: Sequence[str | Sequence[str]] = (),
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    vehicle: Source | None = None,
    cycle: Any = None,
    controller: Any = None,
    solver: Any = None,
    forecast: Any = None,
    overrides: Mapping[str, Any] | None = None,
    allow_code: bool = False,
    progress: bool = False,
) -> Sweep:
    """Drive a scenario with every combination of the values in `vary`: {"vehicle.mass_kg": [1400, 1800]}.

    It uses every core, or `workers` of them, or the Dask cluster at the address `scheduler`. With `out`,
    cases are saved in that folder as they finish, and reused by the next call; else nothing is written.
    The keys of `in_step` change together. A case that fails is a row with its `error`. The other keywords
    are those of `run`.
    """
    flags = {"vehicle": vehicle, "cycle": cycle, "controller": controller, "solver": solver}
    grid = Grid(
        scenario, vary, flags | {"forecast": forecast, "allow_code": allow_code or None}, overrides, in_step
    )
    notes: list[str] = []
    result = run_sweep(grid, workers, scheduler, out, progress=progress, note=notes.append)
    warn(
        [
            *notes,
            *(
                text
                for column in ("warnings", "error")
                for text in remarks_of(result.varied, result.summaries, column, MOST_WARNINGS)
            ),
        ]
    )
    return result
