"""Decides what the car did wherever a log has no rows: drove on, stood, or was parked."""

from typing import NamedTuple

import numpy as np

from simulator.inputs.trips.log import Log, lasting
from simulator.support.arrays import Bools, Floats

PARKED_AFTER_S = 180.0  # Longer than the red phase of a traffic light.
_LONGEST_TUNNEL_S = 1800.0
_TUNNEL_MPS = 5.0  # Positions that moved this fast across a gap show that the car drove on.
_SLOW_MPS = 1.5  # Loggers that pause at standstill do so below about this speed.
_SHORTEST_STOP_S = 10.0
_LONGEST_LAUNCH_S = 60.0  # From or to standstill, a longer gap was mostly spent standing.
_STOP_RADIUS_M = 50.0
_TYPED_PAUSE_S = 600.0


class Gaps(NamedTuple):
    """One entry for each step between rows. Other steps are driven, at a speed that changes evenly."""

    parked: Bools
    stopped: Bools  # Standing, switched on.


def is_interruption(steps_s: Floats, lengths_m: Floats | None) -> Bools:
    """The steps of a log that are too long to have been driven."""
    long = steps_s > max(PARKED_AFTER_S, 3 * _usual_s(steps_s))
    if lengths_m is None:
        return long
    return long & ~((lengths_m > _TUNNEL_MPS * steps_s) & (steps_s <= _LONGEST_TUNNEL_S))


def judge_gaps(log: Log, speed_mps: Floats) -> Gaps:
    """The gaps of `log`, with a note for each kind."""
    steps_s = np.diff(log.time_s)
    usual_s = _usual_s(steps_s)
    slower, faster = np.minimum(speed_mps[1:], speed_mps[:-1]), np.maximum(speed_mps[1:], speed_mps[:-1])
    lengths_m = None if log.travelled_m is None else np.diff(log.travelled_m)
    has_rhythm = len(steps_s) >= 20 and (np.abs(steps_s - usual_s) <= usual_s / 4).mean() >= 0.7
    if log.dated or usual_s <= 2 or has_rhythm:
        missing = steps_s > max(3 * usual_s - 1e-6, 1.5) if usual_s > 1.1 else steps_s > 1.75
        parked = is_interruption(steps_s, lengths_m)
        stopped = missing & ~parked & (steps_s > _SHORTEST_STOP_S)
        stopped &= (faster < _SLOW_MPS) | ((slower < _SLOW_MPS) & (steps_s > _LONGEST_LAUNCH_S))
        if lengths_m is not None:
            stopped &= lengths_m < _STOP_RADIUS_M
        bridged = missing & ~parked & ~stopped
        _note(log, bridged & (faster > 0), "Bridged {count} dropout(s) at an even change of speed, {total}")
        _note(log, stopped | (bridged & (faster == 0)), "Took {count} short gap(s) as standing, {total}")
    else:
        # A typed table gives only the corners of the trace, so a long step at one speed is a cruise.
        parked = (steps_s > _TYPED_PAUSE_S) & ((faster == 0) | ((slower < faster) & (steps_s > 20 * usual_s)))
        stopped = np.zeros_like(parked)
        _note(log, ~parked & (steps_s > PARKED_AFTER_S), "Drove {count} long step(s) as written, {total}")
    _note(log, parked, "Took {count} long gap(s) as parked and switched off, {total}")
    if (moving := parked & (faster >= _SLOW_MPS)).any():
        log.notes.append(
            f"The car is moving at the edge of {moving.sum():,} long gap(s), first before "
            f"{log.place(moving.argmax() + 1)}: added a gentle stop and start."
        )
    if lengths_m is not None and (unlogged_m := lengths_m[parked].sum()) > 10 * _STOP_RADIUS_M:
        log.notes.append(
            f"The position moves {unlogged_m / 1000:,.1f} km during long gaps, which is not driven."
        )
    return Gaps(parked, stopped)


def _usual_s(steps_s: Floats) -> float:
    """The lower median, so that of two steps the long one is the gap."""
    middle = (len(steps_s) - 1) // 2
    return float(np.partition(steps_s, middle)[middle])


def _note(log: Log, which: Bools, text: str) -> None:
    if which.any():
        steps_s = np.diff(log.time_s) * which
        total = f"{lasting(steps_s.sum())} in all"
        longest = f"the longest, {lasting(steps_s.max())}, ends at {log.place(steps_s.argmax() + 1)}"
        log.notes.append(f"{text.format(count=f'{which.sum():,}', total=total)}; {longest}.")
