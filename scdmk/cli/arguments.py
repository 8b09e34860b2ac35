"""The command line. Each command imports what it needs only when it runs."""

import sys
from pathlib import Path
from typing import Annotated, Any

import typer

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
            "materials or benchmarks."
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


@app.command()
def localize(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="INPUT", help="A .save folder of pw.x, or a .win file with UNK files beside it."
        ),
    ],
    out: Annotated[str, typer.Option(metavar="SEED", help="The seed name of the files written.")],
    bands: Annotated[
        str | None,
        typer.Option(
            metavar="LIST",
            help="As in 1-4,7. [default: the filled bands; all for UNK files or with --num-wann]",
        ),
    ] = None,
    spin: Annotated[str | None, typer.Option(metavar="up|down", help="The spin channel.")] = None,
    selection: Annotated[
        str, typer.Option(metavar="RULE", help="auto, gamma, supercell or volume.")
    ] = "auto",
    overlaps: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.mmn", help="Overlaps from the DFT program, where ours are lacking."
        ),
    ] = None,
    num_wann: Annotated[
        int | None, typer.Option(metavar="N", help="The number of orbitals of entangled bands.")
    ] = None,
    weights: Annotated[
        str, typer.Option(metavar="erfc|gaussian", help="The shape of their weights.")
    ] = "erfc",
    mu: Annotated[
        float | None, typer.Option(metavar="EV", help="Its centre. [default: chosen]")
    ] = None,
    sigma: Annotated[
        float | None, typer.Option(metavar="EV", help="Its width. [default: chosen]")
    ] = None,
    keep_below: Annotated[
        float | None,
        typer.Option(metavar="EV", help="Reproduce the states below. [default: the Fermi level]"),
    ] = None,
    band_tolerance: Annotated[
        float, typer.Option(metavar="MEV", help="How closely, on the mesh, in meV.")
    ] = 10.0,
    refine: Annotated[
        bool,
        typer.Option("--refine", help="Optimise for the bands in a window. [default: for a metal]"),
    ] = False,
    window: Annotated[
        str | None,
        typer.Option(
            metavar="LOW:HIGH", help="In eV. [default: to 2 eV above the Fermi level or the gap]"
        ),
    ] = None,
    check: Annotated[
        Path | None,
        typer.Option(metavar="BANDS.save", help="Measure the error against a band run."),
    ] = None,
    minimize: Annotated[
        bool, typer.Option("--minimize", help="Go on to the least spread.")
    ] = False,
    plot: Annotated[
        bool, typer.Option("--plot", help="Draw the orbitals and bands, and write cube files.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print only a JSON object.")] = False,
) -> None:
    """Localize the bands of a DFT run, and write Wannier90's files."""
    from scdmk.cli.localize import localize_files
    from scdmk.localization.recipe import recipe_in_ev

    recipe = recipe_in_ev(
        selection, num_wann, weights, mu, sigma, keep_below, band_tolerance, refine, window
    )
    localize_files(source, out, recipe, bands, spin, overlaps, minimize, plot, as_json, check)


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
