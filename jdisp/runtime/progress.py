"""A line of progress on standard error, if that is a terminal and the work turns out to be slow."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterable, Iterator, Sized
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.console import RenderableType

T = TypeVar("T")

_PATIENCE_SECONDS = 1.0


@dataclass(eq=False)
class _Stage:
    description: str
    total: int | None
    done: int = 0

    def __str__(self) -> str:
        if self.total and self.total > 1:
            return f"{self.description} {self.done:,}/{self.total:,}"
        return f"{self.description} {self.done:,}" if self.done else self.description


def track(items: Iterable[T], description: str, *, endless: bool = False) -> Iterable[T]:
    """`items`, counted as they are taken. An `endless` loop is one that expects to be left early."""
    if not _is_terminal():
        return items

    def counted() -> Iterator[T]:
        total = len(items) if isinstance(items, Sized) and not endless else None
        with _line.showing(_Stage(description, total)) as stage:
            for item in items:
                yield item
                stage.done += 1

    return counted()


@contextlib.contextmanager
def working(description: str) -> Iterator[None]:
    """Marks work that has no count, so that its many short loops add up to one wait. It is also a decorator."""
    with _line.showing(_Stage(description, None)) if _is_terminal() else contextlib.nullcontext():
        yield


def _is_terminal() -> bool:
    return bool(sys.stderr and sys.stderr.isatty())


class _Line:
    """The stages under way, outermost first. A thread draws them, so quick work never loads rich."""

    def __init__(self) -> None:
        self._stages: list[_Stage] = []
        self._lock = threading.RLock()
        self._drawing = contextlib.ExitStack()

    @contextlib.contextmanager
    def showing(self, stage: _Stage) -> Iterator[_Stage]:
        try:
            with self._lock:
                self._stages.append(stage)
                if len(self._stages) == 1:
                    finished = threading.Event()
                    drawer = threading.Thread(target=self._draw, args=(finished,), daemon=True)
                    drawer.start()
                    self._drawing.callback(drawer.join)
                    self._drawing.callback(finished.set)
            yield stage
        finally:
            with self._lock:
                self._stages = [other for other in self._stages if other is not stage]
                if not self._stages:
                    self._drawing.close()

    def _draw(self, finished: threading.Event) -> None:
        start = time.monotonic()
        if finished.wait(_PATIENCE_SECONDS):
            return
        from rich.console import Console
        from rich.live import Live

        with Live(
            console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
        ) as live:
            while not finished.is_set():
                live.update(_picture(list(self._stages), time.monotonic() - start), refresh=True)
                finished.wait(0.1)


_line = _Line()


def _picture(stages: list[_Stage], seconds: float) -> "RenderableType":
    """The bar follows the outermost loop that has a count."""
    from rich.progress_bar import ProgressBar
    from rich.table import Table
    from rich.text import Text

    counted = next((stage for stage in stages if stage.total and stage.total > 1), _Stage("", None))
    labels = {stage.description: str(stage) for stage in stages}
    if counted.total:
        labels[counted.description] = str(counted)
    row = Table.grid(padding=(0, 1))
    row.add_row(
        ProgressBar(counted.total, counted.done, width=20),
        f"{seconds:.0f} s",
        Text(", ".join(labels.values()), no_wrap=True),
    )
    return row
