"""The code works in bohr and hartree. The factors are those of CODATA 2018."""

from dataclasses import dataclass

ANGSTROM_PER_BOHR = 0.529177210903
EV_PER_HARTREE = 27.211386245988
METRES_PER_SECOND = 2.18769126364e6
"""In the atomic unit of velocity."""
COULOMB_PER_SQUARE_METRE = 16.02176634 / ANGSTROM_PER_BOHR**2
"""In one elementary charge for each bohr²."""


@dataclass(frozen=True)
class Units:
    """The units of a dataset, and how many of them make a bohr and a hartree."""

    length: str
    per_bohr: float
    energy: str
    per_hartree: float


ATOMIC = Units("bohr", 1.0, "hartree", 1.0)
LABORATORY = Units("angstrom", ANGSTROM_PER_BOHR, "eV", EV_PER_HARTREE)


def units_with_length(length: str) -> Units:
    return ATOMIC if length == ATOMIC.length else LABORATORY
