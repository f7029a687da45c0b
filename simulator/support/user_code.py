"""Users' own controllers, solvers and forecasts."""

import hashlib
import os
import site
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache, partial, reduce
from importlib import import_module, invalidate_caches
from importlib.machinery import PathFinder
from inspect import Parameter, signature
from itertools import dropwhile
from pathlib import Path
from traceback import TracebackException
from types import ModuleType
from typing import Any

from simulator.support.errors import InputError, suggest

# Stands in a scenario for what only Python can give, such as "<object>:MyPolicy". It is never loaded.
OBJECT = "<object>:"
_PACKAGE = str(Path(__file__).parents[1])
# The files and modules that `load_code` has run.
LOADED: set[str] = set()
# The user's modules that `load_code` brought into sys.modules: the folder that it was in, and their source.
_BROUGHT: dict[ModuleType, tuple[Path, bytes | None]] = {}


def names_code(name: str) -> bool:
    """Whether this is file.py:Name or module:Name, and so no name of ours."""
    return ":" in name


def name_of(own: object) -> str:
    while isinstance(own, partial):
        own = own.func
    return own.rpartition(":")[2] if isinstance(own, str) else getattr(own, "__name__", type(own).__name__)


def labels_for(given: Sequence[Any]) -> list[str]:
    """Names to show. Partials of one class or function are told apart by their keywords."""
    names = [name_of(each) for each in given]
    return [
        f"{name}({', '.join(f'{key}={value!r:.20}' for key, value in each.keywords.items())})"
        if names.count(name) > 1 and isinstance(each, partial) and each.keywords
        else name
        for name, each in zip(names, given, strict=True)
    ]


def load_code(text: str, folder: Path) -> tuple[str, Any]:
    """What file.py:Name or module:Name names, from `folder`; and that text as it would read from anywhere."""
    place, _, name = (part.strip() for part in text.rpartition(":"))
    is_file = place.lower().endswith(".py")
    if not all(part.isidentifier() for part in (name if is_file else f"{place}.{name}").split(".")):
        raise InputError(f'"{text}" names no code. Write file.py:Name or package.module:Name.')
    if is_file:
        place = str((folder / os.path.expanduser(place)).resolve())
    LOADED.add(place)
    with _importing_from(Path(place).parent if is_file else folder):
        module = _run_file(Path(place)) if is_file else _import(place)
    try:
        return f"{place}:{name}", reduce(getattr, name.split("."), module)
    except AttributeError:
        defined = [
            key for key, value in vars(module).items() if getattr(value, "__module__", "") == module.__name__
        ]
        cure = suggest(name, defined) if defined else "Define a class or a function with that name."
        raise InputError(f'{place} has nothing named "{name}". {cure}') from None


def _run_file(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    name = f"phevsim_own_{hashlib.sha256(bytes(path) + source).hexdigest()[:16]}"
    if name not in sys.modules:
        module = sys.modules[name] = ModuleType(name)  # Dataclasses and pickle look it up there.
        module.__file__ = str(path)
        try:
            exec(compile(source, path, "exec", dont_inherit=True), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]


def _import(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ModuleNotFoundError as error:
        if not f"{name}.".startswith(f"{error.name}."):
            raise  # One of their own imports failed.
        raise InputError(f'there is no module "{name}". Install it, or give its file.py.') from None


@contextmanager
def _importing_from(folder: Path) -> Iterator[None]:
    invalidate_caches()
    _forget_outdated(folder)
    before, dont_write = set(sys.modules), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True  # Python's own cache misses an edit that is made within the same second.
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = dont_write
        for name in sys.modules.keys() - before:
            module = sys.modules[name]
            file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
            if isinstance(file, str) and file.endswith(".py") and is_users_file(file):
                _BROUGHT[module] = folder, _source(module)


def _forget_outdated(folder: Path) -> None:
    """Python imports a name once. But an edit should count without a restart, and two folders may each
    have a helper.py. Any module may have imported any other from its folder, so all of these go together.
    """
    outdated = {
        home
        for module, (home, source) in _BROUGHT.items()
        if _source(module) != source
        or (home != folder and PathFinder.find_spec(module.__name__.partition(".")[0], [str(folder)]))
    }
    for module in [module for module, (home, _) in _BROUGHT.items() if home in outdated]:
        del _BROUGHT[module]
        if sys.modules.get(module.__name__) is module:
            del sys.modules[module.__name__]


def _source(module: ModuleType) -> bytes | None:
    with suppress(OSError):
        return Path(str(module.__file__)).read_bytes()
    return None


@cache
def is_users_file(file: str) -> bool:
    """Whether code from this file is neither ours, nor Python's, nor an installed library's."""
    return not file.startswith(("<frozen", "<string")) and not os.path.realpath(file).startswith(
        _library_folders()
    )


@cache
def _library_folders() -> tuple[str, ...]:
    installed = [sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib", "scripts")]
    folders = (*installed, *site.getsitepackages(), site.getusersitepackages(), _PACKAGE)
    return tuple(os.path.realpath(folder) + os.sep for folder in folders)


def is_users_fault(error: BaseException) -> bool:
    return isinstance(error, SyntaxError) or any(
        is_users_file(each.filename) for each in _report(error).stack
    )


def users_traceback(error: BaseException) -> str:
    """The error as Python would print it, from the user's first frame on. Without one, from ours."""
    report = _report(error)
    if is_users_fault(error):
        report.stack[:] = dropwhile(lambda frame: not is_users_file(frame.filename), report.stack)
    return "".join(report.format()).rstrip()


def _report(error: BaseException) -> TracebackException:
    """Without the frames of whoever called us."""
    report = TracebackException.from_exception(error)
    ours = [index for index, frame in enumerate(report.stack) if frame.filename.startswith(_PACKAGE)]
    del report.stack[: ours[0] if ours else 0]
    return report


def built(own: Any, briefing: object) -> Any:
    """The object to use for one run.

    A class, a partial of one, or a function whose first parameter is `briefing` is called to make it, with
    the briefing if it takes one. Anything else is that object already.
    """
    inner = own
    while isinstance(inner, partial):
        inner = inner.func
    try:
        parameters = signature(own).parameters
    except (TypeError, ValueError):
        return own() if isinstance(inner, type) else own
    first = next(iter(parameters.values()), None)
    if first is not None and first.name == "briefing":
        return own(briefing=briefing) if first.kind is Parameter.KEYWORD_ONLY else own(briefing)
    if not isinstance(inner, type):
        return own
    takes_one = first is not None and first.kind not in (Parameter.KEYWORD_ONLY, Parameter.VAR_KEYWORD)
    # A default such as gain=2.0 is the user's setting, and no place for the briefing.
    return own(briefing) if takes_one and first and first.default in (Parameter.empty, None) else own()
