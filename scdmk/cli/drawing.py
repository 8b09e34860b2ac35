"""The figures of `scdmk localize --plot`."""

from pathlib import Path

from scdmk.core.arrays import Array
from scdmk.core.progress import begin
from scdmk.core.units import EV_PER_HARTREE
from scdmk.datasets.band_pictures import band_picture
from scdmk.datasets.export import Export
from scdmk.datasets.pictures import material_picture
from scdmk.plots.bands import plot_bands
from scdmk.plots.orbitals import plot_orbitals
from scdmk.plots.output import save_figure


def draw(export: Export, band_run: tuple[Array, Array] | None) -> None:
    result, seed, picture = (
        export.result,
        export.seed,
        material_picture(export.windows, export.record),
    )
    begin("drawing")
    save_figure(plot_orbitals(picture), [seed.new("_orbitals.png")])
    if result.tight_binding is not None and result.states.kmesh.periodic.any():
        kpoints, exact = (band_run[0], band_run[1] * EV_PER_HARTREE) if band_run else (None, None)
        bands = band_picture(export.record, Path(seed.name).name, kpoints, exact)
        save_figure(plot_bands(bands), [seed.new("_bands.png")])
