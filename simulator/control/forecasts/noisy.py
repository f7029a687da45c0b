"""The true trip, with errors in speed and in timing that grow with the look-ahead."""

import numpy as np

from simulator.control.forecasts.appointments import Appointments
from simulator.control.forecasts.traces import Trace
from simulator.control.protocol import Forecast, Observation
from simulator.model.cycle import ramp
from simulator.model.forecast_settings import ForecastSection
from simulator.support.arrays import Floats

# A timing error takes at least this many times its own size to change, so that the forecast's clock runs
# within about a quarter of the true rate and its accelerations stay believable.
TIMING_PERSISTENCE = 6
# Keeps the timing's noise apart from the speed's and the sensors', which have the same seed.
TIMING_STREAM = 2


class Noisy:
    """v̂(t) = v(t + g·σₜ·y(t))·(1 + g·σᵥ·z(t)), where g = 1 − exp(−look-ahead/τ).

    y and z are smooth noise of unit variance. They belong to the moment forecast, so an error persists as
    that moment nears instead of averaging out.
    """

    steady = False

    def __init__(
        self, trace: Trace, appointments: Appointments, settings: ForecastSection, seed: int
    ) -> None:
        self._trace, self._appointments = trace, appointments
        # There is room for a forecast that arrives very late.
        points = len(trace.grade) + int(6 * settings.stop_error_s)
        lasting_s = max(settings.correlation_s, TIMING_PERSISTENCE * settings.stop_error_s)
        self._speed_error = settings.speed_error * _smooth_noise(points, settings.correlation_s, seed)
        self._early_s = settings.stop_error_s * _smooth_noise(points, lasting_s, [seed, TIMING_STREAM])
        self._times_s = np.arange(float(points))
        self._growth = -np.expm1(-np.maximum(self._times_s - 1, 0) / settings.growth_s)

    def ahead(self, now: Observation, steps: int | None = None) -> Forecast:
        (speed_mps, grade), last_s = self._trace, len(self._trace.grade) - 1
        if now.time_s >= last_s:  # The trip was said to be shorter, so all that is left is to stop.
            speed_mps = np.r_[now.speed_mps, ramp(now.next_speed_mps, 0.0)]
            told_mps = speed_mps[: None if steps is None else max(steps, 1) + 1]
            grade = np.full(len(told_mps), now.grade)
            return self._appointments.added_to(now, told_mps, grade, len(told_mps) == len(speed_mps))
        near = slice(now.time_s, None if steps is None else now.time_s + max(steps, 1) + 1)
        growth = self._growth[: len(self._times_s[near])]
        true_s = np.maximum.accumulate(self._times_s[near] + growth * self._early_s[near])
        true_s = true_s[: true_s.searchsorted(last_s) + 1]
        factor = np.maximum(1 + (growth * self._speed_error[near])[: len(true_s)], 0)
        speed_mps = np.interp(true_s, self._times_s[: last_s + 1], speed_mps) * factor
        grade = np.interp(true_s, self._times_s[: last_s + 1], grade)
        speed_mps[0], speed_mps[1], grade[0] = now.speed_mps, now.next_speed_mps, now.grade
        arrives = bool(true_s[-1] >= last_s) or now.time_s + len(true_s) == len(self._times_s)
        return self._appointments.added_to(now, speed_mps, grade, arrives)


def _smooth_noise(points: int, correlation_s: float, seed: int | list[int]) -> Floats:
    """White noise through a Gaussian window, which is correlated as exp(−(lag/correlation_s)²)."""
    reach = int(2 * correlation_s)
    window = np.exp(-2 * (np.arange(-reach, reach + 1) / correlation_s) ** 2)
    white = np.random.default_rng(seed).standard_normal(points + 2 * reach)
    return np.convolve(white, window / np.linalg.norm(window), "valid")
