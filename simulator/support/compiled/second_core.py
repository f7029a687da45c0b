"""Compiling on two cores. numba compiles one kernel at a time, so a second process takes a share.

The processes meet only in the disk cache. If the second one fails, the first compiles all, as it would alone.
"""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from simulator.support.compiled.waiting import remind

POLL_S = 0.05


class _Share(threading.local):
    """The second process's share: a package, and the program that uses its kernels."""

    package = ""
    program = ""
    process: subprocess.Popen[bytes] | None = None


_share = _Share()


@contextmanager
def sharing(package: str, rehearse: Callable[..., object], *arguments: str) -> Iterator[None]:
    """Within this, if any other kernel must be compiled, a second process compiles those of `package`.

    It does so by calling `rehearse(*arguments)`, which must use them.
    """
    if _share.package:
        yield
        return
    name = rehearse.__name__
    _share.package = package
    _share.program = f"from {rehearse.__module__} import {name}; {name}(*{arguments!r})"
    try:
        yield
    finally:
        process, _share.process, _share.package, _share.program = _share.process, None, "", ""
        if process:
            process.kill()
            process.wait()


def may_deliver(module: str) -> bool:
    """Call this when a module's kernel is not in the cache. If true, it has waited a little: look again."""
    program, _share.program = _share.program, ""
    if not module.startswith(f"{_share.package}."):
        if program and _has_a_core_to_spare():
            _start(program)
        return False
    if _share.process is None or _share.process.returncode is not None:
        return False
    if _share.process.poll() is None:
        time.sleep(POLL_S)
        remind()
    return True


def _has_a_core_to_spare() -> bool:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    workers = sys.modules.get("multiprocessing")
    return cores > 1 and not (workers and workers.parent_process())  # A sweep's workers use them all.


def _start(program: str) -> None:
    if getattr(sys, "frozen", False) or not sys.executable:
        return
    # The same path makes it import the same package, even if the user's folder has a namesake.
    opening = f"import gc, os, sys; gc.disable(); sys.path[:] = {list(map(str, sys.path))!r}"
    quiet = subprocess.DEVNULL
    with suppress(OSError):
        command = [sys.executable, "-c", f"{opening}; {program}; os._exit(0)"]
        _share.process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
