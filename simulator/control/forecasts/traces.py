"""Speed traces measured by distance, and made longer or shorter."""

from typing import NamedTuple

import numpy as np

from simulator.model.cycle import RAMP_MPS2, ramp
from simulator.support.arrays import Floats

# The speed at which a trace that has no driving in it is taken to go on: 50 km/h.
USUAL_MPS = 14.0
# A trace that misses the trip's length by more than this share ends somewhere else, and is cut or continued.
OTHER_END_SHARE = 0.05


class Trace(NamedTuple):
    """Points a second apart."""

    speed_mps: Floats
    grade: Floats


def distances_m(speed_mps: Floats) -> Floats:
    """How far the car has come at each point."""
    distance_m = np.zeros(len(speed_mps))
    np.cumsum((speed_mps[1:] + speed_mps[:-1]) / 2, out=distance_m[1:])
    return distance_m


def with_length(trace: Trace, length_m: float) -> Trace:
    """The trace up to a stop at this distance. If it is too short, its end is driven again, on the flat."""
    speed_mps, grade = trace
    while (missing_m := length_m - (distance_m := distances_m(speed_mps))[-1]) > 1:
        again_mps = speed_mps[max(distance_m.searchsorted(distance_m[-1] - missing_m) - 1, 0) :]
        if distance_m[-1] < USUAL_MPS:
            again_mps = np.full(int(missing_m / USUAL_MPS) + 2, USUAL_MPS)
        speed_mps = np.r_[speed_mps, ramp(speed_mps[-1], again_mps[0])[1:], again_mps[1:]]
    if missing_m < -1:
        last = max(int(np.argmax(distance_m + speed_mps**2 / (2 * RAMP_MPS2) >= length_m)), 1)
        speed_mps, grade = np.r_[speed_mps[:last], ramp(speed_mps[last], 0.0)], grade[: last + 1]
    return Trace(speed_mps, np.pad(grade, (0, len(speed_mps) - len(grade))))
