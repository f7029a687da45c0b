"""Decides what the car did wherever a log has no rows: drove on, stood, or was parked."""

from typing import NamedTuple

import numpy as np

from simulator.inputs.trips.log import Log, lasting, step_lengths_m, usual_step_s
from simulator.model.cycle import RAMP_MPS2
from simulator.support.arrays import Bools, Floats
from simulator.support.limits import MAX_SPEED_KMH

PARKED_AFTER_S = 180.0  # Longer than the red phase of a traffic light.
_LONGEST_TUNNEL_S = 1800.0
_TUNNEL_MPS = 5.0  # Positions that moved this fast across a gap show that the car drove on.
SLOW_MPS = 1.5  # Loggers that pause at standstill do so below about this speed.
_SHORTEST_STOP_S = 10.0
_LONGEST_LAUNCH_S = 60.0  # From or to standstill, a longer gap was mostly spent standing.
_STOP_RADIUS_M = 50.0
_TYPED_PAUSE_S = 600.0


class Gaps(NamedTuple):
    """One entry for each step between rows. Other steps are driven, at a speed that changes evenly."""

    parked: Bools
    stopped: Bools  # Standing, switched on.
    unlogged_m: float = 0.0  # How far the car is known to have moved in them.


def is_interruption(log: Log, lengths_m: Floats | None, moving: Bools) -> Bools:
    """The steps that were not driven. `moving` marks those with the car moving before or after."""
    steps_s = np.diff(log.time_s)
    usual_s = usual_step_s(steps_s)
    long = steps_s > max(PARKED_AFTER_S, 3 * usual_s)
    if lengths_m is not None:
        long &= ~(moving & (lengths_m > _TUNNEL_MPS * steps_s) & (steps_s <= _LONGEST_TUNNEL_S))
    if log.trip is None:
        return long
    # Whatever lies between two trips was not recorded, unless one runs straight on into the next.
    apart = steps_s > max(_SHORTEST_STOP_S, 3 * usual_s)
    if lengths_m is not None:
        apart |= is_leap(steps_s, lengths_m)
    return long | (apart & (np.diff(log.trip) != 0))


def is_leap(steps_s: Floats, lengths_m: Floats) -> Bools:
    return lengths_m > np.maximum(steps_s, 1.0) * MAX_SPEED_KMH / 3.6


def judge_gaps(log: Log, speed_mps: Floats) -> Gaps:
    """The gaps of `log`, with a note for each kind."""
    steps_s = np.diff(log.time_s)
    if log.is_route:
        return Gaps(steps_s < 0, steps_s < 0)
    usual_s = usual_step_s(steps_s)
    slower, faster = np.minimum(speed_mps[1:], speed_mps[:-1]), np.maximum(speed_mps[1:], speed_mps[:-1])
    lengths_m = _lengths_m(log)
    has_rhythm = len(steps_s) >= 20 and (np.abs(steps_s - usual_s) <= usual_s / 4).mean() >= 0.7
    if log.dated or usual_s <= 2 or has_rhythm:
        missing = steps_s > max(3 * usual_s - 1e-6, 1.5) if usual_s > 1.1 else steps_s > 1.75
        interrupted = is_interruption(log, lengths_m, faster >= SLOW_MPS)
        parked = interrupted & (steps_s > PARKED_AFTER_S)
        stopped = missing & ~parked & (steps_s > _SHORTEST_STOP_S)
        stopped &= (faster < SLOW_MPS) | ((slower < SLOW_MPS) & (steps_s > _LONGEST_LAUNCH_S))
        if lengths_m is not None:
            stopped &= lengths_m < _STOP_RADIUS_M
        stopped |= interrupted & ~parked
        bridged = missing & ~parked & ~stopped
        guessed = f"{step_lengths_m(log.time_s, speed_mps)[bridged].sum() / 1000:,.2f} km and {{total}}"
        _note(
            log, bridged & (faster > 0), "Bridged {count} dropout(s) at an even change of speed, " + guessed
        )
        _note(log, stopped | (bridged & (faster == 0)), "Took {count} short gap(s) as standing, {total}")
    else:
        # A typed table gives only the corners of the trace, so a long step at one speed is a cruise.
        parked = (steps_s > _TYPED_PAUSE_S) & ((faster == 0) | ((slower < faster) & (steps_s > 20 * usual_s)))
        if log.trip is not None:
            parked |= (np.diff(log.trip) != 0) & (steps_s > PARKED_AFTER_S)
        stopped = np.zeros_like(parked)
        long = ~parked & (steps_s > PARKED_AFTER_S)
        _note(log, long, "Took {count} long gap(s) between rows as driving, not parking, {total}")
    _note(log, parked, "Took {count} long gap(s) as parked and switched off, {total}")
    if (moving := parked & (faster >= SLOW_MPS)).any():
        added_km = (slower**2 + faster**2)[moving].sum() / (2 * RAMP_MPS2) / 1000
        log.notes.append(
            f"The car is moving at the edge of {moving.sum():,} long gap(s), first before "
            f"{log.place(moving.argmax() + 1)}: added a gentle stop and start, {added_km:,.2f} km in all."
        )
    unlogged_m = 0.0 if lengths_m is None else float(lengths_m[parked | stopped].sum())
    if unlogged_m > 10 * _STOP_RADIUS_M:
        log.notes.append(f"The car moves {unlogged_m / 1000:,.1f} km during long gaps, which is not driven.")
    elif (
        lengths_m is None
        and (through := parked & (slower >= SLOW_MPS) & (steps_s <= _LONGEST_TUNNEL_S)).any()
    ):
        lost_km = step_lengths_m(log.time_s, speed_mps)[through].sum() / 1000
        log.notes.append(
            f"If the car drove on through {through.sum():,} of them, {lost_km:,.1f} km are lost."
        )
    return Gaps(parked, stopped, unlogged_m)


def _lengths_m(log: Log) -> Floats | None:
    """How far each step goes, by the positions or else by the odometer."""
    for along_m in (log.travelled_m, log.odometer_m):
        if along_m is not None and (known := np.isfinite(along_m)).sum() > 1:
            return np.maximum(np.diff(np.interp(log.time_s, log.time_s[known], along_m[known])), 0)
    return None


def _note(log: Log, which: Bools, text: str) -> None:
    if which.any():
        steps_s = np.diff(log.time_s) * which
        total = f"{lasting(steps_s.sum())} in all"
        longest = f"the longest, {lasting(steps_s.max())}, ends at {log.place(steps_s.argmax() + 1)}"
        log.notes.append(f"{text.format(count=f'{which.sum():,}', total=total)}; {longest}.")
