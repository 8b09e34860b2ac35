"""What a program that reads our orbitals may ask of them."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from scdmk.core.units import EV_PER_HARTREE
from scdmk.errors import InputError
from scdmk.export.seed import Seed
from scdmk.result.channels import Channels
from scdmk.result.model import WannierModel
from scdmk.states.info import RunInfo

Writer = Callable[[WannierModel, Path], None]


@dataclass(frozen=True, eq=False)
class Program:
    """For the result under one seed name. It is made before that result, and refuses early."""

    seed: Seed
    states: RunInfo
    num_wann: int

    title: ClassVar[str]
    kinds: ClassVar[tuple[str, ...]] = ()
    """Those of `--files` that it reads. `spn` counts for spinors alone."""
    others: ClassVar[str] = ""
    """Its further files, for the docs."""
    folds: ClassVar[bool] = False
    """Whether it needs the periodic images folded into H(R)."""
    needs_run: ClassVar[bool] = False
    takes_magnets: ClassVar[bool] = True
    """Collinear ones."""
    takes_both_spins: ClassVar[bool] = True
    """If not, the files of two spins would have the same names."""
    was_run: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if not self.states.has_energies and not self.needs_run:
            raise InputError(f"{self.title} needs energies; supply them (for UNK, the .eig file)")
        if self.states.origin.spin and not self.takes_magnets:
            raise InputError(
                f"{self.title} takes no run with two spins; give one without spin, or with spinors"
            )
        self.check()

    def check(self) -> None:
        """Raises if the program cannot use such a result."""

    def own_files(self) -> dict[str, Writer]:
        """By their endings. They take the place of our usual files of those names."""
        return {}

    def arranged(self, model: WannierModel) -> WannierModel:
        return model

    def notes(self, model: WannierModel) -> Iterator[str]:
        yield from ()

    def notes_on_pair(self, up: WannierModel, down: WannierModel) -> Iterator[str]:
        yield from ()

    def next_steps(self, models: Sequence[WannierModel]) -> str:
        """Lines for a shell, or for Python if they begin with an import. `models` are those of
        all the spins that were written."""
        raise NotImplementedError

    @property
    def stem(self) -> str:
        return Path(self.seed.name).name

    def in_folder(self, *commands: Sequence[str] | str) -> str:
        """Shell lines, run where the files are. A string is a comment, or is already quoted."""
        folder = Path(self.seed.name).parent
        move = (
            []
            if folder == Path()
            else [("cd", f"./{folder}" if str(folder)[0] == "-" else str(folder))]
        )
        return "\n".join(
            one if isinstance(one, str) else shlex.join(one) for one in (*move, *commands)
        )


def chemical_potential(models: Sequence[WannierModel]) -> float:
    """The counted Fermi level; for an insulator, the middle of the gap on the mesh. In eV."""
    channels = Channels.of(models)
    is_one_of_two = len(models) == 1 and channels.run.origin.spin  # the other may be a metal
    if channels.edges_on_mesh and not (is_one_of_two and channels.level is not None):
        top, bottom = channels.edges_on_mesh
        if np.isfinite(top + bottom):
            return (top + bottom) / 2 * EV_PER_HARTREE
        if channels.level is None:
            return (top if np.isfinite(top) else bottom) * EV_PER_HARTREE
    if channels.fermi_level is None:
        raise InputError("the source has no Fermi level; set fermi_energy in its .win file")
    return channels.fermi_level * EV_PER_HARTREE


def electrons_in(model: WannierModel) -> float:
    """In the bands of the orbitals; counted on the mesh if the result does not say."""
    if (electrons := Channels.of([model]).electrons) is not None:
        return electrons
    filled = model._levels * EV_PER_HARTREE <= chemical_potential([model])
    return model._run.per_band * float(filled.sum(1).mean())
