"""One progress bar on a terminal; elsewhere, a few plain lines."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from scdmk.core.progress import listening

_PLAIN_LINES = 5
_PATIENCE = 3.0  # seconds


class Bar:
    def __init__(self) -> None:
        self._live: Any = None
        self._printed = 0

    def update(self, done: int, total: int, text: str) -> None:
        if sys.stderr.isatty():
            self._live = self._live or _live_bar()
            self._live.update(self._live.task_ids[0], completed=done, total=total, description=text)
        elif text and done * _PLAIN_LINES >= self._printed * total:
            self._printed = done * _PLAIN_LINES // total + 1
            print(f"[{done}/{total}] {text}", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._live:
            self._live.stop()
            self._live = None


def _live_bar() -> Any:
    from rich import progress
    from rich.console import Console
    from rich.table import Column

    text = Column(no_wrap=True, overflow="ellipsis", ratio=1)
    bar = progress.Progress(
        progress.BarColumn(20),
        progress.MofNCompleteColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False, table_column=text),
        console=Console(stderr=True, soft_wrap=True, highlight=False),
        transient=True,
        expand=True,
        redirect_stdout=False,
        refresh_per_second=4,
    )
    bar.add_task("")
    bar.start()
    return bar


@contextmanager
def showing_progress(plain_too: bool) -> Iterator[None]:
    """Shows what the numerics report, once they have taken a few seconds."""
    latest: list[Any] = ["starting", 0, 1]
    ended, bar = threading.Event(), Bar()
    on_terminal, start = sys.stderr.isatty(), time.monotonic()

    def listen(task: str, done: int, total: int) -> None:
        latest[:] = task, done, total

    def show() -> None:
        pause = _PATIENCE
        while not ended.wait(pause):
            task, done, total = latest
            elapsed = time.monotonic() - start
            if on_terminal:
                bar.update(done, total, task)
            elif plain_too:
                share = f", {100 * done // total} %" if total > 1 else ""
                print(f"[{elapsed:.0f} s] {task}{share}", file=sys.stderr, flush=True)
            pause = 0.2 if on_terminal else min(elapsed, 60)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        with listening(listen):
            yield
    finally:
        ended.set()
        thread.join()
        bar.close()
