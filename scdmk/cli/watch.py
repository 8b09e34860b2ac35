"""What `scdmk run` shows of Snakemake's output."""

import json
import sys
from collections import deque
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from scdmk.cli.progress import Bar
from scdmk.study.run.closing import closing_words
from scdmk.study.run.request import EVENT

_SYSTEM_CAUSES = (
    *("No space left on device", "Disk quota exceeded", "File too large"),
    *("Read-only file system", "Permission denied"),
)
_KEPT_LINES = 60


class Watcher:
    def __init__(self, folder: Path, verbose: bool) -> None:
        self.folder, self.verbatim, self.bar = folder, verbose, Bar()
        self.plan: dict[str, Any] = {}
        self.running: dict[int, str] = {}
        self.done = self.total = 0
        self.hidden: deque[str] = deque(maxlen=_KEPT_LINES)
        self.errors: list[str] = []
        self.failures: list[tuple[str, Path]] = []
        self.cause: str | None = None

    def follow(self, lines: Iterable[str]) -> None:
        try:
            for line in lines:
                if line.startswith(EVENT):
                    self._on_event(json.loads(line.removeprefix(EVENT)))
                else:
                    self._on_text(line)
        finally:
            self.bar.close()

    def _on_text(self, line: str) -> None:
        if line.startswith("error: "):
            self.errors.append(line)
        elif self.verbatim or line.startswith("note: "):
            print(line, end="", file=sys.stderr, flush=True)
        elif line.strip():
            self.hidden.append(line)
        self.cause = self.cause or next((text for text in _SYSTEM_CAUSES if text in line), None)

    def _on_event(self, event: dict[str, Any]) -> None:
        if "executes" in event:
            self.plan = event
            self.verbatim |= not event["executes"]  # its output is then what was asked for
        elif "total" in event:
            self.total = event["total"]
        elif "started" in event:
            self.running[event["started"]] = event["label"]
        elif "finished" in event:
            self.running.pop(event["finished"], None)
            self.done += 1
        elif "failed" in event:
            label = self.running.pop(event["failed"], "")
            self.failures += [(label, self.folder / log) for log in event["logs"][:1]]
        if self.total and not self.verbatim:
            self.bar.update(self.done, self.total, ", ".join(self.running.values()))

    def conclude(self, status: int) -> None:
        if status:
            words = "".join(self._reasons())
        elif self.plan.get("executes"):
            words = "" if self.total else "Nothing to be done: all is up to date\n"
            words += closing_words(self.folder, self.plan["tables"], self.plan["left_over"])
        else:
            words = "" if self.plan else "".join(self.hidden)
        print(words, end="", file=sys.stderr)

    def _reasons(self) -> list[str]:
        """The messages of the jobs that failed, which Snakemake's own report would bury."""
        for _, log in self.failures:  # on a cluster, only the log has them
            lines = log.read_text("utf-8", "replace").splitlines(True) if log.is_file() else []
            self.errors += [line for line in lines if line.startswith("error: ")]
        if self.errors and not self.cause:
            return list(dict.fromkeys(self.errors))
        if self.cause:
            cure = "make room, or choose another folder with --out"
            return self.errors[:1] or [f"error: {self.folder}: {self.cause}; {cure}\n"]
        if self.failures:
            return [f"error: the job {label} failed; see {log}\n" for label, log in self.failures]
        return list(self.hidden)
