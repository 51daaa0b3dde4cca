"""A progress bar for work that turns out to be slow."""

import sys
import threading
from collections.abc import Iterable, Iterator, Sized
from typing import Any, TypeVar

T = TypeVar("T")

_PATIENCE_SECONDS = 1.5
_terminal = threading.Lock()


def track(items: Iterable[T], description: str, *, endless: bool = False) -> Iterator[T]:
    """Yields `items`, with a bar on standard error if that is a terminal and the work lasts.

    Of nested loops, only the outermost draws a bar. An `endless` loop is one that expects to be left early.
    """
    if not (sys.stderr and sys.stderr.isatty() and _terminal.acquire(blocking=False)):
        yield from items
        return
    bar = _DelayedBar(description, len(items) if isinstance(items, Sized) and not endless else None)
    try:
        for item in items:
            yield item
            bar.advance()
    finally:
        bar.close()
        _terminal.release()


class _DelayedBar:
    """Appears from a timer, so that one long item shows it too and quick work never loads rich."""

    def __init__(self, description: str, total: int | None) -> None:
        self._description, self._total, self._done = description, total, 0
        self._display: Any = None
        self._timer = threading.Timer(_PATIENCE_SECONDS, self._show)
        self._timer.daemon = True
        self._timer.start()

    def _show(self) -> None:
        from rich import console, progress

        display = progress.Progress(
            progress.SpinnerColumn(),
            progress.TextColumn("{job.description}", markup=False),
            progress.BarColumn(),
            progress.MofNCompleteColumn(),
            console=console.Console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        display.add_task(self._description, total=self._total, completed=self._done)
        display.start()
        self._display = display

    def advance(self) -> None:
        self._done += 1
        if self._display:
            self._display.update(self._display.task_ids[0], completed=self._done)

    def close(self) -> None:
        self._timer.cancel()
        self._timer.join()
        if self._display:
            self._display.stop()
