"""What the rules cannot work out themselves: each job's settings and cost, and shared names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from scdmk.study.run.cost import Cost

_LIGHT = Cost()
Inputs = dict[str, list[str]]
"""The paths of those inputs of a job that are named by a digest."""


@dataclass(frozen=True)
class Job:
    rule: str
    name: str
    """The value of the rule's wildcard, if it has one."""
    settings: Mapping[str, Any]
    cost: Cost = _LIGHT
    alone: bool = False
    """A timing, which takes every core."""
    subject: str = ""
    """What a user would call it, if its name is a digest."""
    imports: tuple[str, ...] = ()
    """Modules that its stage loads by name."""
    inputs: Inputs = field(default_factory=dict)

    @property
    def path(self) -> str:
        """Of its settings file."""
        return (
            f"settings/{self.rule}/{self.name}.json" if self.name else f"settings/{self.rule}.json"
        )

    @property
    def label(self) -> str:
        return f"{self.rule} {self.subject or self.name}".strip()


@dataclass
class JobPlan:
    jobs: dict[str, Job] = field(default_factory=dict)
    """By the path of their settings."""
    model_of: dict[str, str] = field(default_factory=dict)
    """Of each case; of a sweep, that of its first point."""
    benchmark_of: dict[str, str] = field(default_factory=dict)
    """The function of each row."""
    cached: set[str] = field(default_factory=set)
    """The names of the points and states that batches may put in the cache."""

    def add(self, job: Job) -> None:
        self.jobs.setdefault(job.path, job)

    def job(self, rule: str, name: str) -> Job:
        return self.jobs[Job(rule, name, {}).path]

    def names(self, rule: str) -> list[str]:
        return [job.name for job in self.jobs.values() if job.rule == rule]
