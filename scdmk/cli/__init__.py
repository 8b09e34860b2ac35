"""The commands: their arguments, their progress, and what they print."""

import gc
import importlib
import sys
from typing import Any

import click

from scdmk.cli.terminal import tolerate_any_encoding
from scdmk.errors import ScdmkError
from scdmk.version import __version__

_COMMANDS = "run", "localize", "export", "polarization", "exchange"  # each in a module of its name
_JOBS = {
    "Reproduce the paper, or run a study of your own": ("run",),
    "Make a model from a DFT run, and hand it on": ("localize", "show", "export"),
    "Ask a DFT run of an insulator": ("polarization", "exchange"),
}
_OTHERS = "Ask a model"
_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # by default, a tenth of a short run goes to collecting


class _ByJob(click.Group):
    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        listed = {name for names in _JOBS.values() for name in names}
        others = tuple(sorted(self.commands.keys() - listed))
        for job, names in (_JOBS | {_OTHERS: others}).items():
            with formatter.section(job):
                lines = [(name, self.commands[name].get_short_help_str(200)) for name in names]
                formatter.write_dl([(name.ljust(13), line) for name, line in lines])


def _app(wanted: str = "") -> click.Group:
    """With every command; or just the one that is wanted, to spare the imports of the others."""

    @click.group(cls=_ByJob, context_settings={"help_option_names": ["-h", "--help"]})
    @click.version_option(__version__, message="scdmk %(version)s", help="Print the version.")
    def app() -> None:
        """Localized orbitals of crystals, with no initial guess (SCDM-k)."""

    if wanted == "--version":
        return app
    if wanted not in _COMMANDS:
        from scdmk.cli.results import commands

        for command in commands():
            app.add_command(command)
    if wanted not in app.commands:
        for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
            app.add_command(getattr(importlib.import_module(f"scdmk.cli.{name}"), name))
    return app


def __getattr__(name: str) -> Any:
    if name != "app":
        raise AttributeError(name)
    return _app()


def main(arguments: list[str] | None = None) -> None:
    tolerate_any_encoding()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    words = sys.argv[1:] if arguments is None else arguments
    split = words.index("--") if words[:1] == ["run"] and "--" in words else len(words)
    app = _app(*words[:1])
    try:
        status = app(
            words[:split], prog_name="scdmk", obj=words[split + 1 :], standalone_mode=False
        )
    except click.ClickException as error:
        error.show()
        status = error.exit_code
    except click.Abort:
        print("interrupted", file=sys.stderr)
        status = _INTERRUPTED
    except (ScdmkError, OSError, MemoryError) as error:
        status = f"error: {str(error) or 'out of memory'}"
    raise SystemExit(status or 0)
