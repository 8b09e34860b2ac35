"""A result, in every file that was asked for."""

from functools import cached_property

from scdmk.core.labelled import Record
from scdmk.core.progress import begin
from scdmk.core.units import LABORATORY
from scdmk.datasets import records
from scdmk.datasets.pictures import material_windows
from scdmk.io.netcdf import write_record
from scdmk.io.volumes import Volume, write_cube, write_xsf
from scdmk.io.wannier90.seed import Seed
from scdmk.localization.result import Localization

_USUAL_SPREAD = 9.0  # bohr², for the size of pictures when the spreads are unknown


class Export:
    def __init__(self, result: Localization, seed: Seed) -> None:
        self.result, self.seed = result, seed
        self.record = records.localization_record(result, LABORATORY)

    @cached_property
    def windows(self) -> Record:
        begin("orbitals in real space")
        result, known = self.result, self.result.spread or self.result.approximate
        widest = _USUAL_SPREAD if known is None else known.spreads.max()
        return material_windows(result.states, result.unitary, result.centres, widest)

    def write(self, files: set[str], folded: bool) -> list[str]:
        """Returns notes for the user."""
        begin("writing files")
        notes = self.seed.write(self.result, files, folded)
        if "nc" in files:
            overlaps = (
                records.overlaps_record(self.result, LABORATORY) if "mmn" in files else Record()
            )
            write_record(self.seed.new(".nc"), self.record | overlaps)
        for kind, write in ("cube", write_cube), ("xsf", write_xsf):
            for orbital in range(len(self.result.centres) * (kind in files)):
                write(self.seed.new(f"_{orbital + 1:05d}.{kind}"), self._volume(orbital))
        self.seed.remove_outdated()
        return notes

    def _volume(self, orbital: int) -> Volume:
        windows, inside = self.windows, self.windows["site_orbital"] == orbital + 1
        box = windows["window"][orbital], windows["window_origin"][orbital], windows["window_step"]
        sites = windows["site_symbol"][inside], windows["site_position"][inside]
        return Volume(f"orbital {orbital + 1}", *box, *sites)
