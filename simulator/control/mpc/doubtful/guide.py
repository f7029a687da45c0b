"""Each second: the costate that the budget allows, and the weights that decide the engine and the gear."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from simulator.control.feedback import CostateFeedback
from simulator.control.model import model_of
from simulator.control.mpc.doubtful.budget import RECOVERED, Budget, Softness, affordable
from simulator.control.mpc.doubtful.cold import running_cost_w
from simulator.control.mpc.doubtful.driver import AHEAD_S, FUTURES, Driver, draw_futures, learn, new_driver
from simulator.control.mpc.doubtful.heating import heat_of, spared_w
from simulator.control.mpc.doubtful.starts import is_in_question, running_cost_j
from simulator.control.mpc.doubtful.survey import Survey
from simulator.control.mpc.doubtful.tables import COSTATE_SHARES, Tables, impose_threshold, road_of, tables_of
from simulator.control.protocol import Briefing, Forecast, Observation
from simulator.plant.battery import drop_per_w
from simulator.plant.battery_heat import resistance_ratio
from simulator.plant.cabin import cabin_load_w
from simulator.plant.car import Car
from simulator.plant.powertrain import Duty
from simulator.support.arrays import Floats
from simulator.support.compiled import entry_point, leaf_kernel

# The budget is made again after this share of its time, but no sooner than this.
RENEWED_SHARE, LEAST_S = 1 / 12, 20
# The floor has given all that it can at a costate this share above the usual one.
SOFT_SHARE = 0.06
# The usual costate is the mean over about this distance. It starts from this share of the neutral one, which
# counts for this many metres.
USUAL_M, FIRST_SHARE, FIRST_M = 8000.0, 1.025, 4000.0
# The budget is made again at once when the estimated capacity has changed by this share.
STALE_CAPACITY_SHARE = 0.002
# The tables are made again when the electric load has changed by this much.
STALE_W = 300.0
# No second of driving raises the SOC by so much, so a car at rest has been on a charger.
CHARGED_SOC = 0.005
# Costates outside these shares of the neutral one last only moments, and do not count towards the usual one.
SENSIBLE_SHARES = (0.7, 1.2)
# The share of a difference between the measured grade and the forecast one that is left a second later.
GRADE_KEPT = 0.9


class Direct:
    """Calls a kernel without numba's look at the arguments' types, which must be the same each time."""

    def __init__(self, kernel: Callable[..., Any]) -> None:
        self._kernel = kernel
        self._entry: Callable[..., Any] | None = None

    def __call__(self, *arguments: Any) -> Any:
        self._entry = self._entry or entry_point(self._kernel, *arguments)
        return self._entry(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return Direct, (self._kernel,)  # A kernel can be pickled, and its entry point cannot.


class Guide:
    def __init__(self, briefing: Briefing) -> None:
        self._tabled_w = -math.inf
        self.neutral = CostateFeedback(briefing).neutral
        self._usual = FIRST_SHARE * self.neutral
        self.costates = self.neutral * COSTATE_SHARES
        # The demand above which a heuristic runs the engine; None if the costate decides.
        thresholds_w = {"threshold": briefing.settings.threshold_kw * 1e3, "always": -math.inf}
        self.threshold_w = thresholds_w.get(briefing.settings.engine)
        self._driver = new_driver()
        self._survey = Survey(briefing, self._driver)
        self._due_s, self._last_soc = 0, briefing.soc.initial
        self._budget_capacity_j = briefing.vehicle.capacity_j
        self.believe(briefing)
        self._affordable, self._running_j = Direct(affordable), Direct(_running_j)
        self._futures_mps = np.empty((FUTURES, AHEAD_S + 1))
        self._grade = np.empty(AHEAD_S + 2)
        self._to_go_j = np.zeros((3, AHEAD_S + max(self.car.dwell) + 1))
        self.funds_j = np.empty((3, len(self.costates)))

    def believe(self, briefing: Briefing) -> None:
        self.briefing, self.car = briefing, model_of(briefing)
        self.capacity_j = briefing.vehicle.capacity_j
        self._survey.believe(briefing)
        # The budget's limits are in joules, so they must follow the estimated capacity.
        if abs(self.capacity_j / self._budget_capacity_j - 1) > STALE_CAPACITY_SHARE:
            self._due_s = 0

    def costate(self, now: Observation) -> float:
        """Call it once a second. It sets `mark`, the last one passed, and `contact`, the next limit."""
        charged = now.speed_mps == 0 and now.soc > self._last_soc + CHARGED_SOC
        self._last_soc = now.soc
        if now.time_s >= self._due_s or charged or now.distance_m > self.budget.distance_m[-1]:
            self._renew(now)
        marks_m = self.budget.distance_m
        while self.mark < len(marks_m) - 2 and marks_m[self.mark + 1] <= now.distance_m:
            self.mark += 1
        energy_j = now.soc * self.capacity_j + RECOVERED * self._tables.road.inertia_kg / 2 * now.speed_mps**2
        soft = Softness(self._usual, SOFT_SHARE * self.neutral)
        costate, self.contact = self._affordable(
            self.budget, self.costates, self.mark, float(now.distance_m), energy_j, soft, self.funds_j
        )
        sensible = min(max(costate, SENSIBLE_SHARES[0] * self.neutral), SENSIBLE_SHARES[1] * self.neutral)
        self._usual += (sensible - self._usual) * now.speed_mps / min(now.distance_m + FIRST_M, USUAL_M)
        return costate

    def knows_nothing(self, now: Observation) -> bool:
        """Whether the forecast is lost, with no zone or charger ahead to prepare for."""
        forecaster = self.briefing.forecast
        return hasattr(forecaster, "is_lost") and not self._survey.prepares and forecaster.is_lost(now)

    def cost_of_cold_w(self, now: Observation, costate: float) -> float:
        budget, ahead, briefing = self.budget, slice(self.mark + 1, None), self.briefing
        short_j = float((budget.spent_j[ahead, 0] + budget.floor_j[ahead]).max() - self.funds_j[0, 0])
        may_wait = not briefing.conditions.zones and now.distance_m >= self._survey.engine_done_m
        spare_j = may_wait * (now.soc - briefing.soc.target) * self.capacity_j
        cost_w = running_cost_w(self.car, now.engine_coldness, spare_j, short_j, self.neutral)
        if self.car.cabin.steady_heating_w:
            cost_w -= costate * spared_w(heat_of(self.car, now), budget.time_s.item(-1) - now.time_s)
        return cost_w

    def running_j(self, now: Observation, costate: float, extra_w: float) -> float:
        """What it costs later to run the engine in this second, with any start. Call it once a second."""
        forecasts = self._forecasts(now, min(AHEAD_S + 1, self.briefing.settings.horizon_s or AHEAD_S + 1))
        told_mps = np.empty((len(forecasts), AHEAD_S + 2))
        for row, forecast in enumerate(forecasts):
            _fill(told_mps[row], forecast.speed_mps)
        _fill(self._grade, forecasts[0].grade)
        return self._running_j(
            self.car,
            self._tables,
            self._driver,
            tuple(now),
            told_mps,
            self._grade,
            costate,
            extra_w,
            self._futures_mps,
            self._to_go_j,
        )

    def _forecasts(self, now: Observation, steps: int | None) -> list[Forecast]:
        """A forecast that has `futures` gives several, and so its spread."""
        forecaster = self.briefing.forecast
        several = forecaster.futures(now, steps) if hasattr(forecaster, "futures") else []
        return several or [forecaster.ahead(now, steps)]

    def _renew(self, now: Observation) -> None:
        briefing, car, train = self.briefing, self.car, self.car.powertrain
        electric_w = train.auxiliary_w + cabin_load_w(car.cabin, 0.0, now.engine_coldness)[0]
        if abs(electric_w - self._tabled_w) > STALE_W:
            middle_j = (now.soc + briefing.soc.target) / 2 * self.capacity_j
            drop = drop_per_w(train.battery, middle_j) * resistance_ratio(car.battery_heat, now.battery_c)
            duty, chooses = Duty(0.0, 0.0, electric_w, drop), briefing.settings.gears == "optimal"
            self._tables = tables_of(
                briefing.vehicle, car, briefing.conditions.ambient_c, self.costates, duty, chooses
            )
            if self.threshold_w is not None:
                impose_threshold(self._tables, car, self.threshold_w)
            self._tabled_w = electric_w
        self._tables = self._tables._replace(road=road_of(briefing.vehicle, briefing.conditions.ambient_c))
        forecasts = self._forecasts(now, briefing.settings.horizon_s)
        self.budget: Budget = self._survey.budget(car, self._tables, now, forecasts)
        self.mark, self._budget_capacity_j = 0, self.capacity_j
        self._due_s = now.time_s + max(int(RENEWED_SHARE * (self.budget.time_s[-1] - now.time_s)), LEAST_S)


def _fill(row: Floats, points: Floats) -> None:
    """If the points run out, the last one lasts."""
    row[: len(points)] = points
    if len(points) < len(row):
        row[len(points) :] = points[-1]


@leaf_kernel
def _running_j(
    car: Car,
    tables: Tables,
    driver: Driver,
    seen: tuple[Any, ...],
    told_mps: Floats,
    grade: Floats,
    costate: float,
    extra_w: float,
    futures_mps: Floats,
    work_j: Floats,
) -> float:
    now = Observation(*seen)
    learn(driver, now.time_s, told_mps)
    if not is_in_question(car, tables, now, costate, extra_w):
        return 0.0 if now.engine_on else car.powertrain.start_fuel_j
    offset = grade[0] - grade[1]  # The first point is measured. The rest become those of the futures' steps.
    for k in range(len(grade) - 1):
        offset *= GRADE_KEPT
        grade[k] = grade[k + 1] + offset
    draw_futures(driver, now.time_s, told_mps, futures_mps)
    return running_cost_j(car, tables, now, futures_mps, grade, costate, extra_w, work_j)
