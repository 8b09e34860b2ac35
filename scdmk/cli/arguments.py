"""The command line. Each command imports what it needs only when it runs."""

import gc
import sys
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from scdmk.cli import commands_on_results, commands_on_runs
from scdmk.cli.options import PATH
from scdmk.cli.terminal import tolerate_any_encoding
from scdmk.core.deferred import defer_import
from scdmk.core.units import LABORATORY
from scdmk.errors import ScdmkError
from scdmk.version import __version__
from scdmk.wannierize.request import Offered, Request, Topic, default_of, flag_of, options_offered

if TYPE_CHECKING:
    from scdmk.export.kinds import FileRequest

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000  # by default, a tenth of a short run goes to collecting


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="scdmk %(version)s", help="Print the version.")
def app() -> None:
    """Localized orbitals of crystals, with no initial guess (SCDM-k)."""


@app.command()
@click.argument("study", default="paper")
@click.option(
    "--out",
    type=PATH,
    default=None,
    metavar="DIR",
    help="The output folder. [default: results/STUDY]",
)
@click.option(
    "--set",
    "assignments",
    multiple=True,
    default=None,
    metavar="KEY=VALUE",
    help="Override a value, as in cases.fig2.kmesh=4. Repeatable.",
)
@click.option("--slurm", is_flag=True, default=False, help="Submit the jobs to Slurm.")
@click.option(
    "--prune", is_flag=True, default=False, help="Remove the files of dropped cases and figures."
)
@click.option("--verbose", is_flag=True, default=False, help="Show Snakemake's output.")
def run(study: str, out: Path | None, assignments: tuple[str, ...] | None, **flags: bool) -> None:
    """Run a study on all cores. Arguments after -- go to Snakemake.

    STUDY is a study file, or a bundled study: paper (the default), smoke, selection, sensitivity,
    applications, materials, survey or benchmarks.
    """
    from scdmk.cli.run import run_study

    context = click.get_current_context()
    is_default = context.get_parameter_source("study") is click.core.ParameterSource.DEFAULT
    named = None if is_default else study  # --configfile may name it instead
    context.exit(run_study(named, out, list(assignments or []), context.obj or [], **flags))


class _Option(click.Option):
    def __init__(self, *arguments: Any, section: Topic, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.section = section


class _Sectioned(click.Command):
    """Lists its options under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[Topic, list[tuple[str, str]]] = {topic: [] for topic in Topic}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (line := parameter.get_help_record(ctx)):
                sections[getattr(parameter, "section", Topic.MAIN)].append(line)
        for topic, lines in sections.items():
            if lines:
                with formatter.section(topic.value):
                    formatter.write_dl(lines)


def _option(
    section: Topic, usage: str, text: str, *name: str, **settings: Any
) -> Callable[..., Any]:
    """`usage` is a flag and its value, as in `--out SEED`; or a flag alone."""
    flag, _, value = usage.partition(" ")
    if not settings.get("required"):
        settings.setdefault("default", None if value else False)
    settings |= {"metavar": value} if value else {"is_flag": True}
    settings.setdefault("cls", _Option)
    return click.option(flag, *name, section=section, help=text, **settings)


def _request_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """A flag for each option of a `Request`."""
    for name, option in reversed(options_offered(Offered.COMMAND).items()):
        choices = f" One of {', '.join(option.choices)}." if option.choices else ""
        default = default_of(name, LABORATORY)
        command = _option(
            option.topic,
            f"{flag_of(name)} {option.placeholder}",
            option.described(LABORATORY) + choices,
            default=default,
            show_default=bool(default),
        )(command)
    return command


class _ProgramOption(_Option):
    def get_help_record(self, ctx: click.Context) -> tuple[str, str] | None:
        from scdmk.export.programs.known import PROGRAMS

        self.help = (
            f"Write what this program needs, and say what to run next: {', '.join(PROGRAMS)}."
        )
        return super().get_help_record(ctx)


def _file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    kinds = "win, amn, mmn, eig, u, hr, wsvec, tb, chk, spn, nc, centres, cube and xsf"
    options = (
        _option(Topic.FILES, "--for PROGRAM", "", "program", cls=_ProgramOption),
        _option(
            Topic.FILES, "--files LIST", f"Write only these, of {kinds}. With --for, these too."
        ),
        _option(Topic.FILES, "--fold-replicas", "Write H(R) for readers that ignore _wsvec.dat."),
        _option(
            Topic.FILES,
            "--wannier90-version 3|4",
            "For the few meshes on which they need different .win files. By default 3.",
        ),
        _option(Topic.FILES, "--json", "Print only a JSON object.", "as_json"),
    )
    for option in reversed(options):
        command = option(command)
    return command


def _file_request(options: dict[str, Any]) -> "FileRequest":
    """Takes its options out of the others."""
    from scdmk.export.kinds import FileRequest

    names = options.keys() & {"files", "fold_replicas", "plot", "wannier90_version", "program"}
    return FileRequest.from_options(**{name: options.pop(name) for name in names})


@app.command(cls=_Sectioned)
@click.argument("source", type=PATH, metavar="INPUT")
@_option(Topic.MAIN, "--out SEED", "The seed name of the files written.", required=True)
@_option(
    Topic.ORBITALS, "--spin up|down", "One spin channel. By default both, as SEED_up and SEED_down."
)
@_request_options
@_option(Topic.MAIN, "--plot", "Draw the orbitals and bands; write cube and XSF files.")
@_option(Topic.MAIN, "--dry-run", "Print the plan, and write nothing.")
@_option(Topic.FILES, "--check BANDS.save", "Measure the error against a band run.", type=PATH)
@_file_options
def localize(source: Path, out: str, **options: Any) -> None:
    """Make Wannier functions from a DFT run, and write Wannier90's files.

    INPUT is a .save folder, a WFK.nc file, a WAVECAR, or a .win file with UNK files.
    """
    from scdmk.cli.localize import localize_files

    for package in "ase.dft", "ase.build":  # band paths need none of the SciPy that they import
        defer_import(package)

    context = click.get_current_context()
    of_request = {name: options.pop(name) for name in options_offered(Offered.COMMAND)}
    typed = {
        name: value
        for name, value in of_request.items()
        if context.get_parameter_source(name) is not click.core.ParameterSource.DEFAULT
    }
    request = Request.from_options(typed, LABORATORY)
    files = _file_request(options)
    localize_files(source, out, request, files, **options)


@app.command(cls=_Sectioned)
@click.argument("results", type=PATH, nargs=-1, required=True, metavar="RESULT...")
@_option(Topic.MAIN, "--out SEED", "The seed name of the files. By default that of the result.")
@_option(
    Topic.MAIN, "--run INPUT", "The DFT run, if the files need it and it has moved.", type=PATH
)
@_option(Topic.MAIN, "--overlaps FILE.mmn", "The DFT program's own, as for localize.", type=PATH)
@_file_options
def export(results: tuple[Path, ...], out: str | None, **options: Any) -> None:
    """Write the files of another program, without localizing again.

    RESULT is a SEED.nc, or the pair SEED_up.nc SEED_down.nc.
    """
    from scdmk.cli.export import export_files

    files = _file_request(options)
    export_files(results, out, files, **options)


for added in (
    *commands_on_results.COMMANDS,
    commands_on_runs.polarization,
    commands_on_runs.exchange,
):
    app.add_command(added)


def main(arguments: list[str] | None = None) -> None:
    tolerate_any_encoding()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    words = sys.argv[1:] if arguments is None else arguments
    split = words.index("--") if words[:1] == ["run"] and "--" in words else len(words)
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
