"""Grade from noisy elevation. It is smoothed over distance, since a road's slope belongs to the place."""

import numpy as np
from scipy.ndimage import gaussian_filter1d, median_filter

from simulator.inputs.trips.log import Log, option
from simulator.inputs.trips.resample import Trace, sampled
from simulator.support.arrays import Floats

_GRID_M = 10.0
_MEDIAN_POINTS = 9  # Removes false readings that last up to 40 m.
_WIDTH_M = (40.0, 250.0)  # Of the Gaussian: for clean and for very noisy elevation.
_GRADE_NOISE = 0.004  # What the smoothing aims to leave.
_STEEPEST = 0.25  # From elevation, more is likelier a false reading than a road.
_LEAST_JUMP_M = 8.0
_JUMP_SLOPE = 0.3  # No road is this steep from one sample to the next.


def grade_from_elevation(log: Log, logged_m: Floats, trace: Trace) -> Floats:
    """Rise over run at each point of the trace, from the elevation in each row of the log."""
    speed_mps, parked_s, notes = trace.speed_mps, trace.parked_s, log.notes
    distance_m = np.concatenate(([0.0], np.cumsum(speed_mps[1:] + speed_mps[:-1]) / 2))
    # Between two drives, any change of height is possible.
    along_m = np.interp(log.time_s, trace.log_time_s, distance_m + 1e4 * np.cumsum(np.roll(parked_s > 0, 1)))
    jumps_m = _jumps_m(along_m, logged_m)
    elevation_m = sampled(log, logged_m - np.cumsum(jumps_m), trace.log_time_s)
    moving = speed_mps > 0
    width_m = _width_m(distance_m[moving], elevation_m[moving])
    if jumps_m.any():
        width_m = _WIDTH_M[1]  # Such a receiver also makes smaller jumps, which hide in its noise.
        notes.append(
            f"Took out {np.count_nonzero(jumps_m):,} jump(s) in the elevation of up to "
            f"{np.abs(jumps_m).max():,.0f} m, first at {log.place((jumps_m != 0).argmax())}."
        )
    slope = np.zeros(len(speed_mps))
    # Each drive on its own: while the car is parked, an altimeter drifts.
    starts = np.flatnonzero(parked_s) + 1
    for start, stop in zip([0, *starts], [*starts, len(slope)], strict=True):
        used = start + np.flatnonzero(moving[start:stop])
        if len(used) > 1 and distance_m[used[-1]] - distance_m[used[0]] > 2 * _GRID_M:
            slope[start:stop] = _slope(distance_m[used], elevation_m[used], distance_m[start:stop], width_m)
    notes.append(
        f"Worked out the grade from the elevation, smoothed over about {2.5 * width_m:.0f} m. "
        f"For a flat road, use {option('ignore_elevation')}."
    )
    sine = np.clip(slope, -1 / np.hypot(1, 1 / _STEEPEST), 1 / np.hypot(1, 1 / _STEEPEST))
    if clipped := int((sine != slope).sum()):
        notes.append(f"Limited the grade to {_STEEPEST:.0%} for {clipped:,} s, where the elevation leaps.")
    return sine / np.sqrt(1 - sine**2)


def _jumps_m(along_m: Floats, elevation_m: Floats) -> Floats:
    """The lasting steps that no road has, as when a phone changes the source of its height."""
    jumps_m = np.zeros(len(elevation_m))
    rows = np.flatnonzero(np.isfinite(elevation_m))
    rows = rows[np.diff(elevation_m[rows], prepend=np.inf) != 0]  # A repeat is no new reading.
    if len(rows) < 3:
        return jumps_m
    rises_m, runs_m = np.diff(elevation_m[rows]), np.diff(along_m[rows])
    slope = np.clip(median_filter(rises_m / np.maximum(runs_m, 1), size=21), -_STEEPEST, _STEEPEST)
    excess_m = rises_m - slope * runs_m
    # Five times the median size is 3.4 standard deviations. A few readings cannot show their noise.
    noise_m = 5 * float(np.median(np.abs(excess_m))) if len(rows) > 20 else 0.0
    sudden = np.abs(excess_m) > np.maximum(max(_LEAST_JUMP_M, noise_m), _JUMP_SLOPE * runs_m)
    # A median keeps a step, and removes a spike.
    lasting = np.abs(np.diff(median_filter(elevation_m[rows], size=5, mode="nearest"))) > np.abs(excess_m) / 3
    jumps_m[rows[1:]] = np.where(sudden & lasting, excess_m, 0.0)
    return jumps_m


def _width_m(distance_m: Floats, elevation_m: Floats) -> float:
    """The smoothing that leaves _GRADE_NOISE, if the noise were white."""
    if len(distance_m) < 10:
        return _WIDTH_M[0]
    spacing_m = float(np.median(np.diff(distance_m)))
    # Second differences of white noise have a mean size of 1.95 σ. The largest are false readings.
    bends_m = np.sort(np.abs(np.diff(elevation_m, n=2)))
    noise_m = float(bends_m[: int(0.98 * len(bends_m))].mean()) / 1.95
    # A Gaussian's derivative passes the variance σ²·spacing / (4·√π·width³).
    width_m = (noise_m**2 * spacing_m / (4 * np.sqrt(np.pi) * _GRADE_NOISE**2)) ** (1 / 3)
    return float(np.clip(width_m, *_WIDTH_M))


def _slope(distance_m: Floats, elevation_m: Floats, at_m: Floats, width_m: float) -> Floats:
    elevation_m = median_filter(elevation_m, size=5, mode="nearest")
    grid_m = np.linspace(distance_m[0], distance_m[-1], int((distance_m[-1] - distance_m[0]) / _GRID_M) + 1)
    step_m = grid_m[1] - grid_m[0]
    heights_m = median_filter(np.interp(grid_m, distance_m, elevation_m), size=_MEDIAN_POINTS, mode="nearest")
    # Beyond each end the road goes on as the straight line that fits there, so one reading cannot tilt it.
    margin = int(4 * width_m / step_m) + 1
    fitted = min(len(grid_m), margin)
    before = np.polyval(np.polyfit(np.arange(fitted), heights_m[:fitted], 1), np.arange(-margin, 0))
    after = np.polyval(np.polyfit(np.arange(-fitted, 0), heights_m[-fitted:], 1), np.arange(margin))
    smooth_m = gaussian_filter1d(np.concatenate((before, heights_m, after)), width_m / step_m)
    return np.interp(at_m, grid_m, np.gradient(smooth_m, step_m)[margin:-margin])
