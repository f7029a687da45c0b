"""The EPA tests as a user asks for them, with their results beside the vehicle's measurements."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simulator.inputs.config.scenario import load_scenario
from simulator.model.vehicle import Vehicle
from simulator.model.vehicle_settings import VehicleFile
from simulator.studies.epa.procedure import run_tests
from simulator.support.errors import InputError, option, suggest


@dataclass(frozen=True, eq=False)
class EpaResult:
    """`summary` holds what `phevsim epa --json` prints."""

    summary: dict[str, Any]


def epa(
    vehicle: str | Path | Mapping[str, Any] | None = None, *, overrides: Mapping[str, Any] | None = None
) -> EpaResult:
    """Simulate the US EPA's tests. `overrides` changes the vehicle, as in {"vehicle.mass_kg": 1800}."""
    loaded = requested_vehicle(vehicle, overrides)
    outcome, measured = run_tests(loaded), measurements(loaded)
    return EpaResult(
        {
            "vehicle": loaded.name,
            **outcome.figures,
            "measured": measured,
            "error_percent": errors_percent(outcome.figures, measured),
            "notes": [*loaded.notes, *outcome.notes],
            "warnings": outcome.warnings,
        }
    )


def requested_vehicle(
    source: str | Path | Mapping[str, Any] | None, overrides: Mapping[str, Any] | None
) -> Vehicle:
    """A vehicle with changes to its keys. With no scenario about, "vehicle." before them is optional."""
    changes = {}
    for key, value in (overrides or {}).items():
        section = key.partition(".")[0]
        if section != "vehicle" and section not in VehicleFile.model_fields:
            raise InputError(
                f'{option("overrides")}: "{key}" is not a key of the vehicle, and nothing else can be '
                f"changed here. {suggest(section, VehicleFile.model_fields)}"
            )
        changes[key if section == "vehicle" else f"vehicle.{key}"] = value
    return load_scenario({"cycle": "hwfet"}, vehicle=source, overrides=changes).vehicle


def measurements(vehicle: Vehicle) -> dict[str, float]:
    measured = vehicle.settings.measured
    return measured.model_dump(exclude_none=True) if measured else {}


def errors_percent(figures: Mapping[str, float], measured: Mapping[str, float]) -> dict[str, float]:
    return {key: 100 * (figures[key] / value - 1) for key, value in measured.items()}
