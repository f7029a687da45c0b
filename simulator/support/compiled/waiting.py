"""The wait for kernels: it is shown to the user, and left out of timings."""

import gc
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

# The user hears from us again after this much more compiling.
REMINDER_S = 5.0
CACHED = "Compiling the numerical code for this kind of run. Later runs skip this."
UNCACHED = (
    "Compiling the numerical code. Every run will, as there is no folder to keep it in. "
    "Set the environment variable NUMBA_CACHE_DIR to a folder that you can write to."
)


class _Stopwatch(threading.local):
    """The time that this thread has spent compiling and loading our kernels."""

    since_s: float | None = None
    total_s = 0.0
    reminder_due_s = REMINDER_S

    def reading_s(self) -> float:
        return self.total_s + (0.0 if self.since_s is None else time.perf_counter() - self.since_s)


_stopwatch = _Stopwatch()
_announced: set[str] = set()


def clock_s() -> float:
    """A clock for timing work. It stands still while our kernels compile or load."""
    return time.perf_counter() - _stopwatch.total_s


@contextmanager
def clock_stopped() -> Iterator[None]:
    """Also rests the garbage collector, which would search the compiler's objects again and again."""
    if _stopwatch.since_s is not None:
        yield
        return
    _stopwatch.since_s, collecting = time.perf_counter(), gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
            gc.collect(0)  # Now, rather than in the middle of timed work.
        _stopwatch.total_s, _stopwatch.since_s = _stopwatch.reading_s(), None


def announce(message: str) -> None:
    if message not in _announced:
        _announced.add(message)
        _say(message)


def remind() -> None:
    """Show that compiling goes on, unless it is the user's own kernel that calls ours."""
    if _stopwatch.since_s is not None and _stopwatch.reading_s() >= _stopwatch.reminder_due_s:
        _say(f"Still compiling ({_stopwatch.reading_s():.0f} s so far).")


def _say(message: str) -> None:
    _stopwatch.reminder_due_s = _stopwatch.reading_s() + REMINDER_S
    if sys.stderr is not None:
        print(message, file=sys.stderr, flush=True)
