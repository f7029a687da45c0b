"""Makes Ctrl-C safe while kernels run."""

import _thread
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

RETRY_S = 0.002
# Compiled code calls into these to build its results, or during compiling, and does not expect an exception:
# one raised there crashes the process or is swallowed. The first stands for named tuples' constructors.
_CALLED_FROM_MACHINE_CODE = ("namedtuple_", "numba.core.serialize", "llvmlite.binding")


@contextmanager
def safe_interrupts() -> Iterator[None]:
    """Within this, KeyboardInterrupt waits for a safe place. A handler of the user's own stays."""
    ours = (
        threading.current_thread() is threading.main_thread()
        and signal.getsignal(signal.SIGINT) is signal.default_int_handler
    )
    if ours:
        signal.signal(signal.SIGINT, _interrupt)
    try:
        yield
    finally:
        if ours:
            signal.signal(signal.SIGINT, signal.default_int_handler)


def _interrupt(number: int, frame: FrameType | None) -> None:
    while frame is not None:
        if str(frame.f_globals.get("__name__")).startswith(_CALLED_FROM_MACHINE_CODE):
            threading.Timer(RETRY_S, _thread.interrupt_main).start()
            return
        frame = frame.f_back
    raise KeyboardInterrupt
