"""What a controller is told, and what it answers. Importing this loads no kernel."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

if TYPE_CHECKING:
    from simulator.control.forecasts.kinds import Forecaster
    from simulator.model.scenario_settings import ControllerSection, Soc
    from simulator.model.vehicle import Vehicle
    from simulator.support.arrays import Floats


class Observation(NamedTuple):
    """What is measured at the start of a second, with the driver's demand for that second."""

    time_s: int
    distance_m: float
    speed_mps: float
    next_speed_mps: float
    grade: float
    gear: int
    gear_settled_s: int
    speed_rad_s: float  # At the gearbox input, like the demand.
    demand_w: float
    soc: float
    engine_on: bool
    engine_held_s: int  # How much longer the least on or off time holds the engine as it is.


class Command(NamedTuple):
    """Whether the engine should run and, if it does, the chemical power to draw; negative charges."""

    engine_on: bool
    battery_w: float = 0.0


@dataclass(frozen=True)
class Briefing:
    """What a controller knows before the trip. Of the trip itself that is its length, and the forecast."""

    vehicle: Vehicle
    soc: Soc
    settings: ControllerSection
    distance_m: float
    forecast: Forecaster


class Controller(Protocol):
    def decide(self, now: Observation) -> Command: ...


@dataclass
class SolveLog:
    """The work of a controller that solves problems; it keeps this as its `log`."""

    replan_every_s: int = 1
    solve_s: list[float] = field(default_factory=list)
    infeasible: int = 0
    failed: int = 0
    first_failure: str = ""
    # When each plan was made, and the times and SOCs along it.
    plans: list[tuple[Floats, Floats]] = field(default_factory=list)


# A class that takes a Briefing, an object with `decide`, or a function from an Observation to a Command.
OwnController = Any
