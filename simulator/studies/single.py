"""One run, from a scenario to its result."""

from importlib import import_module
from inspect import signature
from types import SimpleNamespace

import numpy as np

from simulator.control.forecasts.kinds import forecaster_for
from simulator.control.protocol import Briefing, Controller, OwnController, SolveLog
from simulator.control.registry import CONTROLLERS
from simulator.convex.solving import OwnSolver, load_solver
from simulator.model.scenario import Scenario
from simulator.plant.gearbox import gearbox_load
from simulator.results.accounts import audit_of, columns_of, summary_of, trace_of
from simulator.simulation.loop import Progress, drive
from simulator.studies.result import Result
from simulator.support.compiled import clock_s
from simulator.support.errors import InputError


def simulate(
    scenario: Scenario,
    progress: Progress | None = None,
    own_controller: OwnController = None,
    own_solver: OwnSolver | None = None,
) -> Result:
    """Run a loaded scenario, with the user's controller or solver in place of the one that it names."""
    settings, vehicle, cycle = scenario.settings, scenario.vehicle, scenario.cycle
    kind = settings.controller.kind
    prepare(scenario, own_controller, own_solver)

    started_s = clock_s()
    load = gearbox_load(vehicle, cycle.speed_mps, cycle.grade)
    controller = controller_for(scenario, own_controller, own_solver)
    columns = columns_of(drive(scenario, load, controller, progress))
    log = getattr(controller, "log", None)
    log = log if isinstance(log, SolveLog) else None
    trace = trace_of(scenario, load, columns)
    summary = {
        "controller": kind if own_controller is None else name_of(own_controller),
        "solver": name_of(own_solver or settings.controller.solver) if log else None,
        **summary_of(scenario, trace, log),
        "wall_s": clock_s() - started_s,
    }
    return Result(
        scenario.name,
        summary,
        trace,
        audit_of(scenario, trace, columns),
        scenario.resolved(),
        vehicle.engine,
        vehicle.motor,
        np.array(log.solve_s if log else []) * 1e3,
        log.plans if log else [],
    )


def prepare(scenario: Scenario, own_controller: OwnController, own_solver: OwnSolver | None) -> OwnController:
    """Imports what the run needs, so that a missing extra shows before any work. Returns the controller."""
    section = scenario.settings.controller
    if own_solver is not None and (own_controller is not None or section.kind != "mpc"):
        raise InputError("Only the mpc controller uses a solver. Leave out the solver, or choose mpc.")
    if own_solver is not None and not callable(own_solver):
        raise InputError(
            f"The solver {own_solver!r} cannot be called. Give a name, or a function of a Problem."
        )
    if own_controller is not None:
        return own_controller
    if section.kind == "mpc" and own_solver is None:
        load_solver(section.solver)
    entry = CONTROLLERS[section.kind]
    return getattr(import_module(f"simulator.control.{entry.module}"), entry.class_name)


def controller_for(
    scenario: Scenario, own_controller: OwnController, own_solver: OwnSolver | None
) -> Controller:
    """A controller that has been briefed on the scenario's trip."""
    given, settings = prepare(scenario, own_controller, own_solver), scenario.settings
    # The yardstick always knows the future, whatever the others are told.
    forecast = forecaster_for(scenario, truthful=settings.controller.kind == "dp" and own_controller is None)
    distance_m = scenario.cycle.distance_km * 1e3
    briefing = Briefing(scenario.vehicle, settings.soc, settings.controller, distance_m, forecast)
    extras = {} if own_solver is None else {"solver": own_solver}
    controller = given
    if isinstance(given, type):
        controller = given(briefing, **extras) if signature(given).parameters else given()
    if hasattr(controller, "decide"):
        return controller
    if callable(controller):
        return SimpleNamespace(decide=controller)
    raise InputError(
        f"The controller {given!r} cannot decide. Give a name, a function from an Observation to a Command, "
        "or a class with such a method named decide."
    )


def name_of(own: object) -> str:
    return own if isinstance(own, str) else getattr(own, "__name__", type(own).__name__)
