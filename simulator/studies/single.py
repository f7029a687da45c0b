"""One run, from a scenario to its result."""

from dataclasses import replace

from simulator.control.protocol import Controller, OwnController
from simulator.control.registry import controller_class, make_controller
from simulator.convex.solving import OwnSolver, load_solver
from simulator.model.scenario import OwnCode, Scenario
from simulator.results.accounts import record_of
from simulator.simulation.briefing import briefing_for
from simulator.simulation.loop import Progress, drive
from simulator.simulation.stepper import Stepper
from simulator.studies.result import Result
from simulator.support.compiled import clock_s
from simulator.support.errors import InputError
from simulator.support.user_code import name_of


def simulate(
    scenario: Scenario,
    progress: Progress | None = None,
    own_controller: OwnController = None,
    own_solver: OwnSolver | None = None,
) -> Result:
    """Run a loaded scenario, with the user's controller or solver in place of the one that it names."""
    prepare(scenario, own_controller, own_solver)
    scenario = replace(scenario, own=OwnCode(own_controller, own_solver))
    given = scenario.settings.controller.kind if own_controller is None else own_controller
    started_s = clock_s()
    simulation = Stepper(scenario)
    drive(simulation, make_controller(given, simulation.briefing), progress)
    return Result(**vars(record_of(simulation, name_of(given), clock_s() - started_s)))


def prepare(scenario: Scenario, own_controller: OwnController, own_solver: OwnSolver | None) -> None:
    """Imports what the run needs, so that a missing extra shows before any work."""
    section = scenario.settings.controller
    if own_solver is not None and (own_controller is not None or section.kind != "mpc"):
        raise InputError("Only the mpc controller uses a solver. Leave out the solver, or choose mpc.")
    if own_solver is not None and not callable(own_solver):
        raise InputError(
            f"The solver {own_solver!r} cannot be called. Give a name, or a function of a Problem."
        )
    if own_controller is None:
        controller_class(section.kind)
        if section.kind == "mpc" and own_solver is None:
            load_solver(section.solver)


def controller_for(
    scenario: Scenario, own_controller: OwnController, own_solver: OwnSolver | None
) -> Controller:
    """A controller that has been briefed on the scenario's trip."""
    given = scenario.settings.controller.kind if own_controller is None else own_controller
    return make_controller(given, briefing_for(replace(scenario, own=OwnCode(own_controller, own_solver))))
