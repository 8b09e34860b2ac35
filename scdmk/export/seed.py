"""The set of files under one seed name, on which wannier90.x runs as they are."""

import itertools
import os
from pathlib import Path

from scdmk.errors import InputError
from scdmk.io.dft.espresso.description import NAME
from scdmk.io.files import FileError, blaming
from scdmk.io.numbers import MARK
from scdmk.io.wannier90.win import authorship
from scdmk.states.bloch import BlochStates

_ENDINGS = (
    *(".win", ".amn", ".mmn", ".eig", ".nc", ".kshell", ".pw2wan"),
    *("_hr.dat", "_wsvec.dat", "_centres.xyz", "_u.mat", "_u_dis.mat"),
    *(".chk", "_tb.dat"),
)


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

    def is_of_espresso(self, states: BlochStates) -> bool:
        """Whether pw2wannier90.x can compute the overlaps of these states."""
        return bool(self.source and (self.source / NAME).exists() and not states.origin.unfolded)

    def keep_edits(self) -> list[str]:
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
