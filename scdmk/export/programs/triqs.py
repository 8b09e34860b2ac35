"""The Wannier90 converter of TRIQS/DFTTools."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.linalg import eigvalsh
from scdmk.core.units import EV_PER_HARTREE
from scdmk.export.gauge import reordered
from scdmk.export.programs.base import Program, Writer, chemical_potential, electrons_in
from scdmk.io.files import write_parts
from scdmk.io.numbers import HEADER
from scdmk.projections.names import degree_of_label, split_label
from scdmk.result.model import WannierModel
from scdmk.states.bands import excluded_bands

_SAME_LEVEL = 1e-6 / EV_PER_HARTREE  # the converter warns of more


class Triqs(Program):
    title = "TRIQS"
    kinds = "hr", "u", "eig"
    others = "`.inp`, `.nnkp`, `.wout`"
    folds = True
    takes_magnets = False

    def own_files(self) -> dict[str, Writer]:
        return {".inp": self._input, ".nnkp": self._nnkp, ".wout": self._wout}

    def arranged(self, model: WannierModel) -> WannierModel:
        """The converter takes the first orbitals for the correlated ones."""
        correlated = list(itertools.chain(*_correlated_shells(model)))
        rest = np.setdiff1d(np.arange(self.num_wann), correlated)
        return reordered(model, np.array([*correlated, *rest]))

    def notes(self, model: WannierModel) -> Iterator[str]:
        path = self.seed.path(".inp")
        if not any(degree_of_label(label) >= 2 for label in model._labels):
            yield f"there are no d or f orbitals, so {path} calls all the orbitals correlated"
        if self.arranged(model) is not model:
            yield f"TRIQS needs the correlated orbitals first; {path} lists the order in its files"
        if self.states.origin.unfolded:
            yield (
                "the run does not list the whole mesh, so use the converter without bloch_basis, "
                "and without charge self-consistency"
            )

    def _input(self, model: WannierModel, path: Path) -> None:
        spinors, shells = self.states.components, _correlated_shells(model)
        lines = [
            f"# {HEADER}",
            *(f"# {n} {label!a}" for n, label in enumerate(model._labels, 1)),
            f"0 {' '.join(map(str, self.states.kmesh.shape))}  # the k-mesh, which may be finer",
            f"{electrons_in(model):.6f}  # electrons",
            f"{len(shells)}  # correlated shells: atom, sort, l, orbitals, spin-orbit, irrep",
        ]
        for number, (shell, sort) in enumerate(zip(shells, _sorts(model, shells), strict=True)):
            degree = degree_of_label(model._labels[shell[0]]) if model._labels else 0
            lines.append(f"{number} {sort} {degree} {len(shell) // spinors} {spinors - 1} 0")
        lines.append(f"{chemical_potential([model]):.6f}  # the Fermi level")
        write_parts(path, ["\n".join([*lines, ""])])

    def _nnkp(self, model: WannierModel, path: Path) -> None:
        """It reads the excluded bands there."""
        excluded = excluded_bands(self.states) + 1
        block = ["begin exclude_bands", len(excluded), *excluded, "end exclude_bands"]
        write_parts(path, [f"{line}\n" for line in (f"{HEADER}, for TRIQS alone", *block)])

    def _wout(self, model: WannierModel, path: Path) -> None:
        """It reads the outer window there, which holds every band in use."""
        energies = self.states.energies * EV_PER_HARTREE
        window = f"Outer: {energies.min() - 1:.5f} to {energies.max() + 1:.5f} (eV)"
        write_parts(path, [f"{HEADER}, for TRIQS alone\n{window}\n"])

    def next_steps(self, models: Sequence[WannierModel]) -> str:
        return (
            "from triqs_dftkit.wannier90 import Converter\n"
            f"Converter({self.seed.name!r}).convert_dft_input()"
        )


def _correlated_shells(model: WannierModel) -> list[list[int]]:
    """The d and the f orbitals of each atom; failing those, every shell."""
    if not model._labels:
        return [list(range(model._size))]
    shells: dict[tuple[str, int], list[int]] = {}
    for index, label in enumerate(model._labels):
        shells.setdefault((split_label(label)[0], degree_of_label(label)), []).append(index)
    return [shell for (_, degree), shell in shells.items() if degree >= 2] or list(shells.values())


def _sorts(model: WannierModel, shells: list[list[int]]) -> Array:
    """Shells of one sort share an impurity problem, so their local levels must agree."""
    local = model._on_mesh.mean(0)
    levels = [eigvalsh(local[np.ix_(shell, shell)]) for shell in shells]

    def are_alike(one: Array, other: Array) -> bool:
        return len(one) == len(other) and abs(one - other).max() < _SAME_LEVEL

    firsts = [[are_alike(one, other) for other in levels].index(True) for one in levels]
    return np.unique(firsts, return_inverse=True)[1]
