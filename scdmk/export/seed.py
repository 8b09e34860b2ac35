"""The files under one seed name. They always hold one result, and change all together.

A file that is already there meets one of three fates.

    It stays         if we wrote it for this very result, and nobody has changed it.
    It is replaced   if we wrote it from the same input and spin, nobody has changed it, and the
                     new result has a file of that name.
    It moves aside   in any other case in which it is in the way, or would not fit the new result.

An input of the run is never touched.
"""

import os
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from scdmk.export.manifest import Identity, Manifest
from scdmk.io.files import (
    FileError,
    file_checksum,
    free_name,
    has_checksum,
    require_writable_name,
    same_file,
    stamp_of,
)
from scdmk.io.numbers import MARK
from scdmk.io.transaction import (
    Move,
    Transaction,
    locked,
    recover,
    signals_deferred,
    transaction,
    was_interrupted,
)
from scdmk.io.wannier90.names import companions, ending_of, seed_of

_ENDINGS = (
    *(".win", ".amn", ".mmn", ".eig", ".nc", ".kshell", ".pw2wan", ".chk"),
    *("_hr.dat", "_wsvec.dat", "_tb.dat", "_centres.xyz", "_u.mat", "_u_dis.mat"),
    *("_bands.png", "_orbitals.png"),
)
_VOLUME = re.compile(r"_\d{5}\.(cube|xsf)")
_OF_HOPPINGS = {"_hr.dat", "_wsvec.dat", "_tb.dat"}
"""These must agree on whether the periodic images are folded in."""
_THEIRS_FOR_BANDS = ".nnkp", ".spn", ".uHu", ".uIu", ".sHu", ".sIu", ".dmn", ".bvec"
"""Other programs write these for some bands of a run, whatever the gauge."""
_THEIRS_FOR_RESULT = (
    *(".wout", ".werr", ".wpout", ".bxsf", ".chk.fmt", "_r.dat", "_geninterp.dat"),
    *("_band.dat", "_band.gnu", "_band.agr", "_band.kpt", "_band.labelinfo.dat"),
)
_LONGEST_NAME = 50
_MOST_NAMES = 6  # in a note

Writer = Callable[[str, Path], None]
"""Writes the file of an ending to a path."""
Commit = Callable[[], list[str]]
"""Returns notes. The folder must be locked."""


