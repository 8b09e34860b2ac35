"""Bloch states from the .save folder of a pw.x run."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array
from scdmk.core.kmesh import KMesh
from scdmk.io.espresso import description, wfc
from scdmk.io.espresso.description import Run
from scdmk.io.files import FileError, blaming
from scdmk.states.bands import filled_bands
from scdmk.states.bloch import cached_reader
from scdmk.states.planewaves import PlaneWaveStates

_FULL_MESH = (
    "if symmetry has reduced the mesh, run pw.x with calculation='nscf', nosym=.true. and "
    "noinv=.true., or unfold it with open_grid.x"
)


def read_save(folder: Path, spin: str | None) -> PlaneWaveStates:
    """Every band of one spin channel. Only the headers of the wavefunction files are read now."""
    xml = folder / description.NAME
    run = description.read_run(xml)
    with blaming(xml, _FULL_MESH):
        kmesh = KMesh.from_points(run.kpoints)
    if (spin is None) != (len(run.energies) == 1):
        raise FileError(
            folder,
            "the run has two spin channels; choose one with --spin up or --spin down"
            if spin is None
            else "the run has no separate spin channels; leave out --spin",
        )
    channel = int(spin == "down")
    spectrum = run.energies[channel]
    fermi = None if run.fermi_energies is None else float(run.fermi_energies[channel])
    per_band = int(run.waves.max()) * run.components * (32 if kmesh.size == 1 else 16)
    return PlaneWaveStates(
        lattice=run.lattice,
        kmesh=kmesh,
        grid=run.grid,
        bands=np.arange(spectrum.shape[1]),
        spectrum=spectrum,
        components=run.components,
        orthonormal=not run.augmented,
        atoms=run.atoms,
        fermi_energy=fermi,
        occupied=filled_bands(
            spectrum, None if spin else run.electrons * run.components / 2, fermi
        ),
        coefficients=cached_reader(coefficient_reader(folder, run, spin), per_band),
    )


def coefficient_reader(
    folder: Path, run: Run, spin: str | None
) -> Callable[[int, Array], tuple[Array, Array]]:
    """Check that every file is there and of this run. The k-points need not form a mesh."""
    stem = {None: "wfc", "up": "wfcup", "down": "wfcdw"}[spin]
    suffix = ".dat" if (folder / f"{stem}1.dat").exists() else ".hdf5"
    if not (folder / f"{stem}1{suffix}").exists():
        suffix = ".dat"
    paths = [folder / f"{stem}{k + 1}{suffix}" for k in range(len(run.kpoints))]
    for path, k, waves in zip(paths, run.kpoints, run.waves, strict=True):
        if not path.is_file():
            raise FileError(path, f"this wavefunction file is missing; {wfc.CURE}")
        header = wfc.read_header(path)
        agreement = {
            "k-point": abs(header.k - k @ run.lattice.reciprocal.vectors).max() < 1e-7,
            "number of plane waves": header.waves == waves,
            "number of bands": header.bands == run.energies.shape[2],
            "spin": header.components == run.components and (header.spin == 2) == (spin == "down"),
        }
        for name, agrees in agreement.items():
            if not agrees:
                raise FileError(
                    path,
                    f"its {name} is not that of {description.NAME}, so files of different runs "
                    f"are mixed; {wfc.CURE}",
                )

    def read(k: int, bands: Array) -> tuple[Array, Array]:
        miller, values = wfc.read_wfc(paths[k], bands)
        parts = values.reshape(len(bands), -1).view(float)
        with np.errstate(all="ignore"):
            norms = np.sqrt(np.vecdot(parts, parts))
        low, high = (1e-3, 1e2) if run.augmented else (1 - 1e-5, 1 + 1e-5)
        if not ((norms > low) & (norms < high)).all() or (abs(miller) > run.grid).any():
            raise FileError(paths[k], f"its states are damaged, or not normalised; {wfc.CURE}")
        parts *= 1 / norms[:, None]
        return miller, values

    return read
