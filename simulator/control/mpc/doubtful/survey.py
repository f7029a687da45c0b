"""Turns forecasts of the rest of the trip into a budget, and learns what they leave out."""

import numpy as np

from simulator.control.forecasts.traces import Trace, distances_m, with_length
from simulator.control.mpc.doubtful.budget import RECOVERED, Budget, add_spending, at_marks
from simulator.control.mpc.doubtful.driver import SWING, Driver, spreads_mps2, wandering
from simulator.control.mpc.doubtful.tables import Tables
from simulator.control.protocol import Briefing, Forecast, Observation
from simulator.plant.car import Car
from simulator.plant.charger import offered_j
from simulator.plant.road import in_zones
from simulator.support.arrays import Floats

# Marks lie this far apart, unless there would be more than so many.
MARK_M, MOST_MARKS = 100.0, 400
# A forecast with less than this share of the usual variance in acceleration has stop-and-go added, in this
# many random ways. The same swings come round again after a while.
SMOOTH_SHARE, SWINGS, SWINGS_S = 0.25, 2, 4096
SMOOTH_IN_ZONE = 0.6
# A swing's standard deviation is at most this share of the mean speed.
DEEPEST_SWING = 0.7
# Until the car has driven about this far, the evidence that forecasts promise too little is discounted.
PRIOR_M = 10_000.0
# A forecast is cut or continued if it misses the trip's length by more than this share.
OTHER_END_SHARE = 0.05
# A car that should have arrived is expected to go on for this share of the distance that it has overrun.
OVERRUN_SHARE = 1.0
# A zone allows no second chance, so it is given this share more than it should take, and this much SOC.
ZONE_MARGIN, ZONE_SOC = 0.1, 0.003


