"""The `projections` block of a .win file, as the names of orbitals."""

import re
from dataclasses import replace
from pathlib import Path

from scdmk.core.units import ANGSTROM_PER_BOHR
from scdmk.errors import InputError
from scdmk.io.files import FileError
from scdmk.io.wannier90.win import read_block
from scdmk.scdm.atomic.spelling import parse_orbitals, vector_of
from scdmk.wannierize.request import Request


def orbitals_file(request: Request) -> Path | None:
    """If the request names a .win file in place of orbitals."""
    names = request.orbitals
    return Path(names) if names and names.lower().endswith(".win") else None


def with_projections_block(request: Request) -> Request:
    """With the orbitals of that file. Their axes are the Cartesian ones unless it gives others,
    as in Wannier90."""
    if (path := orbitals_file(request)) is None:
        return request
    per_bohr, lines = read_block(path, "projections")
    words = []
    for number, line in lines:
        try:
            words.append(_word("".join(line.split()), ANGSTROM_PER_BOHR / per_bohr))
        except InputError as error:
            raise FileError(path, str(error), number) from None
    return replace(request, orbitals=" ".join(words))


def _word(line: str, angstroms: float) -> str:
    """`angstroms` is the block's unit of length."""
    if line.lower() == "random":
        raise InputError("random projections name no orbitals; remove the line")
    parse_orbitals(line)
    where, shells, *settings = re.sub(r"\(.*", "", line).split(":")
    if where.lower().startswith("c="):
        where = "c=" + ",".join(map(str, vector_of(where[2:]) * angstroms))
    if not any(setting.lower().startswith(("z=", "x=")) for setting in settings):
        settings.append("z=0,0,1")
    return ":".join([where, shells, *settings])
