"""The command line. Each command imports what it needs only when it runs."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from scdmk.errors import ScdmkError
from scdmk.version import __version__

_INTERRUPTED = 130
app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"scdmk {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Localized orbitals of crystals, with no initial guess (SCDM-k)."""


@app.command()
def run(
    context: typer.Context,
    study: Annotated[
        str,
        typer.Argument(
            help="A study file, or a bundled study: paper, smoke, selection, sensitivity, "
            "materials, refinement or benchmarks."
        ),
    ] = "paper",
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The output folder. [default: results/STUDY]")
    ] = None,
    assignments: Annotated[
        list[str] | None,
        typer.Option(
            "--set",
            metavar="KEY=VALUE",
            help="Override a value, as in cases.fig2.kmesh=4. Repeatable.",
        ),
    ] = None,
    slurm: Annotated[bool, typer.Option("--slurm", help="Submit the jobs to Slurm.")] = False,
    prune: Annotated[
        bool, typer.Option("--prune", help="Remove the files of dropped cases and figures.")
    ] = False,
    verbose: Annotated[bool, typer.Option("--verbose", help="Show Snakemake's output.")] = False,
) -> None:
    """Run a study on all cores. Arguments after -- go to Snakemake."""
    from scdmk.cli.run import run_study

    source: Any = context.get_parameter_source("study")
    named = None if source.name == "DEFAULT" else study  # --configfile may name it instead
    flags = {"slurm": slurm, "prune": prune, "verbose": verbose}
    raise typer.Exit(run_study(named, out, assignments or [], context.obj or [], **flags))


class Sectioned(TyperCommand):
    """Lists its options under headings, which Typer does only in its slower, framed help."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if line := parameter.get_help_record(ctx):
                usual = "Arguments" if parameter.param_type_name == "argument" else _MAIN
                sections.setdefault(
                    getattr(parameter, "rich_help_panel", None) or usual, []
                ).append(line)
        for title, lines in sections.items():
            with formatter.section(title):
                formatter.write_dl(lines)


def _option(section: str, metavar: str | None, text: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=section)


_MAIN, _WHICH, _FILES = "Options", "Which bands and orbitals", "Files"
_DIRECT = "SCDM without refinement, with --num-wann alone"


@app.command(cls=Sectioned)
def localize(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT",
            help="A .save folder, a WFK.nc file, a WAVECAR, or a .win file with UNK files.",
        ),
    ],
    out: Annotated[str, _option(_MAIN, "SEED", "The seed name of the files written.")],
    refine: Annotated[
        bool,
        _option(
            _MAIN,
            None,
            "Take in an insulator's conduction bands. A metal is refined anyway.",
            "--refine",
        ),
    ] = False,
    plot: Annotated[
        bool,
        _option(_MAIN, None, "Draw the orbitals and bands; write cube and XSF files.", "--plot"),
    ] = False,
    spin: Annotated[str | None, _option(_WHICH, "up|down", "The spin channel.")] = None,
    bands: Annotated[
        str | None, _option(_WHICH, "LIST", "As in 1-4,7. [default: an insulator's filled bands]")
    ] = None,
    window: Annotated[
        str | None,
        _option(
            _WHICH,
            "LOW:HIGH",
            "Refine for these energies, in eV. [default: to 2 eV above the Fermi level or the gap]",
        ),
    ] = None,
    num_wann: Annotated[int | None, _option(_WHICH, "N", "The number of orbitals.")] = None,
    selection: Annotated[
        str, _option(_WHICH, "RULE", "auto, atomic, gamma, supercell or volume.")
    ] = "auto",
    orbitals: Annotated[
        str | None, _option(_WHICH, "NAMES", 'Atomic orbitals, as in "Ni:d O:p".')
    ] = None,
    minimize: Annotated[
        bool, _option(_WHICH, None, "Go on to the least spread.", "--minimize")
    ] = False,
    check: Annotated[
        Path | None, _option(_FILES, "BANDS.save", "Measure the error against a band run.")
    ] = None,
    overlaps: Annotated[
        Path | None,
        _option(_FILES, "FILE.mmn", "Overlaps from the DFT program, where ours are lacking."),
    ] = None,
    files: Annotated[
        str | None,
        _option(
            _FILES,
            "LIST",
            "Write only these, of win, amn, mmn, eig, u, hr, wsvec, tb, chk, nc, cube and xsf.",
        ),
    ] = None,
    folded: Annotated[
        bool,
        _option(_FILES, None, "Write H(R) for readers that ignore _wsvec.dat.", "--fold-replicas"),
    ] = False,
    as_json: Annotated[bool, _option(_FILES, None, "Print only a JSON object.", "--json")] = False,
    weights: Annotated[
        str, _option(_DIRECT, "erfc|gaussian", "The shape of the weights.")
    ] = "erfc",
    mu: Annotated[float | None, _option(_DIRECT, "EV", "Its centre. [default: chosen]")] = None,
    sigma: Annotated[float | None, _option(_DIRECT, "EV", "Its width. [default: chosen]")] = None,
    keep_below: Annotated[
        float | None,
        _option(_DIRECT, "EV", "Reproduce the states below. [default: the Fermi level]"),
    ] = None,
    band_tolerance: Annotated[float, _option(_DIRECT, "MEV", "How closely, on the mesh.")] = 10.0,
) -> None:
    """Localize the bands of a DFT run, and write Wannier90's files."""
    from scdmk.cli.localize import localize_files
    from scdmk.localization.recipe import recipe_in_ev

    recipe = recipe_in_ev(
        selection,
        num_wann,
        weights,
        mu,
        sigma,
        keep_below,
        band_tolerance,
        refine,
        window,
        orbitals,
    )
    localize_files(
        source,
        out,
        recipe,
        bands=bands,
        spin=spin,
        overlaps=overlaps,
        minimize=minimize,
        check=check,
        files=files,
        folded=folded,
        plot=plot,
        as_json=as_json,
    )


def main(arguments: list[str] | None = None) -> None:
    words = sys.argv[1:] if arguments is None else arguments
    split = words.index("--") if words[:1] == ["run"] and "--" in words else len(words)
    try:
        app(words[:split], prog_name="scdmk", obj=words[split + 1 :])
    except (ScdmkError, OSError, MemoryError) as error:
        raise SystemExit(f"error: {str(error) or 'out of memory'}") from None
    except SystemExit as end:
        if end.code == _INTERRUPTED and words[:1] != ["run"]:  # which has said so itself
            print("interrupted", file=sys.stderr)
        raise
