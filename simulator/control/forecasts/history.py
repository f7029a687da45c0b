"""Past drives of the route, each lined up with this one by distance, and dropped while it does not fit."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simulator.control.forecasts.appointments import Appointments
from simulator.control.forecasts.route import Route
from simulator.control.forecasts.traces import Trace, distances_m, with_length
from simulator.control.protocol import Forecast, Observation
from simulator.support.arrays import Floats

# Drives are compared by their speeds at marks this far apart, afresh after every few marks.
MARK_M, MATCH_EVERY = 20.0, 5
# The comparison covers this many of the last marks: 3 km.
COMPARED = 150
# Odometers and lanes differ, so a log may be shifted by up to this many marks. Each costs a little, so that
# on a featureless road the log stays where it is.
MOST_SHIFT, SHIFT_COST_MPS = 15, 0.02
# A log fits while its mean difference in speed is under this share of the mean speed. Before there is much
# to compare, it has the benefit of this many marks of perfect agreement.
MISFIT_SHARE, BENEFIT = 0.25, 25
# A log whose length differs from the trip's by more than this share ends somewhere else.
OTHER_END_SHARE = 0.05
# With no log that fits, the trip so far is expected to repeat, once it is this long.
LEAST_REPEATED_M = 1000.0


class _Match(NamedTuple):
    route: Route
    shift_m: float


class History:
    """`ahead` follows the log that fits best, and `futures` gives one forecast for each log that fits."""

    steady = False

    def __init__(
        self, logs: Sequence[Trace], trip: Trace, length_m: float, appointments: Appointments
    ) -> None:
        """Of `trip`, only the part already driven is ever read."""
        self._trip, self._length_m, self._appointments = trip, length_m, appointments
        self._trip_m = distances_m(trip.speed_mps)
        self._marks_m = MARK_M * np.arange(-MOST_SHIFT, self._trip_m[-1] / MARK_M + MOST_SHIFT + 2)
        self._routes, marked_mps = [], []
        for log in logs:
            log_m = distances_m(log.speed_mps)
            same_end = abs(log_m[-1] - length_m) <= OTHER_END_SHARE * length_m
            self._routes.append(Route(log if same_end else with_length(log, length_m), appointments))
            marked_mps.append(np.interp(self._marks_m, log_m, log.speed_mps, right=0.0))
        self._marked_mps = np.array(marked_mps)
        self._matched_at, self._matches = -1, list[_Match]()

    def ahead(self, now: Observation, steps: int | None = None) -> Forecast:
        route, shift_m = (self._matching(now) or [_Match(self._more_of_the_same(now), 0.0)])[0]
        return route.ahead_from(now.distance_m + shift_m, now, steps)

    def futures(self, now: Observation, steps: int | None = None) -> list[Forecast]:
        """The best fit comes first. The list is empty while the car is on no known route."""
        return [route.ahead_from(now.distance_m + by_m, now, steps) for route, by_m in self._matching(now)]

    def _matching(self, now: Observation) -> list[_Match]:
        passed = int(min(now.distance_m, self._trip_m[now.time_s]) / MARK_M) // MATCH_EVERY * MATCH_EVERY
        if passed != self._matched_at:
            misfit, shift_m = self._misfits(passed, now.time_s)
            fitting = [log for log in np.argsort(misfit, kind="stable") if misfit[log] < MISFIT_SHARE]
            self._matched_at = passed
            self._matches = [_Match(self._routes[log], shift_m[log]) for log in fitting]
        return self._matches

    def _misfits(self, passed: int, time_s: int) -> tuple[Floats, Floats]:
        """For each log, the least relative difference in speed over the last marks, and the shift for it."""
        if not passed:
            return np.zeros(len(self._routes)), np.zeros(len(self._routes))
        marks = np.arange(max(passed - COMPARED, 0), passed) + MOST_SHIFT
        past = slice(time_s + 1)
        driven_mps = np.interp(self._marks_m[marks], self._trip_m[past], self._trip.speed_mps[past])
        shifts = np.arange(-MOST_SHIFT, MOST_SHIFT + 1)
        near_mps = self._marked_mps[:, marks[0] - MOST_SHIFT : marks[-1] + MOST_SHIFT + 1]
        apart_mps = np.abs(sliding_window_view(near_mps, len(marks), axis=1) - driven_mps).mean(axis=2)
        apart_mps += SHIFT_COST_MPS * np.abs(shifts)
        evidence = min(len(marks) / (len(marks) + BENEFIT) * (1 + BENEFIT / COMPARED), 1.0)
        misfit = evidence * apart_mps.min(axis=1) / max(driven_mps.mean(), 1.0)
        return misfit, MARK_M * shifts[apart_mps.argmin(axis=1)]

    def _more_of_the_same(self, now: Observation) -> Route:
        speed_mps = self._trip.speed_mps[: now.time_s + 1 if now.distance_m > LEAST_REPEATED_M else 1]
        trace = with_length(Trace(speed_mps, np.zeros(len(speed_mps))), self._length_m)
        return Route(trace, self._appointments)
