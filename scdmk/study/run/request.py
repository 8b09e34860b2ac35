"""What a run is asked to do: by `scdmk run`, and by Snakemake's own command line."""

import argparse
import json
import os
import sys
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

VARIABLE = "SCDMK_REQUEST"
EVENT = "scdmk event: "
"""Begins the lines by which the Snakefile tells `scdmk run` what is happening."""
_INSPECTING = (
    *("dryrun", "lint", "list_rules", "list_target_rules", "dag", "rulegraph", "filegraph"),
    *("d3dag", "summary", "detailed_summary", "list_changes", "list_input_changes"),
    *("list_params_changes", "list_untracked", "list_conda_envs", "print_compilation"),
)
_TIDYING = (
    *("report", "reporter", "unlock", "touch", "archive", "cleanup_metadata", "cleanup_shadow"),
    *("delete_all_output", "delete_temp_output", "conda_create_envs_only", "conda_cleanup_envs"),
)


@dataclass
class Request:
    """It travels in the environment, to Snakemake and on to the jobs on a cluster.

    So Snakemake's own YAML loader never sees a study of `scdmk run`.
    """

    files: list[str] = field(default_factory=list)
    """The study, and those that override it."""
    merges: list[str] = field(default_factory=list)
    """The entries of --config."""
    assignments: list[str] = field(default_factory=list)
    """Those of --set."""
    folder: str | None = None
    """The output folder, as the user knows it."""
    origin: str | None = None
    """The user's working folder."""
    prefix: str | None = None
    """Of the rules' paths, if Snakemake works outside the output folder."""
    watcher: int | None = None
    """The process of `scdmk run`, if that is listening."""
    prune: bool = False

    @classmethod
    def received(cls) -> "Request":
        return cls(**json.loads(os.environ.get(VARIABLE, "{}")))

    def environment(self) -> dict[str, str]:
        return {VARIABLE: json.dumps(asdict(self))}


@dataclass(frozen=True)
class Invocation:
    """What Snakemake was told. It applies most of that only after it has read the Snakefile."""

    inspects: bool = False
    """A dry run, or another look that must change nothing."""
    executes: bool = True
    remote: bool = False
    """Whether jobs may go to other machines."""
    recomputes: bool = False
    touches: bool = False
    targets: tuple[str, ...] = ()
    stops_early: bool = False
    files: tuple[str, ...] = ()
    merges: tuple[str, ...] = ()
    report: Path | None = None
    """The file of --report."""


def invocation(workflow: Any) -> Invocation:
    if not any("snakemake" in part for part in Path(sys.argv[0]).parts[-2:]):  # through its API
        dry = workflow.output_settings.dryrun
        merges = (f"{key}={json.dumps(v)}" for key, v in workflow.config_settings.config.items())
        return Invocation(inspects=dry, executes=not dry, merges=tuple(merges))
    from snakemake.cli import get_argument_parser

    asked = get_argument_parser().parse_known_args(sys.argv[1:])[0]
    inspects = workflow.output_settings.dryrun or any(getattr(asked, k) for k in _INSPECTING)
    forced = any(str(name).endswith(("solve", "sweep_batch")) for name in asked.forcerun or [])
    # Of a repeated flag Snakemake keeps only the last.
    repeated = argparse.ArgumentParser(add_help=False, allow_abbrev=False)
    repeated.add_argument("--configfile", "--configfiles", nargs="+", action="extend", default=[])
    repeated.add_argument("--config", "-C", nargs="*", action="extend", default=[])
    every = repeated.parse_known_args(sys.argv[1:])[0]
    return Invocation(
        inspects=inspects,
        executes=not inspects and not any(getattr(asked, key) for key in _TIDYING),
        remote=bool(
            asked.executor not in (None, "local") or asked.profile or asked.workflow_profile
        ),
        recomputes=bool(asked.forceall or asked.delete_all_output or forced),
        touches=asked.touch,
        report=asked.report or _html_report(asked),
        targets=tuple(asked.targets or ()),
        stops_early=bool(asked.until or asked.omit_from or asked.allowed_rules or asked.batch),
        files=tuple(every.configfile[: len(every.configfile) - len(asked.configfile)]),
        merges=tuple(every.config or asked.config or ()),
    )


def _html_report(asked: argparse.Namespace) -> Path | None:
    """The same, in the spelling of the report's plugin."""
    path = getattr(asked, "report_html_path", None)
    return Path(path) if path and asked.reporter else None
