"""Users' own controllers, solvers and forecasts."""

from functools import partial
from inspect import Parameter, signature
from typing import Any


def names_code(name: str) -> bool:
    """Whether this is file.py:Name or module:Name, and so no name of ours."""
    return ":" in name


def name_of(own: object) -> str:
    while isinstance(own, partial):
        own = own.func
    return own if isinstance(own, str) else getattr(own, "__name__", type(own).__name__)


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
