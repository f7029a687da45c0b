"""Adaptive equivalent consumption minimisation: each second, the least fuel + λ × battery power.

The constants minimise corrected fuel over the bundled vehicles and cycles; see docs/controllers.md.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from simulator.control.consumption import Consumption
from simulator.control.feedback import CostateFeedback
from simulator.control.model import model_of
from simulator.control.protocol import Briefing, Command, ControlLog, Observation
from simulator.control.shifting import ShiftPenalty
from simulator.control.splits import MUST_RUN, Splits, best_split, empty_splits, fill_step
from simulator.plant.battery import drop_per_w
from simulator.plant.battery_heat import resistance_ratio
from simulator.plant.cabin import cabin_load_w
from simulator.plant.car import ALL_IT_CAN_W, Car
from simulator.plant.gearbox import is_usable
from simulator.plant.powertrain import Duty, discharge_w
from simulator.support.compiled import leaf_kernel

# The engine starts when running would repay a start within this time, and stops when it loses one in that.
START_PAYBACK_S, STOP_PAYBACK_S = 4.8, 4.0
# An engine that is still this cold stays off while the charge would cover this share of the distance left.
# It then warms up once, and does its work in one stretch.
COLD_SHARE, ELECTRIC_SHARE = 0.8, 0.35
# The estimate of the consumption starts from this much cruising.
PRIOR_M = 3000.0
# No second of driving raises the SOC by so much, so the car has been on a charger.
CHARGED_SOC = 0.02


class Weights(NamedTuple):
    costate: float
    fuel_weight: float
    running_w: float  # Added to the cost of running.
    shift_w: float  # Added to the cost of any gear but the present one; infinite under the shift rule.


class Ecms:
    def __init__(self, briefing: Briefing) -> None:
        self._briefing, self._car, self._scratch = briefing, model_of(briefing), empty_splits(1)
        self._feedback, self._consumption = CostateFeedback(briefing), Consumption(briefing, PRIOR_M)
        self._shifting = ShiftPenalty(briefing, self._feedback.neutral)
        self._last_soc = briefing.soc.initial
        self.log = ControlLog("ecms")

    def decide(self, now: Observation) -> Command:
        weights, energy_j = self.weights(now), now.soc * self._briefing.vehicle.capacity_j
        on, battery_w, gear = cheapest(self._car, tuple(now), energy_j, weights, self._scratch)
        return self.log.signed(Command(on, battery_w, gear or None, weights.costate))

    def weights(self, now: Observation) -> Weights:
        """Call it once a second."""
        if self._briefing.conditions.charging and now.soc > self._last_soc + CHARGED_SOC:
            self._feedback.restart(now)
        self._last_soc = now.soc
        start_j = self._car.powertrain.start_fuel_j
        fuel_weight, running_w = self._cost_of_cold(now) if self._car.warm_up.soaked else (1.0, 0.0)
        running_w += start_j / (-STOP_PAYBACK_S if now.engine_on else START_PAYBACK_S)
        return Weights(self._feedback.costate(now), fuel_weight, running_w, self._shifting.shift_w(now))

    def _cost_of_cold(self, now: Observation) -> tuple[float, float]:
        """The weight on fuel and the cost of running, from the fuel that the rest of the trip should take."""
        briefing, warm_up = self._briefing, self._car.warm_up
        self._consumption.observe(now)
        left_m = max(briefing.distance_m - now.distance_m, 0.0)
        need_j = left_m * self._consumption.j_per_m(now.distance_m, now.next_speed_mps)
        spare_j = (now.soc - briefing.soc.target) * briefing.vehicle.capacity_j
        if now.engine_coldness > COLD_SHARE * warm_up.soaked and spare_j > ELECTRIC_SHARE * need_j:
            self._feedback.restart(now)
            return 1.0, ALL_IT_CAN_W
        # The share of the present coldness that will be paid for in any case, by fuel that is still to burn.
        paid = -math.expm1(-max(need_j - spare_j, 0.0) * self._feedback.neutral / warm_up.fuel_j)
        cooling_w = warm_up.extra_fuel * warm_up.fuel_j * (warm_up.soaked - now.engine_coldness)
        return 1 + warm_up.extra_fuel * now.engine_coldness * (
            1 - paid
        ), -paid * cooling_w / warm_up.cooling_s


@leaf_kernel
def cheapest(
    car: Car, seen: tuple[Any, ...], energy_j: float, weights: Weights, splits: Splits
) -> tuple[bool, float, int]:
    """The engine's state, the battery power and the gear with the least Hamiltonian; gear 0 is the rule's."""
    now, train, box = Observation(*seen), car.powertrain, car.gearbox
    speed_mps = (now.speed_mps + now.next_speed_mps) / 2
    electric_w = train.auxiliary_w + cabin_load_w(car.cabin, now.cabin_soak, now.engine_coldness)[0]
    drop = drop_per_w(train.battery, energy_j) * resistance_ratio(car.battery_heat, now.battery_c)
    supply_w = discharge_w(train.battery, energy_j - train.levels.empty_j, drop) - electric_w
    chooses = weights.shift_w < np.inf
    least_w, best = np.inf, (False, ALL_IT_CAN_W, 0)
    for gear in range(1, len(box.rad_per_m)):
        usable = chooses and is_usable(box, train, gear, speed_mps, now.demand_w, supply_w)
        if not (usable or gear == now.gear):
            continue
        speed_rad_s = speed_mps * box.rad_per_m[gear] if chooses else now.speed_rad_s
        fill_step(train, Duty(speed_rad_s, now.demand_w, electric_w, drop), now.in_zone, splits, 0)
        split = best_split(splits, 0, weights.costate, weights.fuel_weight)
        resting_w = weights.costate * splits.off_battery_w[0]
        running_w = weights.fuel_weight * splits.fuel_w[split] + weights.costate * splits.battery_w[split]
        running_w += weights.running_w + (ALL_IT_CAN_W if now.in_zone else 0.0)
        on = running_w < resting_w
        runs = splits.forced[0] == MUST_RUN or (now.engine_on if now.engine_held_s else on)
        cost_w = running_w if runs else resting_w
        if chooses and gear != now.last_gear and speed_mps > 0.0:
            cost_w += ALL_IT_CAN_W if now.gear_held_s else weights.shift_w
        if speed_mps == 0.0:
            cost_w += gear  # All gears cost the same, and the launch wants a low one.
        if cost_w < least_w:
            least_w, best = cost_w, (on, splits.battery_w[split], gear if chooses else 0)
    return best
