"""What a stage is handed."""

import importlib
import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from scdmk.core.labelled import Record
from scdmk.core.parallel import Progress
from scdmk.io.netcdf import read_record, write_record

OK = "ok"
_QUIET_SECONDS = 5


@dataclass(frozen=True)
class Task:
    settings: dict[str, Any]
    inputs: list[Path]
    outputs: list[Path]

    def records(self) -> list[Record]:
        return [read_record(path) for path in self.inputs]

    def store(self, record: Record, compress: bool = False) -> None:
        """Write the result, with the parameters that made it."""
        record.attrs["parameters"] = json.dumps(self.settings)
        write_record(self.outputs[0], record, compress)

    def progress(self, unit: str) -> Progress:
        """Prints a line now and then, once the work has proved long."""
        last = start = time.monotonic()

        def report(done: int, total: int) -> None:
            nonlocal last
            now = time.monotonic()
            if now - last > max(_QUIET_SECONDS, (now - start) / 10):
                print(f"{self.outputs[0]}: {done} of {total} {unit}", file=sys.stderr, flush=True)
                last = now

        return report


def failure(record: Record) -> Record | None:
    """The cause alone, if this record is of a case that was not localized."""
    if record.attrs.get("status", OK) == OK:
        return None
    return record.only("gap") | Record(attrs=dict(record.attrs))


def resolve(call: str) -> Any:
    """The function `module:name` of the package."""
    module, _, name = call.partition(":")
    return getattr(importlib.import_module(f"scdmk.{module}"), name)
