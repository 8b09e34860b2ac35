"""The set of files under one seed name, on which wannier90.x runs as they are."""

import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scdmk.analysis.neighbours import SEARCH_SHELLS, SEARCH_ZONES, Neighbours, shells_within
from scdmk.arrays import Array, integer_ball
from scdmk.errors import InputError
from scdmk.io.eig import write_eig
from scdmk.io.files import FileError, blaming, write_parts
from scdmk.io.gauge_files import write_amn, write_u_matrices
from scdmk.io.hr import write_hr, write_wsvec
from scdmk.io.mmn import write_mmn
from scdmk.io.numbers import HEADER, MARK
from scdmk.io.pw_input import namelist
from scdmk.io.win import authorship, win_text
from scdmk.localization.result import Localization
from scdmk.states import BlochStates
from scdmk.units import ANGSTROM_PER_BOHR

_ENDINGS = (
    *(".win", ".amn", ".mmn", ".eig", ".nc", ".kshell", ".pw2wan"),
    *("_hr.dat", "_wsvec.dat", "_centres.xyz", "_u.mat", "_u_dis.mat"),
)


class Seed:
    def __init__(self, name: str, source: Path, overlaps: Path | None) -> None:
        """Refuses at once a name whose files would replace an input or another's .win file."""
        if not Path(name).name or name.endswith(("/", os.sep, "..")):
            raise InputError(f"--out is {name!r}, a folder; give a seed name, as in results/si")
        self.name, self.source, self.written = name, source, list[Path]()
        self.keeps_mmn = overlaps is not None and _same(overlaps, self.path(".mmn"))
        inputs = [source, *([source.with_suffix(".eig")] if source.is_file() else [])]
        inputs += [overlaps] if overlaps and not self.keeps_mmn else []
        for path in map(self.path, _ENDINGS):
            if any(_same(path, given) for given in inputs) or path.is_dir():
                raise FileError(path, "this is an input or a folder; choose another --out")
        if self.path(".win").exists() and authorship(self.path(".win")) == "foreign":
            raise FileError(self.path(".win"), "scdmk did not write it; choose another --out")
        folder = next(parent for parent in Path(name).absolute().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise FileError(folder, "this is no folder where you can write; choose another --out")

    def path(self, ending: str) -> Path:
        return Path(self.name + ending)

    def new(self, ending: str) -> Path:
        self.written.append(self.path(ending))
        return self.written[-1]

    def write(self, result: Localization, spin: str | None) -> list[str]:
        """Write what the result supports. Returns notes for the user."""
        states, unitary, notes = result.states, result.unitary, self._keep_edits()
        settings, blocks = _win_content(result, spin)
        write_amn(self.new(".amn"), unitary)
        if (count := unitary.shape[2]) < states.n_bands:
            write_u_matrices(self.new("_u_dis.mat"), states.kmesh.points, unitary)
            unitary = np.tile(np.eye(count, dtype=complex), (len(unitary), 1, 1))
        write_u_matrices(self.new("_u.mat"), states.kmesh.points, unitary)
        if result.overlaps is not None:
            if not self.keeps_mmn:
                write_mmn(self.new(".mmn"), result.overlaps)
            write_parts(self.new("_centres.xyz"), [_centres_text(states, result.centres)])
        elif self.source.is_dir():
            write_parts(self.new(".pw2wan"), [pw2wannier_input(self.source, self.name, spin)])
        if not result.neighbours.by_shells:
            lines, shells = _listed_shells(states, result.neighbours)
            write_parts(self.new(".kshell"), lines)
            settings |= {"devel_flag": "kmesh_degen", "search_shells": max(shells, SEARCH_SHELLS)}
        if states.energies is not None and result.tight_binding is not None:
            write_eig(self.new(".eig"), states.energies)
            write_hr(self.new("_hr.dat"), result.tight_binding)
            write_wsvec(self.new("_wsvec.dat"), result.tight_binding)
        write_parts(self.new(".win"), [win_text(settings, blocks)])
        self._remove_outdated()
        return notes

    def _keep_edits(self) -> list[str]:
        win = self.path(".win")
        if not win.exists() or authorship(win) == "ours":
            return []
        names = (self.path(f".win.edited{number}") for number in itertools.count(1))
        with blaming(win):
            kept = win.rename(next(name for name in names if not name.exists()))
        return [f"{win} had been edited, and is kept as {kept}"]

    def _remove_outdated(self) -> None:
        """Our own files of an earlier run, which would not fit the new ones."""
        for path in set(map(self.path, _ENDINGS)) - set(self.written):
            if path.is_file() and not (self.keeps_mmn and path == self.path(".mmn")):
                with path.open("rb") as stream:
                    ours = MARK.encode() in stream.read(80)
                if ours:
                    path.unlink()


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


def _numbers(values: Sequence[float] | Array, separator: str = " ") -> str:
    return separator.join(f"{value + 0.0:.12f}".rjust(18 * (separator == " ")) for value in values)


def _label(symbol: str) -> str:
    return re.sub(r"\W", "", symbol, flags=re.ASCII)[:10] or "X"


def _centres_text(states: BlochStates, centres: Array) -> str:
    sites = [("X", centre) for centre in centres]
    if states.atoms is not None:
        positions = states.atoms.positions @ states.lattice.vectors
        sites += zip(map(_label, states.atoms.symbols), positions, strict=True)
    lines = [f"{label:<3}{_numbers(place * ANGSTROM_PER_BOHR)}\n" for label, place in sites]
    return f"{len(sites):6d}\n Wannier centres, {HEADER}\n" + "".join(lines)


def _win_content(
    result: Localization, spin: str | None
) -> tuple[dict[str, object], dict[str, list[str]]]:
    states, count = result.states, result.unitary.shape[2]
    settings: dict[str, object] = {"num_wann": count, "num_bands": states.n_bands, "num_iter": 0}
    if count < states.n_bands:
        settings["dis_num_iter"] = 0
    known = states.bands.max() + 1 if states.spectrum is None else states.spectrum.shape[1]
    if len(excluded := np.setdiff1d(np.arange(known), states.bands) + 1):
        runs = np.split(excluded, np.flatnonzero(np.diff(excluded) > 1) + 1)
        settings["exclude_bands"] = ",".join(
            f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs
        )
    if states.components == 2:
        settings["spinors"] = "true"
    if spin:
        settings["spin"] = spin
    if states.energies is not None:
        settings["write_hr"] = "true"
        settings["use_ws_distance"] = "false" if states.kmesh.shift.any() else "true"
    settings["mp_grid"] = " ".join(map(str, states.kmesh.shape))
    vectors = states.lattice.vectors * ANGSTROM_PER_BOHR
    blocks = {"unit_cell_cart": ["ang", *map(_numbers, vectors)]}
    if states.atoms is not None:
        sites = zip(states.atoms.symbols, states.atoms.positions, strict=True)
        blocks["atoms_frac"] = [f"{_label(symbol):<3}{_numbers(place)}" for symbol, place in sites]
    if result.spread is not None and abs(result.spread.angles).max() > np.pi - 1e-3:
        # Wannier90 would take the principal branch of the logarithm, and so another spread.
        settings["guiding_centres"] = "true"
        kind = "s(u)" if states.components == 2 else "s"
        centres = result.centres * ANGSTROM_PER_BOHR
        blocks["projections"] = [f"c={_numbers(centre, ',')}:{kind}" for centre in centres]
    blocks["kpoints"] = [_numbers(point) for point in states.kmesh.points]
    return settings, blocks


def _listed_shells(states: BlochStates, neighbours: Neighbours) -> tuple[list[str], int]:
    """The lines of SEED.kshell, and how many shells Wannier90 must list for them.

    It numbers the vectors shell by shell; within a shell by the zone of k + b, then by k.
    """
    mesh, radius = states.kmesh, np.linalg.norm(neighbours.vectors, axis=1).max() * (1 + 1e-5)
    shells = shells_within(states.lattice, mesh, radius)
    zones = integer_ball(SEARCH_ZONES, 3)[::-1]
    lengths = np.linalg.norm(zones @ states.lattice.reciprocal.vectors, axis=1)
    order = np.argsort(lengths, kind="stable")
    ties = np.cumsum(np.diff(lengths[order], prepend=0) > 1e-8 * ANGSTROM_PER_BOHR)
    rank = {tuple(zones[zone]): place for place, zone in enumerate(order[np.lexsort((order, ties))])}
    listed: list[tuple[int, ...]] = []
    for shell in shells:
        (targets,), (reached,) = mesh.hop(np.arange(1), shell)
        listed += map(tuple, shell[np.lexsort((targets, [rank[tuple(zone)] for zone in reached]))])
    number = {step: place for place, step in enumerate(listed, 1)}
    pairs = [(tuple(step), tuple(-step)) for step in neighbours.steps]
    if not all(step in number for pair in pairs for step in pair):
        raise InputError(
            "Wannier90 cannot find neighbours for so oblique a cell; use a reduced cell, with "
            "k-points near the first zone"
        )
    return [f"{number[forward]} {number[backward]}\n" for forward, backward in pairs], len(shells)


def pw2wannier_input(save: Path, seed: str, spin: str | None, **settings: object) -> str:
    """For pw2wannier90.x, run in the seed's folder. By default it writes the overlaps alone."""
    place = os.path.relpath(save.absolute().parent, Path(seed).absolute().parent)
    values = {"outdir": place, "prefix": save.absolute().stem, "seedname": Path(seed).name}
    flags = {"write_mmn": True, "write_amn": False} | ({"spin_component": spin} if spin else {})
    return f"! {HEADER}\n" + namelist("inputpp", values | flags | settings)
