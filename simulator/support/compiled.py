"""The decorator for numba kernels: cached safely, and announced the first time they compile."""

import hashlib
import sys
import threading
import time
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numba.core import event

Function = TypeVar("Function", bound=Callable[..., Any])

# numba compiles a kernel afresh for each literal that another kernel passes to it. These hide the literal.
flag = cast(Callable[[bool], bool], np.bool_)
integer = cast(Callable[[int], int], np.int64)


class _Announcer(event.Listener):
    """numba raises "numba:compile" only when its cache has no match."""

    announced = False

    def on_start(self, started: event.Event) -> None:
        ours = started.data["dispatcher"].py_func.__module__.startswith("simulator.")
        if ours and not self.announced:
            self.announced = True
            print("Compiling kernels for this machine. Later runs skip this.", file=sys.stderr)

    def on_end(self, ended: event.Event) -> None:
        pass


class _Stopwatch(event.Listener, threading.local):
    """Time under numba's re-entrant compiler lock, which covers compiling and loading the cache."""

    depth = 0
    since_s = 0.0
    total_s = 0.0

    def on_start(self, started: event.Event) -> None:
        if self.depth == 0:
            self.since_s = time.perf_counter()
        self.depth += 1

    def on_end(self, ended: event.Event) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.total_s += time.perf_counter() - self.since_s


_stopwatch = _Stopwatch()
event.register("numba:compile", _Announcer())
event.register("numba:compiler_lock", _stopwatch)


def clock_s() -> float:
    """A clock for timing work. It stands still while kernels compile or load."""
    return time.perf_counter() - _stopwatch.total_s


@cache
def _imports_digest(module_name: str) -> str:
    """A digest of this file and of each package module that a module took a name from, however indirectly."""
    seen, waiting = {module_name, __name__}, [module_name]
    while waiting:
        for value in list(vars(sys.modules[waiting.pop()]).values()):
            home = getattr(value, "__module__", None)
            if isinstance(home, str) and home.startswith("simulator.") and home not in seen:
                seen.add(home)
                waiting.append(home)
    sources = (Path(str(sys.modules[name].__file__)).read_bytes() for name in sorted(seen - {module_name}))
    return hashlib.sha256(b"".join(sources)).hexdigest()[:8]


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, **options: Any) -> Any:
    """`numba.njit` with a disk cache. Use it as `@kernel` or `@kernel(fastmath=True)`."""
    # numpy's error model drops the check for zero before each division, which would block vector code.
    options = {"error_model": "numpy", "nogil": True, **options}

    def decorate(plain: Function) -> Function:
        # numba notices changes to a kernel's own file only. It names cache files after __qualname__, so
        # this makes a change to an imported kernel count too.
        plain.__qualname__ += f"_{_imports_digest(plain.__module__)}"
        try:
            return cast(Function, numba.njit(cache=True, **options)(plain))
        except RuntimeError:  # Neither the install nor the user's cache folder is writable.
            return cast(Function, numba.njit(**options)(plain))

    return decorate if function is None else decorate(function)


def leaf_kernel(function: Function) -> Function:
    """A kernel that creates no array. It skips the atomic reference counts that numba otherwise takes on each
    array passed to it, which for a tuple of arrays cost several times more than a small kernel's work."""
    return kernel(_nrt=False)(function)
