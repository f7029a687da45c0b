"""From what a user asks for, by flags or in Python, to a loaded scenario."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from simulator.control.registry import CONTROLLERS
from simulator.inputs.config.scenario import CycleReader, Source, load_scenario
from simulator.inputs.cycle_reader import read_cycle
from simulator.model.scenario import Scenario


def requested(
    scenario: Source,
    *,
    vehicle: Source | None = None,
    cycle: Any = None,
    controller: str | None = None,
    solver: str | None = None,
    overrides: Mapping[str, Any] | None = None,
    reader: CycleReader = read_cycle,
    **reading: str | None,
) -> Scenario:
    """`reading` holds the keys of the cycle section that say how to read its file, such as speed_unit."""
    options = {
        "vehicle": vehicle,
        "cycle": cycle,
        "controller.kind": controller,
        "controller.solver": solver,
        **{f"cycle.{key}": value for key, value in reading.items()},
    }
    return load_scenario(
        scenario, controllers=CONTROLLERS, options=options, overrides=overrides, reader=reader
    )


def with_controller(scenario: Scenario, **changes: str) -> Scenario:
    """The same scenario with other keys in its controller section."""
    section = scenario.settings.controller.model_copy(update=changes)
    return replace(scenario, settings=scenario.settings.model_copy(update={"controller": section}))


def name_or_own(given: Any) -> tuple[str | None, Any]:
    """A controller or a solver, as the name of one of ours or as the user's own; the other is None."""
    return (given, None) if isinstance(given, str) else (None, given)
