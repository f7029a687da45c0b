"""Scratch memory that each thread keeps from one solve to the next.

The C library hands tens of megabytes straight back to the system, and touching fresh pages then takes a third
of a large solve.
"""

import threading

import numpy as np

from simulator.support.arrays import Floats

# 64 MB. More than this is not worth holding on to.
MOST_KEPT = 8_000_000

_kept = threading.local()


def scratch(rows: int, columns: int) -> Floats:
    """An array of leftovers, valid until this thread's next call."""
    size = rows * columns
    if size > MOST_KEPT:
        return np.empty((rows, columns))
    if len(getattr(_kept, "memory", ())) < size:
        _kept.memory = np.empty(size)
    return _kept.memory[:size].reshape(rows, columns)
