"""The set of files under one seed name, on which wannier90.x runs as they are."""

import itertools
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import numpy as np

from scdmk.analysis.spread import position_matrices
from scdmk.errors import InputError
from scdmk.io.espresso.description import NAME
from scdmk.io.espresso.pw_input import namelist
from scdmk.io.files import FileError, blaming, write_parts
from scdmk.io.numbers import HEADER, MARK
from scdmk.io.wannier90.chk import write_chk
from scdmk.io.wannier90.eig import write_eig
from scdmk.io.wannier90.gauge_files import write_amn, write_u_matrices
from scdmk.io.wannier90.hr import write_hr, write_tb, write_wsvec
from scdmk.io.wannier90.mmn import write_mmn
from scdmk.io.wannier90.win import authorship, win_text
from scdmk.io.wannier90.win_content import centres_text, excluded_bands, win_content
from scdmk.localization.result import Localization
from scdmk.states.bloch import BlochStates

_ENDINGS = (
    *(".win", ".amn", ".mmn", ".eig", ".nc", ".kshell", ".pw2wan"),
    *("_hr.dat", "_wsvec.dat", "_centres.xyz", "_u.mat", "_u_dis.mat"),
    *(".chk", "_tb.dat"),
)
FILES = (
    "win",
    "amn",
    "mmn",
    "eig",
    "u",
    "hr",
    "wsvec",
    "tb",
    "chk",
    "nc",
    "centres",
    "cube",
    "xsf",
)
_VOLUMES = ("cube", "xsf")


def chosen_files(names: str | Iterable[str] | None, with_volumes: bool = False) -> set[str]:
    """By default all, but the volumes only if asked for."""
    if names is None:
        return set(FILES) - set(() if with_volumes else _VOLUMES)
    words = re.split(r"[\s,]+", names.strip()) if isinstance(names, str) else list(names)
    chosen = {str(word).lower().strip("._").removesuffix(".dat") for word in words}
    if unknown := chosen - set(FILES):
        raise InputError(f"there is no kind of file {min(unknown)!r:.40}; use {', '.join(FILES)}")
    return chosen


class Seed:
    def __init__(self, name: str, source: Path | None, overlaps: Path | None) -> None:
        """Refuses at once a name whose files would replace an input or another's .win file."""
        if not Path(name).name or name.endswith(("/", os.sep, "..")):
            raise InputError(f"--out is {name!r}, a folder; give a seed name, as in results/si")
        self.name, self.source, self.written = name, source, list[Path]()
        self.keeps_mmn = overlaps is not None and _same(overlaps, self.path(".mmn"))
        named = (
            [source, source.with_suffix(".eig")] if source and source.suffix == ".win" else [source]
        )
        inputs = [path for path in named if path]
        inputs += [overlaps] if overlaps and not self.keeps_mmn else []
        for path in map(self.path, _ENDINGS):
            if any(_same(path, given) for given in inputs) or path.is_dir():
                raise FileError(path, "this is an input or a folder; choose another --out")
        if self.path(".win").exists() and authorship(self.path(".win")) == "foreign":
            raise FileError(self.path(".win"), "scdmk did not write it; choose another --out")
        if not any(_bears_our_mark(self.path(end)) for end in (".win", ".amn", "_centres.xyz")):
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

    def write(self, result: Localization, files: set[str], folded: bool) -> list[str]:
        """Write those of Wannier90's `files` that the result supports. Returns notes."""
        notes, known = self._keep_edits(), result.spread
        kind = (
            "Wannier centres"
            if known
            else "Approximate centres"
            if result.approximate
            else "Selected points"
        )
        write_parts(self.new("_centres.xyz"), [centres_text(result.states, result.centres, kind)])
        halved = result.states.origin.gamma_only and (self.keeps_mmn or result.overlaps is None)
        self._write_gauge(result, files)
        if result.states.energies is not None and (model := result.tight_binding) is not None:
            if "eig" in files:
                write_eig(self.new(".eig"), result.states.energies)
            if "hr" in files:
                write_hr(self.new("_hr.dat"), model, folded)
            if "wsvec" in files:
                write_wsvec(self.new("_wsvec.dat"), model, folded)
        self._write_from_overlaps(result, files - {"chk"} if halved else files, folded)
        if "win" in files:
            self._write_input(result, halved)
        return notes

    def _write_gauge(self, result: Localization, files: set[str]) -> None:
        unitary, points = result.unitary, result.states.kmesh.points
        if "amn" in files:
            write_amn(self.new(".amn"), unitary)
        if "u" in files:
            if (count := unitary.shape[2]) < unitary.shape[1]:
                write_u_matrices(self.new("_u_dis.mat"), points, unitary)
                unitary = np.tile(np.eye(count, dtype=complex), (len(unitary), 1, 1))
            write_u_matrices(self.new("_u.mat"), points, unitary)

    def _write_from_overlaps(self, result: Localization, files: set[str], folded: bool) -> None:
        states, overlaps, spread = result.states, result.overlaps, result.spread
        if overlaps is None or spread is None:
            return
        if "mmn" in files and not self.keeps_mmn:
            write_mmn(self.new(".mmn"), overlaps)
        rotated = overlaps.rotated(result.unitary)
        if "tb" in files and result.tight_binding is not None:
            positions = position_matrices(rotated, spread)
            write_tb(self.new("_tb.dat"), result.tight_binding, positions, folded)
        if "chk" in files:  # its readers choose the replicas by its centres
            sited = replace(spread, centres=result.sites)
            write_chk(
                self.new(".chk"),
                states.lattice,
                excluded_bands(states),
                result.unitary,
                rotated,
                sited,
            )

    def _write_input(self, result: Localization, halved: bool) -> None:
        states = result.states
        # Wannier90 takes the principal branch of the logarithm, unless it is told the centres.
        far = result.spread is not None and abs(result.spread.angles).max() > np.pi - 1e-3
        settings, blocks, shells = win_content(
            states, len(result.centres), result.neighbours, result.centres if far else None, halved
        )
        if shells:
            write_parts(self.new(".kshell"), [shells])
        if result.overlaps is None and self.source and self.is_of_espresso(states):
            text = pw2wannier_input(self.source, self.name, states.origin.spin)
            write_parts(self.new(".pw2wan"), [text])
        write_parts(self.new(".win"), [win_text(settings, blocks)])

    def is_of_espresso(self, states: BlochStates) -> bool:
        """Whether pw2wannier90.x can compute the overlaps of these states."""
        return bool(self.source and (self.source / NAME).exists() and not states.origin.unfolded)

    def _keep_edits(self) -> list[str]:
        win = self.path(".win")
        if not win.exists() or authorship(win) == "ours":
            return []
        names = (self.path(f".win.edited{number}") for number in itertools.count(1))
        with blaming(win):
            kept = win.rename(next(name for name in names if not name.exists()))
        return [f"{win} had been edited, and is kept as {kept}"]

    def remove_outdated(self) -> None:
        """Our own files of an earlier run, which would not fit the new ones."""
        for path in set(map(self.path, _ENDINGS)) - set(self.written):
            if _bears_our_mark(path) and not (self.keeps_mmn and path == self.path(".mmn")):
                path.unlink()


def _bears_our_mark(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        head = stream.read(2**14)
    return b"scdmk_format" in head if path.suffix == ".nc" else MARK.encode() in head[:80]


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
