"""The command line. Each command imports what it needs only when it runs."""

import inspect
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from scdmk.errors import ScdmkError
from scdmk.version import __version__

_INTERRUPTED = 130
_PATH = click.Path(path_type=Path, readable=False)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, message="scdmk %(version)s", help="Print the version.")
def app() -> None:
    """Localized orbitals of crystals, with no initial guess (SCDM-k)."""


@app.command()
@click.argument("study", default="paper")
@click.option(
    "--out",
    type=_PATH,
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
    materials, survey or benchmarks.
    """
    from scdmk.cli.run import run_study

    context = click.get_current_context()
    is_default = context.get_parameter_source("study") is click.core.ParameterSource.DEFAULT
    named = None if is_default else study  # --configfile may name it instead
    context.exit(run_study(named, out, list(assignments or []), context.obj or [], **flags))


class _Option(click.Option):
    def __init__(self, *arguments: Any, section: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self.section = section


class _Sectioned(click.Command):
    """Lists its options under headings."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (line := parameter.get_help_record(ctx)):
                sections.setdefault(getattr(parameter, "section", _MAIN), []).append(line)
        for title, lines in sections.items():
            with formatter.section(title):
                formatter.write_dl(lines)


def _option(section: str, usage: str, text: str, *name: str, **settings: Any) -> Callable[..., Any]:
    """`usage` is a flag and its value, as in `--out SEED`; or a flag alone."""
    flag, _, value = usage.partition(" ")
    if not settings.get("required"):
        settings.setdefault("default", None if value else False)
    settings |= {"metavar": value} if value else {"is_flag": True}
    return click.option(flag, *name, cls=_Option, section=section, help=text, **settings)


_MAIN, _WHICH, _FILES = "Options", "Which bands and orbitals", "Files"
_DIRECT = "SCDM without refinement, with --num-wann alone"


@app.command(cls=_Sectioned)
@click.argument("source", type=_PATH, metavar="INPUT")
@_option(_MAIN, "--out SEED", "The seed name of the files written.", required=True)
@_option(_MAIN, "--refine", "Take in an insulator's conduction bands. A metal is refined anyway.")
@_option(_MAIN, "--plot", "Draw the orbitals and bands; write cube and XSF files.")
@_option(_WHICH, "--spin up|down", "The spin channel.")
@_option(_WHICH, "--bands LIST", "As in 1-4,7. [default: an insulator's filled bands]")
@_option(
    _WHICH,
    "--window LOW:HIGH",
    "Refine for these energies, in eV. [default: to 2 eV above the Fermi level or the gap]",
)
@_option(_WHICH, "--num-wann N", "The number of orbitals.", type=int)
@_option(_WHICH, "--selection RULE", "auto, atomic, gamma, supercell or volume.", default="auto")
@_option(_WHICH, "--orbitals NAMES", 'Atomic orbitals, as in "Ni:d O:p".')
@_option(_WHICH, "--minimize", "Go on to the least spread.")
@_option(_FILES, "--check BANDS.save", "Measure the error against a band run.", type=_PATH)
@_option(
    _FILES,
    "--overlaps FILE.mmn",
    "Overlaps from the DFT program, where ours are lacking.",
    type=_PATH,
)
@_option(
    _FILES,
    "--files LIST",
    "Write only these, of win, amn, mmn, eig, u, hr, wsvec, tb, chk, nc, cube and xsf.",
)
@_option(_FILES, "--fold-replicas", "Write H(R) for readers that ignore _wsvec.dat.", "folded")
@_option(_FILES, "--json", "Print only a JSON object.", "as_json")
@_option(_DIRECT, "--weights erfc|gaussian", "The shape of the weights.", default="erfc")
@_option(_DIRECT, "--mu EV", "Its centre. [default: chosen]", type=float)
@_option(_DIRECT, "--sigma EV", "Its width. [default: chosen]", type=float)
@_option(
    _DIRECT, "--keep-below EV", "Reproduce the states below. [default: the Fermi level]", type=float
)
@_option(_DIRECT, "--band-tolerance MEV", "How closely, on the mesh.", default=10.0)
def localize(source: Path, out: str, **options: Any) -> None:
    """Localize the bands of a DFT run, and write Wannier90's files.

    INPUT is a .save folder, a WFK.nc file, a WAVECAR, or a .win file with UNK files.
    """
    from scdmk.cli.localize import localize_files
    from scdmk.localization.recipe import recipe_in_ev

    of_recipe = {name: options.pop(name) for name in inspect.signature(recipe_in_ev).parameters}
    localize_files(source, out, recipe_in_ev(**of_recipe), **options)


def main(arguments: list[str] | None = None) -> None:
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
