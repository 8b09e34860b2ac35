"""The arguments of the commands that take insulators' runs: polarization and exchange."""

from pathlib import Path
from typing import Any

import click

from scdmk.cli.options import PATH, json_option


@click.command()
@click.argument("runs", type=PATH, nargs=-1, required=True, metavar="RUN...")
@click.option(
    "--valence",
    multiple=True,
    metavar="CHARGES",
    help='The valence charge of each species, as in "Ga=13 As=5", if the run lacks them.',
)
@json_option
def polarization(runs: tuple[Path, ...], valence: tuple[str, ...], as_json: bool) -> None:
    """Polarization of an insulator, in C/m², and Born charges.

    Each RUN is an input of `scdmk localize`, or the states of a model. Several are a path, which
    is followed on one branch. If its ends differ by one displaced atom, that gets its Born charge.
    """
    from scdmk.cli.polarization import print_polarization

    print_polarization(runs, valence, as_json)


@click.command()
@click.argument("source", type=PATH, metavar="RUN")
@click.option(
    "--result", type=PATH, metavar="SEED.nc", help="Also the bare U and J of its orbitals."
)
@click.option("--tolerance", metavar="SHARE", help="Of the energy. [default: 5e-4]")
@click.option("--bands", metavar="LIST", help="The filled bands, if the run does not say.")
@json_option
def exchange(**options: Any) -> None:
    """Exact exchange energy of an insulator, in eV; bare U and J.

    RUN is an input of `scdmk localize` with norm-conserving pseudopotentials, or the states of a
    model.
    """
    from scdmk.cli.exchange import print_exchange

    print_exchange(**options)
