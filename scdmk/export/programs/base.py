"""What a program that reads our orbitals may ask of them."""

import shlex
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import numpy as np

from scdmk.core.linalg import eigvalsh
from scdmk.core.units import EV_PER_HARTREE
from scdmk.datasets.interpolated.stored import open_results
from scdmk.errors import InputError
from scdmk.export.content import Content
from scdmk.export.seed import Seed
from scdmk.states.bloch import BlochStates

Writer = Callable[[Content, Path], None]


@dataclass(frozen=True, eq=False)
class Program:
    """For the result under one seed name. It is made before that result, and refuses early."""

    seed: Seed
    states: BlochStates
    num_wann: int

    title: ClassVar[str]
    kinds: ClassVar[tuple[str, ...]] = ()
    """Those of `--files` that it reads. `spn` counts for spinors alone."""
    others: ClassVar[str] = ""
    """Its further files, for the docs."""
    folds: ClassVar[bool] = False
    """Whether it needs the periodic images folded into H(R)."""
    needs_run: ClassVar[bool] = False
    takes_both_spins: ClassVar[bool] = True
    """If not, the files of two spins would have the same names."""
    was_run: ClassVar[bool] = True

    def __post_init__(self) -> None:
        if self.states.energies is None and not self.needs_run:
            raise InputError(f"{self.title} needs energies; supply them (for UNK, the .eig file)")
        self.check()

    def check(self) -> None:
        """Raises if the program cannot use such a result."""

    def own_files(self) -> dict[str, Writer]:
        """By their endings. They take the place of our usual files of those names."""
        return {}

    def arranged(self, content: Content) -> Content:
        return content

    def notes(self, content: Content) -> Iterator[str]:
        yield from ()

    def next_steps(self, contents: Sequence[Content]) -> str:
        """Lines for a shell, or for Python if they begin with an import. `contents` are those of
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


def chemical_potential(contents: Sequence[Content]) -> float:
    """The run's Fermi level; for an insulator, the middle of the gap on the mesh. In eV."""
    system = open_results([content.record for content in contents]).system
    is_one_of_two = (
        len(contents) == 1 and contents[0].states.origin.spin
    )  # the other may be a metal
    if system.filled is not None and not (is_one_of_two and system.level is not None):
        spectra = [eigvalsh(channel.model.hamiltonian) for channel in system.channels]
        pairs = list(zip(spectra, system.filled, strict=True))
        top = max(levels[:, :count].max(initial=-np.inf) for levels, count in pairs)
        bottom = min(levels[:, count:].min(initial=np.inf) for levels, count in pairs)
        if np.isfinite(top + bottom):
            return float(top + bottom) / 2 * EV_PER_HARTREE
        if system.level is None:
            return float(top if np.isfinite(top) else bottom) * EV_PER_HARTREE
    if system.level is None:
        raise InputError(
            "the source has no Fermi level; for UNK, set fermi_energy in the .win file"
        )
    return system.level * EV_PER_HARTREE


def electrons_in(content: Content) -> float:
    """In the bands of the orbitals; counted on the mesh if the result does not say."""
    system = open_results([content.record]).system
    if system.electrons is not None:
        return system.electrons
    levels = eigvalsh(system.channels[0].model.hamiltonian) * EV_PER_HARTREE
    return system.filling * float((levels <= chemical_potential([content])).sum(1).mean())
