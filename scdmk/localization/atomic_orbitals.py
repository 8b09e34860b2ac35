"""Atomic orbitals as columns of the density matrix: which there are, and what they are called."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.elements import element, outer_shells
from scdmk.core.harmonics import NAMES, SHELLS
from scdmk.core.parallel import map_threads
from scdmk.core.progress import begin
from scdmk.errors import InputError
from scdmk.states.atomic import AtomicFunctions, Pseudopotential, Radial
from scdmk.states.bloch import BlochStates

_WIDTHS = 0.7, 0.6, 0.33, 0.22  # of a Gaussian for s, p, d and f, over the atom's radius
_SEMICORE_WIDTH = 0.28
_RADIUS = 1.2, 3.5  # bohr, at least and at most
_GROUPS = {"t2g": ("dxz", "dyz", "dxy"), "eg": ("dz2", "dx2-y2")}


@dataclass(frozen=True, eq=False)
class Shell:
    atom: int
    radial: Radial
    members: tuple[int, ...]
    """The harmonics in use, of the 2l + 1."""
    semicore: bool = False

    @property
    def degree(self) -> int:
        return self.radial.degree


def shells_of(states: BlochStates) -> list[Shell]:
    """Every shell on offer: by atom, the semicore ones first, then s, p, d and f."""
    atoms = states.atoms
    if atoms is None or states.lattice.dim != 3:
        raise InputError("atomic orbitals need the atoms of a 3D crystal; use the selection auto")
    kinds = {}
    for symbol in dict.fromkeys(atoms.symbols):
        place = atoms.positions[atoms.symbols.index(symbol)] @ states.lattice.vectors
        near = np.linalg.norm(atoms.near(states.lattice, place, 2 * _RADIUS[1])[1] - place, axis=1)
        radius = max(near[1:].min(initial=2 * _RADIUS[1]) / 2, _RADIUS[0])
        kinds[symbol] = list(_radials(symbol, states.species.get(symbol), radius))
    return [
        Shell(atom, radial, tuple(range(2 * radial.degree + 1)), semicore)
        for atom, symbol in enumerate(atoms.symbols)
        for radial, semicore in kinds[symbol]
    ]


def _radials(
    symbol: str, kind: Pseudopotential | None, radius: float
) -> Iterator[tuple[Radial, bool]]:
    """The pseudopotential's where it has them, and Gaussians where not; and which are semicore."""
    letters, outer = outer_shells(symbol)
    listed = _without_j(kind.orbitals) if kind else []
    if listed and kind:
        spare = kind.valence - outer
        for radial in list(listed):
            full = 4 * radial.degree + 2
            if (
                spare > full - 0.5
                and radial.occupation > full - 0.5
                and _lies_deep(radial, listed, letters)
            ):
                listed.remove(radial)
                spare -= full
                yield radial, True
    elif kind is None or kind.valence > outer:  # any of these may be among the bands
        for degree in (0, 1) if "d" in letters or outer <= 2 else (2,):
            yield _gaussian(degree, _SEMICORE_WIDTH * radius), True
    for degree in range(len(SHELLS)):
        own = [radial for radial in listed if radial.degree == degree]
        yield own[0] if own else _gaussian(degree, _WIDTHS[degree] * radius), False


def _lies_deep(radial: Radial, listed: list[Radial], letters: str) -> bool:
    """A full shell is semicore if its kind does not bond, or an s or p one is not the outermost."""
    numbers = [one.label[:1] for one in listed if one.degree < 2]
    inner = radial.degree < 2 and (
        radial.label[:1] < max(numbers) or ("d" in letters and radial.degree == 1)
    )
    return inner or SHELLS[radial.degree] not in letters


def _without_j(orbitals: Sequence[Radial]) -> list[Radial]:
    """The two functions of a shell with spin-orbit coupling become their mean."""
    merged: list[Radial] = []
    for radial in orbitals:
        twins = [
            one
            for one in merged
            if one.j
            and one.j != radial.j
            and (one.degree, one.label) == (radial.degree, radial.label)
        ]
        if not twins:
            merged.append(radial)
            continue
        (twin, *_), occupation = twins, twins[0].occupation + radial.occupation
        weighted = twin.weighted + np.sign(twin.weighted @ radial.weighted) * radial.weighted
        merged[merged.index(twin)] = replace(
            twin, weighted=weighted / 2, j=None, occupation=occupation
        )
    return merged


def _gaussian(degree: int, width: float) -> Radial:
    radii = width * np.linspace(0, 6, 121)
    return Radial(degree, radii, radii ** (degree + 2) * np.exp(-((radii / width) ** 2) / 2))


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


def count_of(states: BlochStates, shells: Sequence[Shell]) -> int:
    return states.components * sum(len(shell.members) for shell in shells)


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


def projections(states: BlochStates, shells: Sequence[Shell], ks: Array) -> Array:
    """⟨orbital|ψ⟩, (len(ks), n_b, n), in the order of the labels."""
    assert states.atoms is not None
    sites = [(states.atoms.positions[shell.atom], shell.radial) for shell in shells]
    functions = AtomicFunctions(states.lattice, sites)
    starts = np.cumsum([0, *(2 * shell.degree + 1 for shell in shells)])
    used = [start + m for start, shell in zip(starts, shells, strict=False) for m in shell.members]

    def at(k: int) -> Array:
        by_function = states.brackets(k, functions).reshape(starts[-1], -1, states.n_bands)
        return by_function[used].reshape(-1, states.n_bands).T

    return np.array(map_threads(at, list(ks), begin("projecting")))
