"""One draft of a plan: the engine's schedule and the costate, on given gears and assumptions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simulator.control.consumption import Consumption
from simulator.control.feedback import CostateFeedback
from simulator.control.model import model_of
from simulator.control.mpc.gears import shifts
from simulator.control.mpc.outlook import Outlook
from simulator.control.mpc.schedule import IMPOSED_J, Switching, Terms, new_schedule
from simulator.control.mpc.search import Search, Start, path_at_costate, plan_within
from simulator.control.mpc.warmth import WarmthSearch
from simulator.control.protocol import Briefing, Observation
from simulator.control.splits import Duties, candidate_splits
from simulator.plant.battery_heat import resistance_ratios
from simulator.plant.cabin import cabin_load_w
from simulator.support.arrays import Floats, Ints

# The consumption beyond a receding horizon is estimated from the trip so far, and this much cruising.
PRIOR_M = 300.0


class Expected(NamedTuple):
    """What the last plan says of each step, which the next one starts from."""

    energy_j: Floats
    costate: Floats
    gear_costate: Floats
    battery_c: Floats
    cabin_w: Floats
    fuel_weight: Floats
    bias_j: Floats


class Draft(NamedTuple):
    """A schedule, before the quadratics are fitted."""

    assumed: Expected
    gear: Ints
    duties: Duties
    search: Search
    floor_j: Floats
    energy_j: Floats
    expected: Expected
    cost_j: float  # Its fuel, and what the charge at its end is worth.


class Drafter:
    def __init__(self, briefing: Briefing) -> None:
        self.believe(briefing)
        self.feedback, self._consumption = CostateFeedback(briefing), Consumption(briefing, PRIOR_M)
        thresholds_w = {
            "priced": np.nan,
            "always": -np.inf,
            "threshold": briefing.settings.threshold_kw * 1e3,
        }
        self.threshold_w = thresholds_w[briefing.settings.engine]

    def believe(self, briefing: Briefing) -> None:
        """Plan with this briefing's vehicle from now on."""
        self.briefing, self.car = briefing, model_of(briefing)
        self.switching = Switching(self.car.powertrain.start_fuel_j, self.car.dwell)

    @property
    def watches(self) -> bool:
        """Whether `observe` must be called each second."""
        return self.briefing.settings.horizon_s is not None

    def observe(self, now: Observation) -> None:
        self._consumption.observe(now)

    def first_guess(self, now: Observation, steps: int) -> Expected:
        ones = np.ones(steps)
        return Expected(
            energy_j=ones * now.soc * self.briefing.vehicle.capacity_j,
            costate=ones * self.feedback.neutral,
            gear_costate=ones * self.feedback.neutral,
            battery_c=ones * now.battery_c,
            cabin_w=ones * (cabin_load_w(self.car.cabin, 0.0, 1.0)[0] if any(self.car.cabin) else 0.0),
            fuel_weight=ones,
            bias_j=ones * 0.0,
        )

    def circuit(self, expected: Expected) -> tuple[Floats, Floats]:
        """The battery's voltage and resistance at each step."""
        battery = self.car.powertrain.battery
        voltage_v = np.interp(expected.energy_j, battery.energy_j, battery.voltage_v)
        return voltage_v, battery.resistance_ohm * resistance_ratios(
            self.car.battery_heat, expected.battery_c
        )

    def drop_per_w(self, expected: Expected) -> Floats:
        voltage_v, resistance_ohm = self.circuit(expected)
        return resistance_ohm / voltage_v**2

    def duties(self, now: Observation, outlook: Outlook, expected: Expected, gears: Ints) -> Duties:
        box, shifted = self.car.gearbox, shifts(gears, now)
        return Duties(
            speed_rad_s=outlook.speed_mps * box.rad_per_m[gears],
            demand_w=outlook.demand_w,
            electric_w=self.car.powertrain.auxiliary_w + expected.cabin_w + box.shift_loss_j * shifted,
            drop_per_w=self.drop_per_w(expected),
            in_zone=outlook.in_zone,
        )

    def searcher(self, now: Observation, outlook: Outlook, duties: Duties) -> Callable[[Terms], Search]:
        """Gives the scheduling problem for these duties under any terms."""
        settings, train = self.briefing.settings, self.car.powertrain
        splits, imposed_j = candidate_splits(train, duties), np.zeros(1)
        if settings.engine != "priced":
            heuristic_on = (duties.speed_rad_s >= train.least_rad_s) & (duties.demand_w > self.threshold_w)
            imposed_j = np.where(heuristic_on, -IMPOSED_J, IMPOSED_J)
        start = Start(now.soc * self.briefing.vehicle.capacity_j, now.engine_on, now.engine_held_s)

        def search(terms: Terms) -> Search:
            terms = Terms(terms.fuel_weight, terms.bias_j + imposed_j, terms.drawn_j - outlook.offered_j)
            schedule = new_schedule(splits, self.switching, terms)
            return Search(splits, self.switching, schedule, start, train.levels.full_j)

        return search

    def draft(
        self, now: Observation, outlook: Outlook, expected: Expected, gears: Ints, explore: bool
    ) -> Draft:
        assumed, duties = expected, self.duties(now, outlook, expected, gears)
        searcher = self.searcher(now, outlook, duties)
        terms = Terms(expected.fuel_weight, expected.bias_j, np.zeros(len(gears)))
        floor_j = self.floor_j(now, outlook, searcher(terms))
        guess = float(expected.costate[len(gears) // 2]) or self.feedback.neutral

        def solved(terms: Terms) -> tuple[Search, Floats]:
            search = searcher(terms)
            return search, plan_within(search, floor_j, guess)

        if self.car.warm_up.soaked:
            aimed = outlook._replace(floor_j=floor_j)
            cold = WarmthSearch(self.car, now, aimed, duties.drop_per_w, expected.cabin_w, solved)
            trial = cold.trial(terms)
            terms, search, energy_j, warmth, cost_j = (
                cold.explored(trial) if explore else cold.improved(trial, 1)
            )
            # The terms that made this plan are kept, as those that it suggests may make a worse one.
            expected = expected._replace(
                battery_c=warmth.battery_c,
                cabin_w=warmth.cabin_w,
                fuel_weight=terms.fuel_weight,
                bias_j=terms.bias_j,
            )
        else:
            search, energy_j = solved(terms)
            on = search.schedule.on
            starts = np.count_nonzero(on & np.diff(on, prepend=now.engine_on))
            cost_j = (
                float(search.splits.fuel_w[search.schedule.split] @ on) + starts * self.switching.start_fuel_j
            )
            cost_j -= self.feedback.neutral * energy_j[-1]
        expected = expected._replace(energy_j=energy_j[:-1], costate=search.schedule.switch_costate)
        return Draft(assumed, gears, duties, search, floor_j, energy_j, expected, cost_j)

    def floor_j(self, now: Observation, outlook: Outlook, search: Search) -> Floats:
        """The outlook's floor. If the trip goes on, it ends with the energy that the horizon would reach at
        the costate that the whole trip suggests."""
        if outlook.complete or self._within_electric_range(now, outlook, search):
            return outlook.floor_j
        reached_j = path_at_costate(search, self.feedback.costate(now))[-1]
        return np.r_[outlook.floor_j[:-1], max(outlook.floor_j[-1], reached_j)]

    def _within_electric_range(self, now: Observation, outlook: Outlook, search: Search) -> bool:
        """Whether the battery will last, if the trip goes on beyond the horizon as it has up to its end."""
        briefing, ahead_j = self.briefing, float(search.splits.off_battery_w.sum())
        known_m = now.distance_m + float(outlook.speed_mps.sum())
        j_per_m = self._consumption.j_per_m(known_m, outlook.speed_mps[-1], ahead_j)
        need_j = ahead_j + j_per_m * max(briefing.distance_m - known_m, 0)
        return need_j < (now.soc - briefing.soc.target) * briefing.vehicle.capacity_j
