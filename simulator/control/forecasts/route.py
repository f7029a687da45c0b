"""Another trace of the same route, taken up at the distance driven so far."""

import numpy as np

from simulator.control.forecasts.appointments import Appointments
from simulator.control.forecasts.traces import Trace, distances_m
from simulator.control.protocol import Forecast, Observation
from simulator.support.arrays import Floats
from simulator.support.compiled import leaf_kernel

# A trace that does not start from the present speed is joined to it over about this time.
BLEND_S = 15.0
# A difference in acceleration is expected to fade over about this time.
ACCELERATION_FADE_S = 5.0

_LATER_S = np.arange(6 * BLEND_S)
_BLEND = np.exp(-_LATER_S / BLEND_S)
_CARRIED_S = ACCELERATION_FADE_S * -np.expm1(-_LATER_S / ACCELERATION_FADE_S)


class Route:
    steady = False

    def __init__(self, trace: Trace, appointments: Appointments) -> None:
        # Past the trace's end, the forecast is a stop.
        self._speed_mps, self._grade = np.r_[trace.speed_mps, 0.0], np.r_[trace.grade, trace.grade[-1]]
        self._distance_m, self._appointments = distances_m(self._speed_mps), appointments

    def ahead(self, now: Observation, steps: int | None = None) -> Forecast:
        return self.ahead_from(now.distance_m, now, steps)

    def ahead_from(self, distance_m: float, now: Observation, steps: int | None) -> Forecast:
        """The forecast for a car that is this far along the trace."""
        points = len(self._grade)
        here = min(max(int(self._distance_m.searchsorted(distance_m, side="right")) - 1, 0), points - 2)
        end = points if steps is None else here + max(steps, 1) + 1
        speed_mps, grade = self._speed_mps[here:end].copy(), self._grade[here:end].copy()
        _join(speed_mps, float(now.speed_mps), float(now.next_speed_mps))
        grade[0] = now.grade
        return self._appointments.added_to(now, speed_mps, grade, end >= points)


@leaf_kernel
def _join(told_mps: Floats, speed_mps: float, next_speed_mps: float) -> None:
    """Starts the trace from the measured second, and lets the differences fade."""
    offset_mps = next_speed_mps - told_mps[1]
    acceleration = offset_mps - (speed_mps - told_mps[0])
    told_mps[0], told_mps[1] = speed_mps, next_speed_mps
    for k in range(1, min(len(_BLEND), len(told_mps) - 1)):
        told_mps[k + 1] = max(told_mps[k + 1] + _BLEND[k] * (offset_mps + acceleration * _CARRIED_S[k]), 0.0)
