"""Adaptive equivalent consumption minimisation: each second, the least fuel + price × battery power."""

import numpy as np

from simulator.control.feedback import PriceFeedback
from simulator.control.options import best_split, step_options
from simulator.control.protocol import Briefing, Command, ControlLog, Observation
from simulator.plant.battery import drop_per_w
from simulator.plant.powertrain import powertrain_of

# The engine starts when running would repay a start within this time, and stops when it loses one in that.
START_PAYBACK_S, STOP_PAYBACK_S = 4.8, 4.0


class Ecms:
    def __init__(self, briefing: Briefing) -> None:
        self._car = powertrain_of(briefing.vehicle, briefing.soc)
        self._capacity_j = briefing.vehicle.capacity_j
        self._feedback = PriceFeedback(briefing)
        self.log = ControlLog("ecms")

    def decide(self, now: Observation) -> Command:
        price, drop = self._feedback.price(now), drop_per_w(self._car.battery, now.soc * self._capacity_j)
        options = step_options(self._car, *np.array([[now.speed_rad_s], [now.demand_w], [drop]]))
        split = best_split(options.first, options.next_price, 0, price)
        gain_w = price * (options.off_battery_w[0] - options.battery_w[split]) - options.fuel_w[split]
        needed_w = self._car.start_fuel_j / (-STOP_PAYBACK_S if now.engine_on else START_PAYBACK_S)
        return self.log.signed(Command(gain_w > needed_w, options.battery_w[split], costate=price))
