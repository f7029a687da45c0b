"""numba's disk cache, made to notice every change that a kernel depends on.

By itself numba watches only the kernel's own file. It would miss a change to a constant or a kernel that
comes from another, or to the order of a named tuple's fields.
"""

import hashlib
import pickle
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, cast

import numpy as np
from numba.core.caching import FunctionCache, NullCache
from numba.core.runtime import rtsys
from numba.core.types import BaseTuple

from simulator.support.compiled.second_core import may_deliver
from simulator.support.compiled.waiting import CACHED, UNCACHED, announce

# numba has versions of its own of what these hold.
_LIBRARIES = ("math", "numba", "numpy", "llvmlite")
# A full disk, or a damaged file.
_DISK_FAULTS = (OSError, EOFError, pickle.UnpicklingError)


class KernelCache(NullCache):
    """A file for each signature, named after a digest of all that went into the machine code."""

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        self._files: Any = None

    @property
    def cache_path(self) -> str | None:
        return self._files and self._files.cache_path

    def load_overload(self, signature: Any, context: Any) -> Any:
        plain = self._kernel.py_func
        digest = hashlib.sha256(_compiler_source())
        digest.update("\n".join(_ingredients((self._kernel, *signature), (), set())).encode())
        renamed = FunctionType(plain.__code__, plain.__globals__)
        renamed.__qualname__ = f"{plain.__name__}_{digest.hexdigest()[:16]}"
        try:
            self._files = FunctionCache(renamed)
        except RuntimeError:  # Neither the install nor the user's cache folder is writable.
            announce(UNCACHED)
            return None
        # numba's `load_overload` first imports its whole compiler and SciPy, which takes longer than a run.
        # Finished machine code needs only the memory allocator.
        rtsys.initialize(context)
        while (compiled := self._read(signature, context)) is None:
            announce(CACHED)
            if not may_deliver(plain.__module__):
                break
        return compiled

    def _read(self, signature: Any, context: Any) -> Any:
        try:
            return self._files._load_overload(signature, context)
        except _DISK_FAULTS:
            with suppress(OSError):
                self._files.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if self._files:
            try:
                self._files.save_overload(signature, compiled)
            except _DISK_FAULTS:
                announce(UNCACHED)


@cache
def _compiler_source() -> bytes:
    """Our changes to numba's compiler shape the machine code too."""
    return b"".join(Path(__file__).with_name(name).read_bytes() for name in ("lean.py", "shortcuts.py"))


def _ingredients(value: Any, names: tuple[str, ...], seen: set[Any]) -> Iterator[str]:
    """Text that changes whenever `value` would compile differently. Of a module, only `names` count."""
    if isinstance(value, ModuleType):
        if not value.__name__.startswith(_LIBRARIES) and (value, names) not in seen:
            seen.add((value, names))
            yield from _ingredients([vars(value).get(name) for name in names], names, seen)
    elif isinstance(value, FunctionType):
        yield value.__qualname__
        if value not in seen and not value.__module__.startswith(_LIBRARIES):
            seen.add(value)
            names = tuple(_names(value.__code__))
            cells = [cell.cell_contents for cell in value.__closure__ or ()]
            used = [value.__globals__.get(name) for name in names]
            yield from _ingredients((value.__code__, value.__defaults__, cells, used), names, seen)
    elif isinstance(value, CodeType):
        yield f"{value.co_code.hex()} {value.co_names} {value.co_varnames}"
        yield from _ingredients(value.co_consts, names, seen)
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for member in value:
            yield from _ingredients(member, names, seen)
    elif isinstance(value, frozenset):
        yield str(sorted(map(repr, value)))
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, type):
        members = [getattr(value, name, None) for name in ("_fields", "_field_defaults", "_member_map_")]
        yield f"{value.__qualname__} {members}"
    elif hasattr(value, "py_func"):  # A kernel.
        yield f"{value.targetoptions} {vars(value.py_func).get('wraparound')}"
        yield from _ingredients(value.py_func, names, seen)
    elif hasattr(value, "__wrapped__"):  # An intrinsic, or one of numpy's functions.
        yield from _ingredients(value.__wrapped__, names, seen)
    elif isinstance(value, BaseTuple):  # The type of a tuple, in a signature.
        yield str(getattr(value, "fields", ""))
        yield from _ingredients(tuple(cast(Any, value).types), names, seen)
    else:
        yield repr(value).partition(" at 0x")[0]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
