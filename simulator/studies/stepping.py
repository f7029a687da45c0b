"""The simulation that users step themselves, and that `run` steps for them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from simulator.control import registry
from simulator.control.protocol import Briefing, Command, Controller, Observation, OwnController
from simulator.inputs.bundled import DEFAULT_SCENARIO
from simulator.inputs.config.own_code import named_code
from simulator.inputs.config.scenario import Source, load_scenario
from simulator.model.scenario import Scenario
from simulator.simulation.stepper import Stepper
from simulator.studies.result import Result
from simulator.support.compiled import clock_s
from simulator.support.user_code import OBJECT

OWN_LOOP = "your own loop"


class Simulation(Stepper):
    """A car on its trip, driven a second at a time: `reset`, then `step` until it gives None, then `result`.

    The arguments are those of `run`. The commands are yours to give, so `controller` only sets what the
    `briefing` tells: dp's holds the true vehicle and trip.
    """

    def __init__(
        self,
        scenario: Source | Scenario = DEFAULT_SCENARIO,
        *,
        vehicle: Source | None = None,
        cycle: Any = None,
        controller: str | OwnController = None,
        solver: Any = None,
        forecast: Any = None,
        overrides: Mapping[str, Any] | None = None,
        allow_code: bool = False,
    ) -> None:
        if not isinstance(scenario, Scenario):
            scenario = load_scenario(
                scenario,
                vehicle=vehicle,
                cycle=cycle,
                controller=controller,
                solver=solver,
                forecast=forecast,
                overrides=overrides,
                allow_code=allow_code,
            )
        super().__init__(scenario)

    def reset(self, seed: int | None = None) -> Observation:
        self._started_s = clock_s()
        self._driver: str | None = None
        return super().reset(seed)

    def drive(self, command: Command | tuple[bool, float]) -> Observation | None:
        now = super().drive(command)
        log = getattr(command, "log", None)
        self._driver = log.controller if log and self._driver in (None, log.controller) else OWN_LOOP
        return now

    def result(self) -> Result:
        """The figures, trace and plots of the seconds driven so far."""
        driver = self._driver or OWN_LOOP
        whole = driver in registry.CONTROLLERS and self.time_s == self.scenario.cycle.duration_s
        named = self.copy()
        named.scenario = self.scenario.changed(controller={"kind": driver if whole else OBJECT + OWN_LOOP})
        return Result.of(named, driver, clock_s() - self._started_s)

    def __repr__(self) -> str:
        return f"<Simulation {self.scenario.name!r} at {self.time_s} of {self.scenario.cycle.duration_s} s>"


def make_controller(controller: str | OwnController, briefing: Briefing) -> Controller:
    """A controller for one trip: "mpc", "cdcs", "ecms", "dp" or your own. Call its `decide` each second."""
    name, own = named_code("controller", controller, Path.cwd())
    return registry.make_controller(name if own is None else own, briefing)
