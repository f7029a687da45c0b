"""From what a user asks for to the scenario of a WLTP test: one WLTC, full battery, cold engine."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

from simulator.inputs.bundled import DEFAULT_SCENARIO, locate
from simulator.inputs.config.scenario import Source
from simulator.inputs.config.yaml_file import load_yaml
from simulator.inputs.cycle_reader import read_cycle
from simulator.model.recording import Recording
from simulator.model.scenario import Scenario
from simulator.studies.request import requested
from simulator.support.errors import InputError

DEFAULT_CYCLE, DEFAULT_CONTROLLER = "wltc_3b", "cdcs"
_FOUR_PHASES = (("low", 589), ("medium", 1022), ("high", 1477), ("extra_high", 1800))
# Each phase's name, and the second at which it ends.
PHASES = {
    "wltc_1": (("low", 589), ("medium", 1022), ("low", 1611)),
    **dict.fromkeys(("wltc_2", "wltc_3a", "wltc_3b"), _FOUR_PHASES),
}
# Below this, the utility factor's whole curve would lie within a few cycles, which can only be a slip.
LEAST_REFERENCE_KM = 100


def requested_test(
    scenario: Source,
    *,
    vehicle: Source | None = None,
    cycle: Source | None = None,
    controller: str | None = None,
    solver: str | None = None,
    overrides: Mapping[str, Any] | None = None,
) -> Scenario:
    """The scenario of the first cycle. Its notes say which of the user's settings the test replaced."""
    if isinstance(scenario, str) and scenario.lower() == DEFAULT_SCENARIO:
        scenario = {"name": "wltp"}  # Its trip and its controller are not the user's choice.
    if cycle is None and not _names_a_cycle(scenario):
        cycle = DEFAULT_CYCLE
    loaded = requested(
        scenario, vehicle=vehicle, cycle=cycle, controller=controller, solver=solver, overrides=overrides
    )
    settings, soc, section = loaded.settings, loaded.settings.soc, loaded.settings.controller
    recordings = settings.cycle if isinstance(settings.cycle, tuple) else (settings.cycle,)
    source, *others = {getattr(recording, "source", "") for recording in recordings}
    if others or source not in PHASES:
        raise InputError(
            f"{loaded.name}: cycle is {loaded.cycle.name}, but the WLTP test repeats one WLTC. "
            f"Add --cycle {DEFAULT_CYCLE}, or another of: {', '.join(PHASES)}."
        )
    kind = section.kind if "kind" in section.model_fields_set else DEFAULT_CONTROLLER
    replaced = {
        "The test starts from soc.max, not from soc.initial.": (
            "initial" in soc.model_fields_set and soc.initial != soc.max
        ),
        "The test repeats the cycle until the break-off criterion, whatever cycle.repeat says.": (
            sum(getattr(recording, "repeat", 0) for recording in recordings) > 1
        ),
        "Each test starts with a cold engine, whatever cold_start says.": (
            "cold_start" in settings.model_fields_set and not settings.cold_start
        ),
        f"The controller is {kind}, which uses no solver. For the solver to count, choose mpc.": (
            solver is not None and kind != "mpc"
        ),
    }
    changes = {
        "cycle": Recording.model_validate(source),
        "soc": soc.model_copy(update={"initial": soc.max}),
        "controller": section.model_copy(update={"kind": kind}),
        "cold_start": True,
    }
    once = replace(read_cycle(source), notes=tuple(note for note, applies in replaced.items() if applies))
    return replace(loaded, settings=settings.model_copy(update=changes), cycle=once)


def checked_reference_km(reference_km: Any) -> float:
    if not isinstance(reference_km, Real) or not LEAST_REFERENCE_KM <= float(reference_km) < math.inf:
        raise InputError(
            f"--reference-km is {reference_km!r}. Give a distance of at least {LEAST_REFERENCE_KM} km; "
            "the regulation has 800, 2200 and 4260."
        )
    return float(reference_km)


def _names_a_cycle(scenario: Source) -> bool:
    with suppress(InputError):  # Loading the scenario will say better what is wrong with it.
        return "cycle" in (
            scenario if isinstance(scenario, Mapping) else load_yaml(locate("scenario", scenario))
        )
    return True
