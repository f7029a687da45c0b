"""What a navigation system knows: the time taken over each stretch, and the height gained on it."""

import numpy as np

from simulator.control.forecasts.traces import Trace, distances_m

# A navigation system gives no speed changes, so they are spread over this time: about 1 m/s² in town.
RAMP_S = 15


def stretch_means(trace: Trace, stretch_m: float) -> Trace:
    distance_m, duration_s = distances_m(trace.speed_mps), len(trace.grade) - 1
    edges_m = np.linspace(0, distance_m[-1], max(round(distance_m[-1] / stretch_m), 1) + 1)
    edges_s = np.r_[0, np.interp(edges_m[1:-1], distance_m, np.arange(len(distance_m))), duration_s]
    height_m = np.r_[0, np.cumsum(np.diff(distance_m) * (trace.grade[1:] + trace.grade[:-1]) / 2)]
    grades = np.diff(np.interp(edges_m, distance_m, height_m)) / np.diff(edges_m)
    stretch = edges_s[:-1].searchsorted(np.arange(duration_s + 1), side="right") - 1
    speed_mps = (np.diff(edges_m) / np.diff(edges_s))[stretch]
    # The ramps at either end bring the car from rest and back to it, and keep the distance.
    speed_mps = np.convolve(speed_mps, np.full(RAMP_S, 1 / RAMP_S))
    return Trace(np.r_[0, speed_mps], np.pad(grades[stretch], (RAMP_S // 2 + 1, RAMP_S // 2), mode="edge"))
