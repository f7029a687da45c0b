"""The least energy that a controller with preview may plan for."""

import numpy as np

from simulator.control.protocol import Briefing
from simulator.support.arrays import Floats

# The last stop of a trip puts charge back, so a car that kept above soc.min until then would arrive above
# its target. For the last moments it may borrow this much of the plant's reserve against that stop.
ARRIVAL_S = 120
ARRIVAL_LOAN_SOC = 0.0047


def floor_j(briefing: Briefing, steps: int, arrives: bool) -> Floats:
    """The limit after each step; if the last step ends the trip, its limit is the target."""
    soc = np.full(steps, briefing.soc.min)
    if arrives:
        soc[-ARRIVAL_S:] = max(briefing.soc.min - ARRIVAL_LOAN_SOC, 0.0)
        soc[-1] = briefing.soc.target
    return soc * briefing.vehicle.capacity_j
