"""The Snakefile's side of the progress display of `scdmk run`."""

import json
import logging
import os
from collections.abc import Mapping
from typing import Any

from scdmk.study.run.request import EVENT


def tell(**event: Any) -> None:
    os.write(2, f"\n{EVENT}{json.dumps(event)}\n".encode())


class Relay(logging.Handler):
    """Passes on which jobs start, end and fail. `labels` are by rule and wildcard."""

    def __init__(self, labels: Mapping[tuple[str, str], str]) -> None:
        super().__init__()
        self.labels = labels

    def emit(self, record: logging.LogRecord) -> None:
        about = vars(record)
        match str(about.get("event")):
            case "run_info":
                tell(total=about["stats"]["total"])
            case "job_info":
                job = about["rule_name"], "".join(about["wildcards"].values())
                tell(started=about["jobid"], label=self.labels.get(job, about["rule_name"]))
            case "job_finished":
                tell(finished=about["job_id"])
            case "job_error":
                tell(failed=about["jobid"], logs=list(map(str, about["log"])))
