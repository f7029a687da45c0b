"""A progress bar: on standard error in a terminal, and in the cell's output in a notebook."""

import html
import math
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar

Advance = Callable[[int, int], None]  # Takes the work done, and the total.
# Adds a row with this title to a display, for as long as the context lasts.
_AddRow = Callable[[str], AbstractContextManager[Advance]]
NOTEBOOK_REDRAW_S = 0.2


@contextmanager
def _unseen_row(title: str) -> Iterator[Advance]:
    yield lambda done, total: None


_add_row: ContextVar[_AddRow] = ContextVar("add_row", default=_unseen_row)


@contextmanager
def progress_bar(title: str, shown: bool = True) -> Iterator[Advance | None]:
    """Gives a function of the work done and the total, or None unless `shown`."""
    if not shown:
        yield None
        return
    with _notebook() if _in_notebook() else _terminal() as add_row:
        outer = _add_row.set(add_row)
        try:
            with add_row(title) as advance:
                yield advance
        finally:
            _add_row.reset(outer)


def subtask(title: str) -> AbstractContextManager[Advance]:
    """A further row under the bar that is open, for a long step deep in a run. Silent if none is open."""
    return _add_row.get()(title)


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


@contextmanager
def _terminal() -> Iterator[_AddRow]:
    if sys.stderr is None or not sys.stderr.isatty():
        yield _unseen_row
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    @contextmanager
    def row(title: str) -> Iterator[Advance]:
        task = bar.add_task(escape(title), total=None)
        try:
            yield lambda done, total: bar.update(task, completed=done, total=total)
        finally:
            bar.remove_task(task)

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        yield row


@contextmanager
def _notebook() -> Iterator[_AddRow]:
    """Plain HTML, since rich needs ipywidgets here and warns without it."""
    display = sys.modules["IPython.display"].display
    output, drawn_s = display({"text/plain": ""}, raw=True, display_id=True), -math.inf
    shares: dict[str, float] = {}

    def draw() -> None:
        nonlocal drawn_s
        drawn_s = time.monotonic()
        bars = (
            f'<div><progress value="{share:.3f}"></progress> {html.escape(title)}</div>'
            for title, share in shares.items()
        )
        words = ", ".join(f"{title} {share:.0%}" for title, share in shares.items())
        output.update({"text/html": "".join(bars), "text/plain": words}, raw=True)

    @contextmanager
    def row(title: str) -> Iterator[Advance]:
        def advance(done: int, total: int) -> None:
            shares[title] = done / max(total, 1)
            if time.monotonic() > drawn_s + NOTEBOOK_REDRAW_S:
                draw()

        advance(0, 1)
        try:
            yield advance
        finally:
            shares.pop(title, None)

    try:
        yield row
    finally:
        draw()