class Seed:
    def __init__(
        self,
        name: str,
        inputs: Iterable[Path | None],
        overlaps: Path | None,
        suffix: str = "",
        result: Path | None = None,
        result_stamp: object = None,
    ) -> None:
        """Refuses at once a name whose files would replace an input, or are all of others.

        `result` is the stored one from which the files are made. It may be SEED.nc itself.
        `result_stamp` is from before it was read.
        """
        require_writable_name(name, "a seed name, as in results/si")
        self.name = _without_ending(name) + suffix
        self.notes = []
        if self.name != name + suffix:
            self.notes.append(f"the seed name is {self.name}, with no ending")
        self._folder = Path(self.name).parent
        self._stem = Path(self.name).name
        self._manifest_path = self._folder / f".{self._stem}.scdmk.json"
        self.keeps_mmn = overlaps is not None and same_file(overlaps, self.path(".mmn"))
        self.keeps_result = result is not None and same_file(result, self.path(".nc"))
        self._result_stamp = result_stamp
        self._kept = [".mmn"] * self.keeps_mmn + [".nc"] * self.keeps_result
        self._inputs = [path for path in inputs if path]
        if result and not self.keeps_result:
            self._inputs.append(result)
        self._inputs += [one for path in self._inputs for one in _read_with(path)]
        if overlaps and not self.keeps_mmn:
            self._inputs.append(overlaps)

        self._require_usable()

    def path(self, ending: str) -> Path:
        """An ending that begins with a slash is the whole name of a file beside the others."""
        return self._folder / ending[1:] if ending.startswith("/") else Path(self.name + ending)

    @property
    def too_long(self) -> str | None:
        if len(os.fsencode(self._stem)) <= _LONGEST_NAME:
            return None
        return (
            f"wannier90.x and postw90.x cut a seed name at {_LONGEST_NAME} characters, and then "
            "find no files; choose a shorter --out"
        )

    def identity_of_result(self) -> Identity | None:
        """If SEED.nc is the source of the files, and is as we wrote it."""
        manifest = Manifest.read(self._manifest_path)
        is_known = self.keeps_result and self._is_unchanged(".nc", manifest)
        return replace(manifest.identity, order="") if is_known else None

    def _present(self, further: Iterable[str] = ()) -> list[str]:
        """The endings of the kinds that we write, for which something is there; but no input.

        `further` are endings that other programs write as well.
        """
        names = (
            sorted(path.name for path in self._folder.glob("*_*")) if self._folder.is_dir() else []
        )
        rests = (name.removeprefix(self._stem) for name in names if name.startswith(self._stem))
        endings = dict.fromkeys([*_ENDINGS, *filter(_VOLUME.fullmatch, rests), *further])
        return [one for one in endings if one not in self._kept and os.path.lexists(self.path(one))]

    def require_free(self, endings: Iterable[str]) -> None:
        for ending in endings:
            path = self.path(ending)
            if self._is_input(path) or path.is_dir():
                raise FileError(path, "this is an input or a folder; choose another --out")
            if ending.startswith("/"):
                require_no_seeds(path)

    def _is_input(self, path: Path) -> bool:
        return any(same_file(path, given) for given in self._inputs)

    def _require_usable(self) -> None:
        present = self._present()
        self.require_free([*_ENDINGS, *present])
        manifest = Manifest.read(self._manifest_path)
        if present and not (
            any(_bears_our_mark(self.path(ending)) for ending in present)
            or any(self._is_unchanged(ending, manifest) for ending in present)
            or was_interrupted(self._folder, self._stem)
        ):
            raise FileError(self.path(present[0]), "scdmk did not write it; choose another --out")

    def _is_unchanged(self, ending: str, manifest: Manifest) -> bool:
        return has_checksum(self.path(ending), manifest.checksums.get(ending))

    @contextmanager
    def staged(
        self, endings: list[str], write: Writer, identity: Identity, fold_replicas: bool
    ) -> Iterator[Commit]:
        """Writes these files as drafts. What it yields makes the seed hold their result."""
        with transaction(self._folder, self._stem) as change:
            checksums = {}
            for ending in endings:
                draft = change.draft(self.path(ending).name)
                try:
                    write(ending, draft)
                    checksums[ending] = file_checksum(draft)
                except OSError as error:
                    cause = error.strerror or error
                    raise FileError(draft, f"{cause}; make room, or choose another --out") from None
            yield partial(self._commit, change, Manifest(identity, fold_replicas, checksums))

    def _commit(self, change: Transaction, new: Manifest) -> list[str]:
        """Every old file leaves before a new one comes, so not even a kill can mix two results."""
        recovered = recover(self._folder, self._stem, change)
        if self.keeps_result and stamp_of(self.path(".nc")) != self._result_stamp:
            raise FileError(self.path(".nc"), "it was replaced meanwhile; repeat this command")
        old = Manifest.read(self._manifest_path)
        staying, replaced, aside = self._fates(old, new)
        staying += [ending for ending in self._kept if self._is_unchanged(ending, old)]
        if not _OF_HOPPINGS & new.checksums.keys():
            new = replace(new, fold_replicas=old.fold_replicas)
        kept = {ending: old.checksums[ending] for ending in staying}
        replace(new, checksums=new.checksums | kept).write(change.draft(self._manifest_path.name))

        moves, notes = self._moves_aside(aside, old)
        outgoing = [*map(self.path, replaced), self._manifest_path]
        change.commit(moves, outgoing, [self._manifest_path, *map(self.path, new.checksums)])
        return recovered + notes

    def _fates(self, old: Manifest, new: Manifest) -> tuple[list[str], list[str], list[str]]:
        """The endings of our files that stay, of those that are replaced, and of all that move."""
        same_result = (
            old.identity.result == new.identity.result and old.identity.order == new.identity.order
        )
        refolds = old.fold_replicas != new.fold_replicas and _OF_HOPPINGS & new.checksums.keys()
        staying: list[str] = []
        replaced: list[str] = []
        aside: list[str] = []
        for ending in self._present([*old.checksums, *new.checksums]):
            is_ours = self._is_unchanged(ending, old)
            fits = same_result and not (refolds and ending in _OF_HOPPINGS)
            if ending in new.checksums:
                may_go = is_ours and old.identity.source == new.identity.source
                (replaced if may_go else aside).append(ending)
            elif is_ours and fits:
                staying.append(ending)
            elif not (fits and self._may_be_the_users(ending, old)):
                aside.append(ending)

        theirs: list[str] = []
        if old.identity.bands != new.identity.bands:
            theirs += _THEIRS_FOR_BANDS
        if not same_result or aside:
            theirs += _THEIRS_FOR_RESULT
        theirs = [ending for ending in theirs if ending not in (*staying, *replaced, *aside)]
        aside += [e for e in theirs if self.path(e).is_file() and not self._is_input(self.path(e))]
        return staying, replaced, aside

    def _may_be_the_users(self, ending: str, old: Manifest) -> bool:
        """Their own keywords do not change a result, and their own overlaps may have made it."""
        return ending == ".win" or (
            ending == ".mmn" and self.keeps_result and ending not in old.checksums
        )

    def _moves_aside(self, endings: list[str], old: Manifest) -> tuple[list[Move], list[str]]:
        """Into one new folder, in which they still form a seed; and the notes on that."""
        moves, notes = [], []
        paths = [self.path(ending) for ending in endings]
        win = self.path(".win")
        if win in paths and ".win" in old.checksums and not self._is_unchanged(".win", old):
            paths.remove(win)
            kept = free_name(win, "edited")
            moves.append((win, kept))
            notes.append(f"{win} had been edited, and is kept as {kept}")
        if paths:
            folder = free_name(Path(self.name))
            moves += [(path, folder / path.name) for path in paths]
            names = ", ".join(path.name for path in paths[:_MOST_NAMES])
            if len(paths) > _MOST_NAMES:
                names += f" and {len(paths) - _MOST_NAMES} more"
            notes.append(
                f"files of another result, or changed since we wrote them, were moved aside to "
                f"{folder}: {names}"
            )
        return moves, notes


