"""Atomic orbitals by name: what a user types, and the labels that we print."""

import re
from collections.abc import Sequence
from dataclasses import replace

from scdmk.core.arrays import Array
from scdmk.core.elements import element
from scdmk.core.harmonics import NAMES, SHELLS
from scdmk.errors import InputError
from scdmk.scdm.atomic.shells import Shell, count_of, shells_of
from scdmk.states.bloch import BlochStates

_GROUPS = {"t2g": ("dxz", "dyz", "dxy"), "eg": ("dz2", "dx2-y2")}


def named_shells(states: BlochStates, text: str) -> list[Shell]:
    """From words such as Ni:d O:s,p 3:pz, where 3 counts the atoms from 1."""
    offered, wanted = shells_of(states), dict[int, set[int]]()
    for word in re.split(r"[\s;]+", re.sub(r"\s*([:,])\s*", r"\1", text.strip())):
        who, _, names = word.partition(":")
        atoms = _named_atoms(states, who, word)
        for name in names.lower().split(","):
            number, degree, members = _named_harmonics(name, word)
            for atom in atoms:
                alike = [
                    i for i, one in enumerate(offered) if (one.atom, one.degree) == (atom, degree)
                ]
                numbered = [
                    i for i in alike if number and offered[i].radial.label.startswith(number)
                ]
                # Without a number, the valence shell; but a filled d shell is the only one.
                filled = [i for i in alike if degree > 1 and offered[i].radial.occupation]
                wanted.setdefault((numbered or filled or alike[::-1])[0], set()).update(members)
    return [
        replace(offered[index], members=tuple(sorted(wanted[index]))) for index in sorted(wanted)
    ]


def _named_atoms(states: BlochStates, who: str, word: str) -> list[int]:
    """By number, species label or element."""
    assert states.atoms is not None
    symbols = states.atoms.symbols
    if who.isdecimal() and 1 <= int(who) <= len(symbols):
        return [int(who) - 1]
    found = [
        n
        for n, symbol in enumerate(symbols)
        if who.lower() in (symbol.lower(), element(symbol).lower())
    ]
    if not found:
        raise InputError(
            f"the orbitals {word[:40]!r} name no atom; write ATOM:SHELL, as in O:p, with one of "
            f"{', '.join(dict.fromkeys(symbols))}, or a number up to {len(symbols)}"
        )
    return found


def _named_harmonics(name: str, word: str) -> tuple[str, int, list[int]]:
    """The principal number if there is one, l, and the harmonics."""
    number, name = (name[0], name[1:]) if name[:1].isdecimal() else ("", name)
    for degree, names in enumerate(NAMES):
        meant = names if name == SHELLS[degree] else _GROUPS.get(name, (name,))
        if set(meant) <= set(names):
            return number, degree, [names.index(one) for one in meant]
    raise InputError(
        f"the orbitals {word[:40]!r} name no shell; write ATOM:SHELL with s, p, d or f, or single "
        "ones such as pz, dxy or t2g"
    )


def labels_of(states: BlochStates, shells: Sequence[Shell]) -> tuple[str, ...]:
    """As in 'Ni #1 dxy'. A spinor's come in pairs, up and down."""
    assert states.atoms is not None
    spins = ("",) if states.components == 1 else (" up", " down")
    labels = []
    for shell in shells:
        inner = (shell.radial.label[:1] or "inner ") if shell.semicore else ""
        start = f"{states.atoms.symbols[shell.atom]} #{shell.atom + 1} {inner}"
        labels += [start + NAMES[shell.degree][m] + spin for m in shell.members for spin in spins]
    return tuple(labels)


def labelled_shells(states: BlochStates, labels: Sequence[str] | Array) -> list[Shell]:
    """The inverse of `labels_of`."""
    shells = []
    for shell in shells_of(states):
        own = labels_of(states, [shell])[:: states.components]
        if members := tuple(m for m, label in enumerate(own) if label in labels):
            shells.append(replace(shell, members=members))
    if count_of(states, shells) != len(labels):
        raise InputError("the orbitals belong to other atoms than these; localize the states anew")
    return shells
