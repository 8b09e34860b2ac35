"""The jobs of a study, in the form that the rules ask for."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from scdmk.io.files import write_if_changed
from scdmk.study.run import layout
from scdmk.study.run.cost import Cost
from scdmk.study.run.digest import source_digest

_LIGHT = Cost()


@dataclass(frozen=True)
class Job:
    stage: str
    """module:function, below the package."""
    settings: dict[str, Any]
    inputs: Sequence[str]
    cost: Cost
    alone: bool
    """A timing, which takes every core."""

    def text(self) -> str:
        """All that decides the result. As an input file it re-runs the job when it changes."""
        calls = [self.stage, *filter(None, [self.settings.get("plot")])]
        code = source_digest(*("scdmk." + call.partition(":")[0] for call in calls))
        content = {"stage": self.stage, "source": code, "settings": self.settings}
        return json.dumps(content | {"inputs": list(self.inputs)}, indent=1) + "\n"


@dataclass
class Jobs:
    cores: int
    by_settings: dict[str, Job] = field(default_factory=dict)
    targets: list[str] = field(default_factory=list)

    def add(
        self,
        rule: str,
        name: str,
        stage: str,
        settings: dict[str, Any],
        inputs: Sequence[str] = (),
        cost: Cost = _LIGHT,
        alone: bool = False,
    ) -> None:
        job = Job(f"study.{stage}", settings, inputs, cost, alone)
        self.by_settings[layout.SETTINGS.format(rule=rule, name=name)] = job

    def write_settings(self) -> None:
        for path, job in self.by_settings.items():
            write_if_changed(Path(path), job.text())

    def inputs(self, rule: str) -> Callable[[Any], list[str]]:
        """Its settings file, then its data."""

        def of(wildcards: Any) -> list[str]:
            path = layout.SETTINGS.format(rule=rule, name=wildcards.get("name", rule))
            return [path, *(self.by_settings[path].inputs if path in self.by_settings else [])]

        return of

    def threads(self, wildcards: Any, input: Sequence[str]) -> int:
        job = self.by_settings[input[0]]
        return self.cores if job.alone else min(job.cost.threads, self.cores)

    def megabytes(self, wildcards: Any, input: Sequence[str], attempt: int) -> int:
        return attempt * self.by_settings[input[0]].cost.megabytes

    def minutes(self, wildcards: Any, input: Sequence[str], attempt: int) -> int:
        return attempt * self.by_settings[input[0]].cost.minutes
