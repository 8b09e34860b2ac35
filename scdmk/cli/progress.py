"""One progress bar on a terminal; elsewhere, a few plain lines."""

import sys
from typing import Any

_PLAIN_LINES = 5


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
