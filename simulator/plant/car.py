"""The plant's state from second to second: stored energy, and whether and how warm the engine is running."""

import math
from typing import NamedTuple

from simulator.model.scenario import Scenario
from simulator.plant.powertrain import Flows, powertrain_of, respond


class Second(NamedTuple):
    """What one second came to."""

    flows: Flows
    start_fuel_j: float
    warm_up_fuel_j: float
    energy_j: float  # At its end.


class Car:
    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.settings
        self.powertrain = powertrain_of(scenario.vehicle, settings.soc)
        self.energy_j = settings.soc.initial * scenario.vehicle.capacity_j
        self.engine_on = False
        # Seconds for which the engine has still to keep its state.
        self.held_s = 0
        self._least_s = (settings.controller.min_off_s, settings.controller.min_on_s)
        self._warm_up = scenario.vehicle.settings.engine.warm_up if settings.cold_start else None
        self._cold = 1.0

    def step(self, speed_rad_s: float, demand_w: float, want_on: bool, want_battery_w: float) -> Second:
        was_on = self.engine_on
        want_on = was_on if self.held_s else want_on
        flows = respond(
            self.powertrain, speed_rad_s, demand_w, self.energy_j, was_on, want_on, want_battery_w
        )
        self.energy_j -= flows.battery_w
        self.engine_on = flows.engine_on
        self.held_s = (
            max(self.held_s - 1, 0) if self.engine_on == was_on else self._least_s[self.engine_on] - 1
        )
        start_fuel_j = self.powertrain.start_fuel_j if self.engine_on and not was_on else 0.0
        return Second(flows, start_fuel_j, self._warm(flows), self.energy_j)

    def rest(self, seconds: float) -> None:
        """Let the engine cool."""
        if self._warm_up is not None:
            self._cold = 1 - (1 - self._cold) * math.exp(-seconds / self._warm_up.cooling_s)

    def _warm(self, flows: Flows) -> float:
        """A cold engine's extra fuel. The cold c falls as dc = −c·dF/F₀ with the fuel F that it burns."""
        if self._warm_up is None:
            return 0.0
        if not flows.engine_on:
            self.rest(1)
            return 0.0
        scale_j = self._warm_up.fuel_mj * 1e6
        warmed = -self._cold * math.expm1(-flows.fuel_w / scale_j)
        self._cold -= warmed
        return self._warm_up.extra_fuel * scale_j * warmed