class Survey:
    def __init__(self, briefing: Briefing, driver: Driver) -> None:
        self._briefing, self._driver = briefing, driver
        self._swings_mps = wandering(SWINGS, SWINGS_S, SWING)[1]
        self._missed_j: Floats | float = 0.0
        self._promise: tuple[Floats, Floats] | None = None

    def compare(self, car: Car, tables: Tables, seen: list[Observation]) -> None:
        """Sets what the seconds since the last budget would take, at each costate, against its promise."""
        if self._promise is None or len(seen) < 2:
            return
        speed_mps, grade, distance_m = np.array([(s.speed_mps, s.grade, s.distance_m) for s in seen]).T.copy()
        marks_m, promised_j = self._promise
        if distance_m[-1] <= marks_m[-1]:
            taken_j = self._spending(car, tables, [speed_mps], grade, distance_m)[-1]
            point = np.interp(distance_m[-1:], marks_m, np.arange(len(marks_m)))
            self._missed_j = self._missed_j + taken_j - at_marks(promised_j, point)[0]

    def budget(self, car: Car, tables: Tables, now: Observation, forecasts: list[Forecast]) -> Budget:
        """The mean over the forecasts."""
        briefing, levels = self._briefing, car.powertrain.levels
        traces = [self._to_the_end(now, forecast) for forecast in forecasts]
        along_m = [distances_m(trace.speed_mps) for trace in traces]
        length_m = max(sum(each[-1] for each in along_m) / len(traces), 1.0)
        marks_m = np.linspace(0, length_m, min(int(length_m / MARK_M), MOST_MARKS) + 2)
        stops_m, offers_j = self._chargers(car, forecasts[0], length_m)
        if len(stops_m):
            marks_m = np.sort(np.r_[marks_m, stops_m, stops_m + 1e-3])

        spent_j, squares = np.zeros((len(marks_m), len(tables.costates))), np.zeros(len(marks_m))
        for (speed_mps, grade), ahead_m in zip(traces[::-1], along_m[::-1], strict=True):
            points = np.interp(marks_m * (ahead_m[-1] / length_m), ahead_m, np.arange(len(ahead_m)))
            points[0] = 0.0
            ways_mps = self._with_stop_and_go(speed_mps, now.time_s, now.distance_m + ahead_m)
            by_point_j = self._spending(car, tables, ways_mps, grade, now.distance_m + ahead_m)
            spent_j += at_marks(by_point_j, points) / len(traces)
            squares += np.interp(marks_m * (ahead_m[-1] / length_m), ahead_m, speed_mps**2) / len(traces)
        distance_m = now.distance_m + marks_m
        self._promise = distance_m, spent_j

        missed_j_per_m = self._missed_j / (now.distance_m + PRIOR_M)
        floor_j, open_m = np.full(len(marks_m), levels.low_j), marks_m
        if briefing.conditions.zones:
            inside = in_zones(briefing.conditions.zones, distance_m - 1.0)
            spent_j = spent_j + (
                ZONE_MARGIN * np.cumsum(inside * np.maximum(np.diff(spent_j[:, 0], prepend=0), 0))[:, None]
            )
            floor_j += inside * ZONE_SOC * briefing.vehicle.capacity_j
            # What was missed with the engine at hand says little about a zone.
            open_m = np.cumsum(~inside * np.diff(marks_m, prepend=0))
        spent_j = spent_j + open_m[:, None] * missed_j_per_m
        for stop_m, offer_j in zip(stops_m, offers_j, strict=True):
            spent_j[marks_m > stop_m] -= offer_j
        floor_j[-1] = max(floor_j[-1], briefing.soc.target * briefing.vehicle.capacity_j)
        kinetic_j = RECOVERED * tables.road.inertia_kg / 2 * squares
        # A higher costate never spends more, though sampling noise may say so.
        spent_j = np.minimum.accumulate(spent_j, axis=1)
        return Budget(
            distance_m, now.time_s + points, spent_j, floor_j + kinetic_j, levels.full_j + kinetic_j
        )

    def _to_the_end(self, now: Observation, forecast: Forecast) -> Trace:
        """The trip's length is known better than a forecast that ends somewhere else knows it."""
        trace, trip_m = Trace(forecast.speed_mps, forecast.grade), self._briefing.distance_m
        left_m = max(trip_m - now.distance_m, OVERRUN_SHARE * (now.distance_m - trip_m))
        ends_m = float(trace.speed_mps.sum())
        if forecast.arrives and abs(ends_m - left_m) <= OTHER_END_SHARE * trip_m:
            return trace
        return with_length(trace, max(left_m, MARK_M))

    def _chargers(self, car: Car, forecast: Forecast, length_m: float) -> tuple[Floats, Floats]:
        if forecast.parked_s is None or not self._briefing.conditions.charging:
            return np.zeros(0), np.zeros(0)
        stops = np.flatnonzero(forecast.parked_s[1:-1]) + 1
        offers_j = np.array([offered_j(car.charger, parked_s) for parked_s in forecast.parked_s[stops]])
        stops_m = distances_m(forecast.speed_mps)[stops]
        kept = (offers_j > 0) & (stops_m < length_m - 1.0)
        return stops_m[kept], offers_j[kept]

    def _with_stop_and_go(self, speed_mps: Floats, time_s: int, distance_m: Floats) -> list[Floats]:
        """Mean speeds hide the energy of speeding up and braking, so this driver's usual swings are added."""
        usual_mps2 = spreads_mps2(self._driver, speed_mps)
        told = np.mean((np.diff(speed_mps) / usual_mps2[1:]) ** 2)
        # It is safer to find too much of it in a zone than too little.
        zoned = in_zones(self._briefing.conditions.zones, distance_m)
        missing = np.maximum(1 - told / np.where(zoned, SMOOTH_IN_ZONE, SMOOTH_SHARE), 0)
        if not missing.any():
            return [speed_mps]
        swings_mps = self._swings_mps.take(time_s + np.arange(len(speed_mps)), axis=1, mode="wrap")
        scale = np.minimum(usual_mps2 * np.sqrt(missing), DEEPEST_SWING * SWING**0.5 * speed_mps)
        scale *= np.minimum(np.arange(len(scale)) * SWING**0.5, 1)
        return list(np.maximum(speed_mps + scale * swings_mps, 0))

    def _spending(
        self, car: Car, tables: Tables, ways_mps: list[Floats], grade: Floats, distance_m: Floats
    ) -> Floats:
        barred = in_zones(self._briefing.conditions.zones, distance_m)
        spent_j = np.zeros((len(grade), len(tables.costates)))
        work = np.empty((3, *spent_j.shape))
        for speed_mps in ways_mps:
            add_spending(car, tables, np.array(speed_mps), np.array(grade), barred, work, spent_j)
        return spent_j / len(ways_mps)
