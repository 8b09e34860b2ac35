"""The set of files under one seed name, on which wannier90.x runs as they are."""

import itertools
import os
from pathlib import Path

import numpy as np

from scdmk.errors import InputError
from scdmk.io.espresso.pw_input import namelist
from scdmk.io.files import FileError, blaming, write_parts
from scdmk.io.numbers import HEADER, MARK
from scdmk.io.wannier90.eig import write_eig
from scdmk.io.wannier90.gauge_files import write_amn, write_u_matrices
from scdmk.io.wannier90.hr import write_hr, write_wsvec
from scdmk.io.wannier90.mmn import write_mmn
from scdmk.io.wannier90.win import authorship, win_text
from scdmk.io.wannier90.win_content import centres_text, win_content
from scdmk.localization.result import Localization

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
        if not self.path(".win").exists() and not _bears_our_mark(self.path(".amn")):
            for path in map(self.path, (*_ENDINGS, "_bands.png", "_orbitals.png")):
                if path.exists() and not (self.keeps_mmn and path.suffix == ".mmn"):
                    raise FileError(path, "scdmk did not write it; choose another --out")
        folder = next(parent for parent in Path(name).absolute().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK)):
            raise FileError(folder, "this is no folder where you can write; choose another --out")

    def path(self, ending: str) -> Path:
        return Path(self.name + ending)

    def new(self, ending: str) -> Path:
        self.written.append(self.path(ending))
        return self.written[-1]

    def write(self, result: Localization) -> list[str]:
        """Write what the result supports. Returns notes for the user."""
        states, unitary, notes = result.states, result.unitary, self._keep_edits()
        # Wannier90 takes the principal branch of the logarithm, unless it is told the centres.
        far = result.spread is not None and abs(result.spread.angles).max() > np.pi - 1e-3
        halved = states.origin.gamma_only and (self.keeps_mmn or result.overlaps is None)
        settings, blocks, shells = win_content(
            states, unitary.shape[2], result.neighbours, result.centres if far else None, halved
        )
        write_amn(self.new(".amn"), unitary)
        if (count := unitary.shape[2]) < states.n_bands:
            write_u_matrices(self.new("_u_dis.mat"), states.kmesh.points, unitary)
            unitary = np.tile(np.eye(count, dtype=complex), (len(unitary), 1, 1))
        write_u_matrices(self.new("_u.mat"), states.kmesh.points, unitary)
        if result.overlaps is not None:
            if not self.keeps_mmn:
                write_mmn(self.new(".mmn"), result.overlaps)
            write_parts(self.new("_centres.xyz"), [centres_text(states, result.centres)])
        elif self.source.is_dir() and not states.origin.unfolded:
            text = pw2wannier_input(self.source, self.name, states.origin.spin)
            write_parts(self.new(".pw2wan"), [text])
        if shells:
            write_parts(self.new(".kshell"), [shells])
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
            if _bears_our_mark(path) and not (self.keeps_mmn and path == self.path(".mmn")):
                path.unlink()


def _bears_our_mark(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return MARK.encode() in stream.read(80)


def _same(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.samefile(second)
    return first.resolve() == second.resolve()


def pw2wannier_input(save: Path, seed: str, spin: str | None, **settings: object) -> str:
    """For pw2wannier90.x, run in the seed's folder. By default it writes the overlaps alone."""
    place = os.path.relpath(save.absolute().parent, Path(seed).absolute().parent)
    values = {"outdir": place, "prefix": save.absolute().stem, "seedname": Path(seed).name}
    flags = {"write_mmn": True, "write_amn": False} | ({"spin_component": spin} if spin else {})
    return f"! {HEADER}\n" + namelist("inputpp", values | flags | settings)
