"""The Python calls that match the commands `run` and `compare`."""

from collections.abc import Mapping, Sequence
from typing import Any

from simulator.control.protocol import OwnController
from simulator.convex.solving import OwnSolver
from simulator.inputs.bundled import DEFAULT_SCENARIO
from simulator.inputs.config.scenario import Source
from simulator.studies.comparison import Comparison, entrants, run_all
from simulator.studies.request import requested
from simulator.studies.result import Result
from simulator.studies.single import simulate
from simulator.support.progress import progress_bar


def run(
    scenario: Source = DEFAULT_SCENARIO,
    *,
    vehicle: Source | None = None,
    cycle: Source | Sequence[Source] | None = None,
    controller: str | OwnController = None,
    solver: str | OwnSolver | None = None,
    forecast: Any = None,
    overrides: Mapping[str, Any] | None = None,
    allow_code: bool = False,
    progress: bool = False,
) -> Result:
    """Drive a scenario, given as a bundled name, a file or a mapping of its keys. Nothing is written.

    The keywords match the command's flags, and `overrides` is its --set: {"soc.initial": 0.5}.
    `controller` and `solver` are names, or your own.
    """
    loaded = requested(
        scenario,
        vehicle=vehicle,
        cycle=cycle,
        controller=controller,
        solver=solver,
        forecast=forecast,
        overrides=overrides,
        allow_code=allow_code,
    )
    with progress_bar("Driving", shown=progress) as advance:
        return simulate(loaded, advance)


def compare(
    scenario: Source = DEFAULT_SCENARIO,
    *,
    controllers: Sequence[str | OwnController] | None = None,
    solvers: Sequence[str | OwnSolver] | None = None,
    vehicle: Source | None = None,
    cycle: Source | Sequence[Source] | None = None,
    overrides: Mapping[str, Any] | None = None,
    progress: bool = False,
) -> Comparison:
    """Drive a scenario under each controller, and under mpc with each solver.

    With neither list, that is the three compiled solvers and cdcs.
    """
    chosen = entrants(
        requested(scenario, vehicle=vehicle, cycle=cycle, overrides=overrides), controllers, solvers
    )
    with progress_bar("Comparing", shown=progress) as advance:
        return run_all(chosen, advance)
