"""The Python call that matches the command `sweep`."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from simulator.inputs.bundled import DEFAULT_SCENARIO
from simulator.inputs.config.scenario import Source
from simulator.studies.sweep.grid import Grid
from simulator.studies.sweep.result import Sweep
from simulator.studies.sweep.running import run_sweep


def sweep(
    scenario: Source = DEFAULT_SCENARIO,
    *,
    vary: Mapping[str, Any],
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | Path | None = None,
    vehicle: Source | None = None,
    cycle: Source | Sequence[Source] | None = None,
    controller: str | None = None,
    solver: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Sweep:
    """Drive a scenario with every combination of the values in `vary`: {"vehicle.mass_kg": [1400, 1800]}.

    It uses every core, or `workers` of them, or the Dask cluster at the address `scheduler`. With `out`,
    cases are saved in that folder as they finish, and reused by the next call; else nothing is written.
    A case that fails is a row with its `error`. The other keywords are those of `run`, with names only.
    """
    flags = {"vehicle": vehicle, "cycle": cycle, "controller": controller, "solver": solver}
    return run_sweep(Grid(scenario, vary, flags, overrides), workers, scheduler, out, progress=progress)
