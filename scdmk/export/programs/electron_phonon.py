"""EPW and Perturbo."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.units import ANGSTROM_PER_BOHR, EV_PER_HARTREE
from scdmk.errors import InputError
from scdmk.export.gauge import gauge_over, overlaps_header, write_centres
from scdmk.export.programs.base import Writer
from scdmk.export.programs.on_wavefunctions import OnWavefunctions
from scdmk.io.files import write_parts
from scdmk.io.numbers import rows
from scdmk.result.model import WannierModel

_HAS_HEADER_SINCE = 6, 6  # of Quantum ESPRESSO; the .ukk file then begins with the range of bands
_LISTS_BANDS_SINCE = 7, 4  # and then with their list


class _ElectronPhonon(OnWavefunctions):
    takes_magnets = False

    def _steps(self, program: str, *keys: str) -> str:
        mesh = "nk1 = {}, nk2 = {}, nk3 = {}".format(*self.states.kmesh.shape)
        hints = [f"#   {line}" for line in (*keys, mesh)]
        heading = f"# Set in {program}.in, beside the prefix, outdir and phonons:"
        return self.in_folder(heading, *hints, [f"{program}.x", "-in", f"{program}.in"])


class EPW(_ElectronPhonon):
    title = "EPW"
    others = "`PREFIX.ukk`, `PREFIX.bvec`, and `PREFIX.mmn` in EPW's format"

    def check(self) -> None:
        super().check()
        if () < self.run.version < _HAS_HEADER_SINCE:
            raise InputError(
                "before Quantum ESPRESSO 6.6, EPW's .ukk file has another layout; repeat the run "
                "with 6.6 or later"
            )
        if self.seed.keeps_mmn and self.stem == self.save.stem:
            raise InputError(
                "EPW's own .mmn file would replace that of --overlaps; choose another --out"
            )

    def own_files(self) -> dict[str, Writer]:
        writers = {".ukk": self._ukk, ".bvec": self._bvec, ".mmn": self._mmn}
        return {self.by_prefix(ending): writer for ending, writer in writers.items()}

    def notes(self, model: WannierModel) -> Iterator[str]:
        if self.run.nosym:
            yield (
                "epw.x crashes on a run with nosym, unless the phonons had it too; repeat the run "
                "without it, as calculation = 'bands'"
            )

    @property
    def _is_excluded(self) -> Array:
        return ~np.isin(np.arange(self.run.energies.shape[2]), self.band_range)

    def _ukk(self, model: WannierModel, path: Path) -> None:
        bands = self.band_range
        head = f"{bands.start + 1} {bands.stop}\n"
        if self.run.version >= _LISTS_BANDS_SINCE:
            filled = int(self.run.electrons * self.run.components / 2)
            skipped = self._is_excluded[:filled].sum()
            head = f"{len(bands)} {skipped}\n" + "".join(f"{band + 1}\n" for band in bands)
        in_window = "T\n" * (self.states.kmesh.size * len(bands))
        excluded = "".join("T\n" if flag else "F\n" for flag in self._is_excluded)
        centres = rows(*model._sites.T / self.run.alat).tobytes()
        write_parts(
            path, [head, _complex_lines(gauge_over(model, bands)), in_window, excluded, centres]
        )

    def _bvec(self, model: WannierModel, path: Path) -> None:
        neighbours, count = model._overlaps.neighbours, self.states.kmesh.size
        vectors = np.vstack([neighbours.vectors, -neighbours.vectors]) / ANGSTROM_PER_BOHR
        weights = np.tile(neighbours.weights, 2) * ANGSTROM_PER_BOHR**2
        lines = rows(*vectors.T, weights).tobytes()
        write_parts(path, [f"{overlaps_header(model)}\n{count} {len(weights)}\n", lines * count])

    def _mmn(self, model: WannierModel, path: Path) -> None:
        bands, used = self.band_range, self.states.bands - self.band_range.start

        def text(k: int) -> bytes:
            (matrices,) = model._overlaps.both_ways(np.array([k]))
            padded = np.zeros((len(matrices), len(bands), len(bands)), complex)
            padded[:, used[:, None], used] = matrices
            return _complex_lines(padded.swapaxes(1, 2))

        write_parts(path, map(text, range(self.states.kmesh.size)))

    def next_steps(self, models: Sequence[WannierModel]) -> str:
        return self._steps(
            "epw", f"wannierize = .false., nbndsub = {self.num_wann}, use_ws = .true."
        )


def _complex_lines(values: Array) -> bytes:
    """As Fortran's lists have them: (re,im)."""
    real, imaginary = (rows(part.ravel())[:, :-1] for part in (values.real, values.imag))
    opening, comma, closing = (
        np.broadcast_to(np.frombuffer(mark, np.uint8), (len(real), len(mark)))
        for mark in (b"(", b",", b")\n")
    )
    return np.hstack([opening, real, comma, imaginary, closing]).tobytes()


class Perturbo(_ElectronPhonon):
    title = "Perturbo"
    others = "`PREFIX_u.mat`, `PREFIX_u_dis.mat`, `PREFIX_centres.xyz`"
    was_run = False

    def own_files(self) -> dict[str, Writer]:
        writers = self.gauge_files() | {"_centres.xyz": write_centres}
        return {self.by_prefix(ending): writer for ending, writer in writers.items()}

    def next_steps(self, models: Sequence[WannierModel]) -> str:
        bands, lowest = self.band_range, self.run.energies.min() * EV_PER_HARTREE
        return self._steps(
            "qe2pert",
            f"num_wann = {self.num_wann}, lwannier = .true., dis_win_min = {np.floor(lowest) - 1}",
            f"dft_band_min = {bands.start + 1}, dft_band_max = {bands.stop}",
        )
