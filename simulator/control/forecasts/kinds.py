"""What the controller is told of the road ahead. The true trip stays on this side of `Forecaster.ahead`."""

import numpy as np

from simulator.control.protocol import Briefing, Forecast, Forecaster, Observation
from simulator.model.cycle import Cycle
from simulator.model.forecast_settings import ForecastSection
from simulator.model.scenario import Scenario
from simulator.support.arrays import Floats

# A forecast that does not start from the present speed is joined to it over about this time.
BLEND_S = 15.0
# A difference in acceleration is expected to fade over about this time.
ACCELERATION_FADE_S = 5.0
# A navigation system gives no speed changes, so they are spread over this time: about 1 m/s² in town.
RAMP_S = 15


def forecaster_for(scenario: Scenario, briefing: Briefing) -> Forecaster:
    """The scenario's forecast. `briefing` has the perfect one, and is for a class of the user's."""
    settings, cycle = scenario.settings.forecast, scenario.cycle
    if settings.kind == "perfect":
        return briefing.forecast
    if settings.kind == "noisy":
        return Noisy(cycle, settings, scenario.settings.seed)
    if settings.kind == "smoothed":
        return ByDistance(*_stretch_means(cycle, settings.stretch_m))
    assert scenario.route is not None
    return ByDistance(scenario.route.speed_mps, scenario.route.grade)


def _window(speed_mps: Floats, grade: Floats, first: int, steps: int | None) -> Forecast:
    end = len(speed_mps) if steps is None else first + steps + 1
    return Forecast(speed_mps[first:end], grade[first:end], end >= len(speed_mps))


class Perfect:
    steady = True

    def __init__(self, cycle: Cycle) -> None:
        # Forecasts are views of these, and a controller must not be able to change the road.
        self._road = cycle.speed_mps.copy(), cycle.grade.copy(), cycle.parked_s.copy()
        for points in self._road:
            points.flags.writeable = False

    def ahead(self, now: Observation, steps: int | None = None) -> Forecast:
        speed_mps, grade, parked_s = self._road
        near = _window(speed_mps, grade, now.time_s, steps)
        return near._replace(parked_s=parked_s[now.time_s : now.time_s + len(near.grade)])


class Noisy:
    """The true speed times 1 + σ·(1 − exp(−look-ahead/τ))·z, where z is smooth noise of unit variance.

    z belongs to the moment forecast, so an error persists as that moment nears instead of averaging out.
    """

    steady = False

    def __init__(self, cycle: Cycle, settings: ForecastSection, seed: int) -> None:
        self._truth = Perfect(cycle)
        # White noise through a Gaussian window is correlated as exp(−(lag/correlation_s)²).
        reach = int(2 * settings.correlation_s)
        window = np.exp(-2 * (np.arange(-reach, reach + 1) / settings.correlation_s) ** 2)
        white = np.random.default_rng(seed).standard_normal(len(cycle.speed_mps) + 2 * reach)
        self._error = settings.speed_error * np.convolve(white, window / np.linalg.norm(window), "valid")
        self._growth = -np.expm1(-np.maximum(np.arange(len(cycle.speed_mps)) - 1, 0) / settings.growth_s)

    def ahead(self, now: Observation, steps: int | None = None) -> Forecast:
        truth = self._truth.ahead(now, steps)
        points = len(truth.speed_mps)
        factor = 1 + self._growth[:points] * self._error[now.time_s : now.time_s + points]
        return truth._replace(speed_mps=truth.speed_mps * np.maximum(factor, 0))


class ByDistance:
    """Another trace of the same route, taken up at the distance driven so far."""

    steady = False

    def __init__(self, speed_mps: Floats, grade: Floats) -> None:
        # Past the trace's end, the forecast is a stop.
        self._speed_mps, self._grade = np.r_[speed_mps, 0.0], np.r_[grade, grade[-1]]
        self._distance_m = _distance_m(self._speed_mps)
        later_s = np.arange(6 * BLEND_S)
        self._blend = np.exp(-later_s / BLEND_S)
        self._carried_s = ACCELERATION_FADE_S * -np.expm1(-later_s / ACCELERATION_FADE_S)

    def ahead(self, now: Observation, steps: int | None = None) -> Forecast:
        here = int(self._distance_m.searchsorted(now.distance_m, side="right")) - 1
        speed_mps, grade, arrives, _ = _window(
            self._speed_mps, self._grade, min(here, len(self._grade) - 2), steps
        )
        speed_mps, grade = speed_mps.copy(), grade.copy()
        near = min(len(self._blend), len(speed_mps) - 1)
        acceleration = now.next_speed_mps - now.speed_mps - (speed_mps[1] - speed_mps[0])
        offset_mps = now.next_speed_mps - speed_mps[1] + acceleration * self._carried_s[:near]
        speed_mps[1 : near + 1] = np.maximum(speed_mps[1 : near + 1] + self._blend[:near] * offset_mps, 0)
        speed_mps[0], grade[0] = now.speed_mps, now.grade
        return Forecast(speed_mps, grade, arrives)


def _distance_m(speed_mps: Floats) -> Floats:
    return np.r_[0, np.cumsum(speed_mps[1:] + speed_mps[:-1]) / 2]


def _stretch_means(cycle: Cycle, stretch_m: float) -> tuple[Floats, Floats]:
    """A trace that knows only the time taken over each stretch, and the height gained on it."""
    distance_m = _distance_m(cycle.speed_mps)
    edges_m = np.linspace(0, distance_m[-1], max(round(distance_m[-1] / stretch_m), 1) + 1)
    edges_s = np.r_[0, np.interp(edges_m[1:-1], distance_m, np.arange(len(distance_m))), cycle.duration_s]
    height_m = np.r_[0, np.cumsum(np.diff(distance_m) * (cycle.grade[1:] + cycle.grade[:-1]) / 2)]
    grades = np.diff(np.interp(edges_m, distance_m, height_m)) / np.diff(edges_m)
    stretch = edges_s[:-1].searchsorted(np.arange(cycle.duration_s + 1), side="right") - 1
    speed_mps = (np.diff(edges_m) / np.diff(edges_s))[stretch]
    # The ramps at either end bring the car from rest and back to it, and keep the distance.
    speed_mps = np.convolve(speed_mps, np.full(RAMP_S, 1 / RAMP_S))
    return np.r_[0, speed_mps], np.pad(grades[stretch], (RAMP_S // 2 + 1, RAMP_S // 2), mode="edge")
