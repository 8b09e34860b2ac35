"""Run one job: python -m scdmk.study SETTINGS.json [INPUT ...] --to OUTPUT ..."""

import json
import sys
from pathlib import Path

from scdmk.errors import ScdmkError
from scdmk.study.run.task import Task, resolve


def main(arguments: list[str]) -> None:
    split = arguments.index("--to")
    description, *inputs = map(Path, arguments[:split])
    job = json.loads(description.read_text())
    task = Task(job["settings"], inputs, [Path(word) for word in arguments[split + 1 :]])
    try:
        resolve(job["stage"])(task)
    except (ScdmkError, MemoryError) as error:
        raise SystemExit(f"error: {error or 'out of memory; use a smaller case'}") from None


if __name__ == "__main__":
    main(sys.argv[1:])
