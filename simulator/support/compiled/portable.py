"""Kernels through numba's public interface alone."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import event

from simulator.support.compiled.waiting import CACHED, UNCACHED, announce, clock_stopped, remind

PACKAGE = Path(__file__).parents[2]


def make_kernel(plain: Callable[..., Any], options: dict[str, Any]) -> Any:
    # numba notices changes to a kernel's own file only. It names cache files after __qualname__, so this
    # makes a change anywhere in the package count.
    plain.__qualname__ += f"_{package_digest()}"
    try:
        compiled, notice = numba.jit(cache=True, **options)(plain), CACHED
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        compiled, notice = numba.jit(**options)(plain), UNCACHED
    compile_or_load = compiled.compile

    def watched(signature: Any) -> Any:
        with clock_stopped(), event.install_listener("numba:compile", _Announcer(notice)):
            return compile_or_load(signature)

    compiled.compile = watched
    return compiled


@cache
def package_digest() -> str:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))).hexdigest()[
        :8
    ]


class _Announcer(event.Listener):
    """numba raises "numba:compile" only when its cache has no match."""

    def __init__(self, notice: str) -> None:
        self._notice = notice

    def on_start(self, started: event.Event) -> None:
        announce(self._notice)
        remind()

    def on_end(self, ended: event.Event) -> None:
        pass
