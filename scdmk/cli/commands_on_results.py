"""The arguments of the commands that answer from a stored result."""

from collections.abc import Callable
from typing import Any

import click

from scdmk.cli.options import PATH, json_option

_Command = Callable[..., None]
_RESULT = "RESULT is a SEED.nc, or the pair SEED_up.nc SEED_down.nc. The DFT run is not needed."


def _command(name: str, text: str, *options: Callable[[_Command], _Command]) -> click.Command:
    def run(**arguments: Any) -> None:
        from scdmk.cli import results

        if name == "show":
            return results.show(**arguments)
        results.ask(name, **arguments)

    named = f"The name of the files. [default: SEED.{name}]"
    out = click.option("--out", metavar="NAME", help=named, hidden=name == "show")
    results = click.argument("results", type=PATH, nargs=-1, required=True, metavar="RESULT...")
    for decorate in reversed((results, out, *options, json_option)):
        run = decorate(run)
    return click.command(name, help=f"{text}\n\n{_RESULT}")(run)


def _colour(choices: str) -> Callable[[_Command], _Command]:
    return click.option("--color", "--colour", "color", metavar="BY", help=choices)


_MESH = click.option("--mesh", metavar="N", help="k-points along each axis, as in 60 or 60x60x40.")
_FILLING = (
    click.option(
        "--electrons", metavar="N", help="In the result's bands, for one cell; to dope it."
    ),
    click.option("--fermi-energy", metavar="EV", help="In place of the count, on the run's scale."),
)
COMMANDS = (
    _command(
        "bands",
        "Bands along a path, the gap and the effective masses.",
        click.option(
            "--path",
            metavar="POINTS",
            help=(
                'As in "G X W | K G P=0.1,0.2,0.3", where | is a break. By default the standard '
                "path."
            ),
        ),
        _colour("shell, orbital, atom or none; for spinors also spin-x, spin-y or spin-z."),
        *_FILLING,
    ),
    _command(
        "dos",
        "Density of states, Fermi level and occupations.",
        _MESH,
        _colour("The curves of the picture: shell, orbital or atom."),
        *_FILLING,
    ),
    _command(
        "fermi-surface",
        "Fermi surface, as a picture and for XCrySDen.",
        _MESH,
        _colour("velocity, shell, orbital or atom."),
        *_FILLING,
    ),
    _command(
        "hoppings",
        "On-site energies and hoppings, and their decay.",
        click.option(
            "--cutoff",
            metavar="ANGSTROM",
            help="Also write NAME_hr.dat without longer hoppings, and give the error of that.",
        ),
    ),
    _command("show", "The report of a result, and how it was made."),
)
