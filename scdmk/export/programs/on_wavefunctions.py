"""Programs that apply our gauge to the wavefunctions that pw.x left on disk."""

from functools import cached_property, partial
from pathlib import Path

import numpy as np

from scdmk.core.arrays import box_indices, times
from scdmk.errors import InputError
from scdmk.export.gauge import gauge_over
from scdmk.export.programs.base import Program, Writer
from scdmk.io.dft.espresso import description
from scdmk.io.wannier90.gauge_files import gauge_endings, write_gauge
from scdmk.result.model import WannierModel


class OnWavefunctions(Program):
    needs_run = True
    needs_usual_order = True
    """Of the k-points: from 0 up, with the last axis fastest."""

    @property
    def save(self) -> Path:
        assert self.states.origin.path is not None
        return self.states.origin.path

    @cached_property
    def run(self) -> description.Run:
        return description.read_run(self.save / description.NAME)

    def check(self) -> None:
        origin, mesh = self.states.origin, self.states.kmesh
        if origin.path is None or not (origin.path / description.NAME).exists():
            raise InputError(f"{self.title} reads the wavefunctions of pw.x; give its .save folder")
        if (fault := self.fault_of_run()) is None:
            return
        first, second, third = mesh.shape
        raise InputError(
            f"{self.title} applies U to the wavefunctions on disk, but {fault}. The run must list "
            f"the whole {times(mesh.shape)} mesh: repeat it with calculation = 'bands', no nosym, "
            "and the card that this line prints; and localize that run\n"
            f'  awk \'BEGIN {{n = {mesh.size}; print "K_POINTS crystal"; print n; '
            f"for (i = 0; i < {first}; i++) for (j = 0; j < {second}; j++) "
            f"for (k = 0; k < {third}; k++) "
            f'printf "%.12f %.12f %.12f %.12f\\n", i/{first}, j/{second}, k/{third}, 1/n}}\''
        )

    def fault_of_run(self) -> str | None:
        origin, mesh = self.states.origin, self.states.kmesh
        if origin.unfolded:
            return "this run holds only some k-points, and we made the others by symmetry"
        if origin.gamma_only or mesh.shift.any() or len(self.run.kpoints) != mesh.size:
            return "this run's k-points are shifted, are K_POINTS gamma, or are more than the mesh"
        if self.needs_usual_order and not np.array_equal(mesh.steps, box_indices(mesh.shape)):
            return "this run has its k-points in another order or zone"
        return None

    @property
    def band_range(self) -> range:
        """The bands of the run that U must have rows for, counted from 0."""
        return range(int(self.states.bands[0]), int(self.states.bands[-1]) + 1)

    def by_prefix(self, ending: str) -> str:
        """The ending of a file that the program looks for under the run's prefix."""
        return ending if self.stem == self.save.stem else f"/{self.save.stem}{ending}"

    def gauge_files(self) -> dict[str, Writer]:
        def write(ending: str, model: WannierModel, path: Path) -> None:
            write_gauge(path, ending, self.states.kmesh.points, gauge_over(model, self.band_range))

        endings = gauge_endings(len(self.band_range), self.num_wann)
        return {ending: partial(write, ending) for ending in endings}
