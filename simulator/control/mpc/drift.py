"""How much more energy the trip takes than its forecast said, learnt on the way.

A forecast of mean speeds has no stop-and-go in it, so it always promises too little. Planning on it as
it stands empties the battery early.
"""

import numpy as np

from simulator.control.protocol import Observation
from simulator.support.arrays import Floats

# Until the car has driven about this far, the evidence is discounted.
PRIOR_M = 5000.0
# Stands for the motor and the battery, there and back. Both sides of the comparison use it.
EFFICIENCY = 0.85


class Drift:
    def __init__(self, regen_share: float) -> None:
        self._regen_share = regen_share
        self.used_j = 0.0
        self._promise: tuple[Floats, Floats] | None = None

    def promise(self, now: Observation, speed_mps: Floats, demand_w: Floats) -> None:
        """Take note of a forecast from here on, for those distances that no earlier one reached."""
        known_m, known_j = self._promise or (np.zeros(1), np.zeros(1))
        ahead_m, ahead_j = now.distance_m + np.cumsum(speed_mps), np.cumsum(self._electric_w(demand_w))
        new = ahead_m > known_m[-1]
        new_j = ahead_j[new] - np.interp(known_m[-1], ahead_m, ahead_j, left=0.0) + known_j[-1]
        self._promise = np.r_[known_m, ahead_m[new]], np.r_[known_j, new_j]

    def observe(self, now: Observation) -> None:
        self.used_j += float(self._electric_w(now.demand_w))

    def j_per_m(self, now: Observation) -> float:
        if self._promise is None:
            return 0.0
        return (self.used_j - float(np.interp(now.distance_m, *self._promise))) / (now.distance_m + PRIOR_M)

    def _electric_w(self, demand_w: Floats | float) -> Floats:
        return np.maximum(demand_w / EFFICIENCY, demand_w * EFFICIENCY * self._regen_share)
