"""Checks a log's times and speeds, mends what is plainly a logger's slip, and refuses the rest."""

from dataclasses import replace

import numpy as np

from simulator.inputs.trips.log import Log, lasting, option
from simulator.support.errors import InputError
from simulator.support.limits import MAX_LOG_SPAN_S, MAX_SPEED_KMH

_SENSOR_NOISE_MPS = 0.25  # A dynamometer at rest reads a little below zero.
_SPIKE_MPS2 = 12.0  # More than tyres can give.
_SHORTEST_LOG = 10  # Fewer rows were typed, and may jump as they like.
_COARSEST_CLOCK_S = 2.0


def in_order(log: Log) -> Log:
    """The log with times that start at zero and strictly rise."""
    steps = np.diff(log.time_s)
    if (steps < 0).any():
        index = int((steps < 0).argmax()) + 1
        cure = (
            "Sort the rows with the earliest first."
            if (steps <= 0).all()
            else "Correct the time, sort the rows, or put each trip in its own file."
        )
        raise log.error(index, f"time runs backwards, by {lasting(-steps[index - 1])}. {cure}")
    log = replace(log, time_s=np.round(log.time_s - log.time_s[0], 6))
    if log.time_s[-1] > MAX_LOG_SPAN_S:
        raise log.error(
            int((log.time_s > MAX_LOG_SPAN_S).argmax()),
            f"the log spans {lasting(log.time_s[-1])}, over the limit of {MAX_LOG_SPAN_S // 86_400} days. "
            f"Correct the time here, or check its unit: {option('time_unit')}.",
        )
    steps = np.diff(log.time_s)
    if steps.all():
        return log
    first = int(steps.argmin()) + 1
    if not steps.any() or ((steps == 0).mean() > 0.6 and np.median(steps[steps > 0]) > _COARSEST_CLOCK_S):
        raise log.error(
            first,
            "most rows repeat the time of the row before. A spreadsheet may have dropped the seconds: "
            "format the column to show them, and save it again.",
        )
    log.notes.append(
        f"Averaged {(steps == 0).sum():,} row(s) that repeat a time, first at {log.place(first)}."
    )
    is_new = np.concatenate(([True], steps > 0))
    starts = np.flatnonzero(is_new)
    means: dict = {}
    for name, values in log.channels().items():
        counts = np.add.reduceat(np.isfinite(values).astype(float), starts)
        means[name] = np.add.reduceat(np.nan_to_num(values), starts) / np.where(counts, counts, np.nan)
    means.pop("longitude_deg", None)  # A mean across the date line is on the far side of the world.
    means.pop("latitude_deg", None)
    return replace(log.only(is_new), **means)


def check_speeds(log: Log) -> None:
    """Refuses speeds that no car reaches."""
    if log.speed_mps is None:
        return
    impossible = (log.speed_mps < -_SENSOR_NOISE_MPS) | (log.speed_mps > MAX_SPEED_KMH / 3.6)
    if impossible.any():
        index = impossible.argmax()
        speed_kmh = log.speed_mps[index] * 3.6
        cure = (
            "Speeds cannot be negative: give reversing as positive, and leave an unknown speed empty."
            if speed_kmh < 0
            else f"The limit is {MAX_SPEED_KMH:.0f} km/h. Correct it or leave the cell empty, or check the "
            f"unit in the header or {option('speed_unit')}."
        )
        raise log.error(index, f"the speed comes to {speed_kmh:.5g} km/h. {cure}")


def with_sound_speeds(log: Log) -> Log:
    """The log without the rows whose speed is missing; the gaps that this leaves are judged later."""
    assert log.speed_mps is not None
    known = np.isfinite(log.speed_mps)
    if known.sum() < 2:
        raise InputError(f"{log.source} has fewer than two speeds. Fill in the speed column.")
    if not known.all():
        log.notes.append(
            f"Left out {(~known).sum():,} row(s) with no speed, first at {log.place(known.argmin())}."
        )
        log = log.only(known)
    assert log.speed_mps is not None
    speed = log.speed_mps
    if (speed < 0).any():
        log.notes.append(f"Set {(speed < 0).sum():,} speed(s) just below zero to zero.")
    log = replace(log, speed_mps=np.abs(np.maximum(speed, 0.0)))
    if len(speed) < _SHORTEST_LOG:
        return log

    rates = np.diff(speed) / np.maximum(np.diff(log.time_s), 1.0)
    spikes = (rates[:-1] > _SPIKE_MPS2) & (rates[1:] < -_SPIKE_MPS2)
    if spikes.any():
        index = spikes.argmax() + 1
        before, peak, after = speed[index - 1 : index + 2] * 3.6
        raise log.error(
            index,
            f"the speed leaps from {before:.0f} to {peak:.0f} and back to {after:.0f} km/h, which no car "
            "can do. Correct it, or leave the cell empty.",
        )
    # A receiver that loses its fix reports zero for a moment.
    lost = np.pad((rates[:-1] < -_SPIKE_MPS2 / 2) & (rates[1:] > _SPIKE_MPS2 / 2) & (speed[1:-1] == 0), 1)
    if lost.any():
        log.notes.append(
            f"Bridged {lost.sum():,} lone zero(s) at speed, first at {log.place(lost.argmax())}."
        )
        return log.only(~lost)
    return log
