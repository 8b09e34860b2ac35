"""The valence charges of the ions."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.elements import element
from scdmk.errors import InputError
from scdmk.states.bloch import BlochStates


def parse_valences(given: Any) -> dict[str, float]:
    """From a mapping, or from text such as "Ga=13 As=5"."""
    cure = 'give a positive charge for each species, as in "Ga=13 As=5"'
    try:
        if isinstance(given, str):
            entries = re.split(r"[\s,;]+", re.sub(r"\s*[=:]\s*", "=", given).strip(" ,;"))
            given = dict(entry.split("=") for entry in entries)
        charges = {str(name): float(charge) for name, charge in dict(given).items()}
    except (TypeError, ValueError):
        raise InputError(f"valence is {given!r:.40}; {cure}") from None
    if not all(0 < charge < 200 for charge in charges.values()):
        raise InputError(f"valence is {given!r:.40}; {cure}")
    return charges


def ionic_charges(states: BlochStates, given: Mapping[str, float]) -> Array:
    """(atom,) those that are given, by label or by element; else the source's own."""
    if states.atoms is None:
        raise InputError(
            "it has no atoms, and the ions are part of the polarization; supply them (for VASP, "
            "vasprun.xml; for UNK files, the block atoms_frac)"
        )
    symbols = states.atoms.symbols
    by_name = {name.lower(): charge for name, charge in given.items()}
    known = {name.lower() for symbol in symbols for name in (symbol, element(symbol))}
    if unknown := [name for name in given if name.lower() not in known]:
        listed = ", ".join(dict.fromkeys(symbols))
        raise InputError(f"valence names {unknown[0]!r:.20}, and the atoms are {listed}")
    charges = np.full(len(symbols), np.nan) if states.valences is None else states.valences.copy()
    for atom, symbol in enumerate(symbols):
        of_element = by_name.get(element(symbol).lower(), charges[atom])
        charges[atom] = by_name.get(symbol.lower(), of_element)
    if missing := dict.fromkeys(np.array(symbols)[np.isnan(charges)]):
        example = " ".join(f"{symbol}=Z" for symbol in missing)
        raise InputError(
            "it does not hold the valence charges of its ions; give those of its pseudopotentials, "
            f'as in --valence "{example}"'
        )
    return charges
