"""One trip of one vehicle under one controller, ready to run."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from simulator.model.cycle import Cycle
from simulator.model.scenario_settings import ScenarioFile
from simulator.model.vehicle import Vehicle


class OwnCode(NamedTuple):
    """The user's classes, objects or functions, each in place of the one that the settings name."""

    controller: Any = None
    solver: Any = None
    forecast: Any = None


@dataclass(frozen=True, eq=False)
class Scenario:
    """All that a run needs. It needs no file, so it can be sent to another machine."""

    name: str
    settings: ScenarioFile
    vehicle: Vehicle
    cycle: Cycle
    route: Cycle | None
    files: frozenset[Path] = frozenset()  # Those that it was read from, which results must not replace.
    believed: Vehicle | None = None  # The vehicle with `controller.model` laid over it, if that has keys.
    history: tuple[Cycle, ...] = ()  # The recordings in `forecast.trips`.
    own: OwnCode = field(default_factory=OwnCode)

    def resolved(self) -> dict[str, Any]:
        """The contents of a scenario file that repeats this run from any folder."""
        data = self.settings.model_dump(mode="json")
        data["vehicle"] = self.vehicle.settings.model_dump(mode="json", exclude_none=True)
        for recording in data["cycle"] if isinstance(data["cycle"], list) else [data["cycle"]]:
            for key in [key for key, value in recording.items() if value is None]:
                del recording[key]
        return data