def require_no_seeds(path: Path) -> None:
    """Refuses a name that belongs to the files of some seed, whether or not that file is there."""
    name = _without_ending(str(path))
    if name != str(path) and any(Path(name + ending).exists() for ending in (".nc", ".win")):
        raise FileError(
            path, f"this name belongs to the seed {name}; choose another folder or name with --out"
        )


def store_together(
    changes: Sequence[AbstractContextManager[Commit]], folder: Path
) -> list[list[str]]:
    """The notes of each. Both spins change under one lock, and Ctrl-C waits for the second."""
    with ExitStack() as stack:
        commits = [stack.enter_context(change) for change in changes]
        with locked(folder), signals_deferred():
            return [commit() for commit in commits]


def _read_with(path: Path) -> list[Path]:
    """Beside a .win file, its .eig file is kept free even if it is missing."""
    return [*companions(path), Path(f"{seed_of(path)}.eig")] if ending_of(path) else []


def _without_ending(name: str) -> str:
    """One of our files may stand for its seed, as Wannier90 takes SEED.win."""
    for ending in _ENDINGS:
        if name.endswith(ending) and Path(name).name != ending:
            return name.removesuffix(ending)
    return name


def _bears_our_mark(path: Path) -> bool:
    try:
        with path.open("rb") as stream:
            head = stream.read(80)
    except OSError:
        return False
    return MARK.encode() in head
