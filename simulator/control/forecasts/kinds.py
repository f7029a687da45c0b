"""Which forecast a scenario has. The true trip stays on this side of `Forecaster.ahead`."""

from simulator.control.forecasts.appointments import Appointments
from simulator.control.forecasts.history import History, WatchedRoute
from simulator.control.forecasts.noisy import Noisy
from simulator.control.forecasts.own import Own
from simulator.control.forecasts.perfect import Perfect
from simulator.control.forecasts.route import Route
from simulator.control.forecasts.smoothed import stretch_means
from simulator.control.forecasts.traces import Trace, with_length
from simulator.control.protocol import Briefing, Forecaster
from simulator.model.cycle import Cycle
from simulator.model.forecast_settings import ForecastSection
from simulator.model.scenario import Scenario
from simulator.support.errors import InputError

__all__ = ["Perfect", "forecaster_for", "told_distance_m"]


def told_distance_m(scenario: Scenario) -> float:
    """The trip's length, as controllers are told it."""
    return scenario.cycle.distance_km * 1e3 * (1 + scenario.settings.forecast.length_error)


def forecaster_for(scenario: Scenario, briefing: Briefing) -> Forecaster:
    """The scenario's forecast. `briefing` has the perfect one, and is for a class of the user's."""
    settings, cycle, seed = scenario.settings.forecast, scenario.cycle, scenario.settings.seed
    appointments = Appointments(cycle)

    def told(recording: Cycle) -> Trace:
        length_m = recording.distance_km * 1e3 * (1 + settings.length_error)
        return with_length(_trace(recording), length_m)

    if scenario.own.forecast is not None:
        return Own(scenario.own.forecast, briefing, appointments)
    match settings.kind:
        case "perfect" if not settings.length_error:
            return briefing.forecast
        case "perfect":
            return Noisy(told(cycle), appointments, ForecastSection(speed_error=0), seed)
        case "noisy":
            return Noisy(told(cycle), appointments, settings, seed)
        case "smoothed":
            return Route(stretch_means(told(cycle), settings.stretch_m), appointments)
        case "route" if scenario.route:
            return WatchedRoute(told(scenario.route), _trace(cycle), told_distance_m(scenario), appointments)
        case "history" if scenario.history:
            logs = [told(log) for log in scenario.history]
            return History(logs, _trace(cycle), told_distance_m(scenario), appointments)
    raise InputError(f"The forecast {settings.kind} has not been loaded. Run the scenario from its file.")


def _trace(cycle: Cycle) -> Trace:
    return Trace(cycle.speed_mps.copy(), cycle.grade.copy())
