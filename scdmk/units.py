"""The code works in bohr and hartree. These are the CODATA 2018 values."""

ANGSTROM_PER_BOHR = 0.529177210903
EV_PER_HARTREE = 27.211386245988
