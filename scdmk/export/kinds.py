"""Which files a result gives: the kinds that users ask for, and the endings of their names."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from scdmk.errors import InputError
from scdmk.export.seed import Seed
from scdmk.io.dft.espresso.description import NAME
from scdmk.overlaps.neighbours import Neighbours
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.unused import Spelling

KINDS = (
    *("win", "amn", "mmn", "eig", "u", "hr", "wsvec", "tb", "chk", "nc", "centres"),
    *("cube", "xsf"),
)
VOLUMES = "cube", "xsf"
_NEED_ENERGIES = "eig", "hr", "wsvec", "tb"
_NEED_OVERLAPS = "mmn", "tb", "chk"


@dataclass(frozen=True)
class FileRequest:
    named: frozenset[str] | None = None
    """The kinds of `--files`."""
    fold_replicas: bool = False
    plot: bool = False
    wannier90_version: int | None = None
    """For which SEED.win is written, if the user said."""

    @classmethod
    def from_options(
        cls,
        files: str | Iterable[str] | None,
        fold_replicas: bool,
        plot: bool = False,
        wannier90_version: Any = None,
    ) -> "FileRequest":
        if wannier90_version not in (None, 3, 4, "3", "4"):
            raise InputError(f"the version of Wannier90 is {wannier90_version!r:.40}; give 3 or 4")
        version = None if wannier90_version is None else int(wannier90_version)
        if files is None:
            return cls(None, fold_replicas, plot, version)
        if isinstance(files, str) or not isinstance(files, Iterable):
            files = re.split(r"[\s,]+", str(files).strip())
        named = frozenset(str(word).lower().strip("._").removesuffix(".dat") for word in files)
        if unknown := named - set(KINDS):
            raise InputError(
                f"there is no kind of file {min(unknown)!r:.40}; use {', '.join(KINDS)}"
            )
        return cls(named, fold_replicas, plot, version)

    @property
    def kinds(self) -> set[str]:
        """By default all, but the volumes only with a plot."""
        if self.named is not None:
            return set(self.named)
        return set(KINDS) if self.plot else set(KINDS) - set(VOLUMES)


@dataclass(frozen=True, eq=False)
class FileSet:
    """The files of one result. They are known before it is computed."""

    request: FileRequest
    seed: Seed
    states: BlochStates
    num_wann: int
    neighbours: Neighbours
    has_overlaps: bool
    """Exact ones."""

    @property
    def gamma_only(self) -> bool:
        """Whether Wannier90 is to keep half the neighbours. pw2wannier90.x needs that, if it is to
        compute overlaps from half a sphere of plane waves."""
        origin = self.states.origin
        return origin.gamma_only and (self.seed.keeps_mmn or origin.augmented)

    def _obstacle(self, kind: str) -> str | None:
        if kind in _NEED_ENERGIES and self.states.energies is None:
            return "the states have no energies"
        if kind in _NEED_OVERLAPS and not self.has_overlaps:
            return "the exact overlaps are not known"
        return None

    @cached_property
    def kinds(self) -> set[str]:
        return {kind for kind in self.request.kinds if self._obstacle(kind) is None}

    @cached_property
    def endings(self) -> list[str]:
        """What follows the seed name, for each file."""
        kinds, states = self.kinds, self.states
        is_entangled = self.num_wann < states.n_bands
        wanted = {
            "_centres.xyz": True,
            ".amn": "amn" in kinds,
            "_u_dis.mat": "u" in kinds and is_entangled,
            "_u.mat": "u" in kinds,
            ".eig": "eig" in kinds,
            "_hr.dat": "hr" in kinds,
            "_wsvec.dat": "wsvec" in kinds,
            ".mmn": "mmn" in kinds and not self.seed.keeps_mmn,
            "_tb.dat": "tb" in kinds,
            ".chk": "chk" in kinds,
            ".kshell": "win" in kinds and not self.neighbours.by_shells,
            ".pw2wan": "win" in kinds and states.origin.augmented and suits_pw2wannier90(states),
            ".win": "win" in kinds,
            ".nc": "nc" in kinds,
        }
        endings = [ending for ending, is_wanted in wanted.items() if is_wanted]
        for kind in VOLUMES:
            if kind in kinds:
                endings += [f"_{orbital + 1:05d}.{kind}" for orbital in range(self.num_wann)]
        if self.request.plot:
            endings.append("_orbitals.png")
            if states.energies is not None and states.kmesh.periodic.any():
                endings.append("_bands.png")
        return endings

    @property
    def paths(self) -> list[Path]:
        return [self.seed.path(ending) for ending in self.endings]

    def notes(self, spell: Spelling = str) -> Iterator[str]:
        """On each part of the request that has no effect, or that is needed and missing."""
        request = self.request
        version = spell("wannier90_version")
        if ".kshell" in self.endings and request.wannier90_version is None:
            yield (
                f"this mesh needs {self.seed.path('.kshell')}, for which Wannier90 3 and 4 have "
                f"different keywords. The .win file is for version 3; for version 4, set {version} "
                "to 4, or add the line kmesh_shell_from_file = true"
            )
        elif ".kshell" not in self.endings and request.wannier90_version is not None:
            yield f"{version} has no effect: these files serve Wannier90 3 and 4 alike"
        for kind in KINDS:
            if kind in (request.named or ()) and (obstacle := self._obstacle(kind)):
                yield f"{kind} in {spell('files')} has no effect: {obstacle}"
        if request.plot and (left_out := [kind for kind in VOLUMES if kind not in request.kinds]):
            yield (
                f"{spell('plot')} has no effect on the {' and '.join(left_out)} files: "
                f"{spell('files')} leaves them out; add {','.join(left_out)} to it"
            )
        if request.fold_replicas and not self.kinds & {"hr", "wsvec", "tb"}:
            yield f"{spell('fold_replicas')} has no effect: no _hr.dat or _tb.dat file is written"


def suits_pw2wannier90(states: BlochStates) -> bool:
    """Whether that program can compute the overlaps of these states."""
    origin = states.origin
    return bool(origin.path and (origin.path / NAME).exists() and not origin.unfolded)
