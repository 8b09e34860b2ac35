"""Bloch states from the .save folder of a pw.x run."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from scdmk.core.arrays import Array, Shape
from scdmk.io.dft.espresso import description, wfc
from scdmk.io.dft.espresso.description import Run
from scdmk.io.dft.upf import read_upf
from scdmk.io.files import FileError, blaming
from scdmk.states.atomic import Pseudopotential
from scdmk.states.bloch import Origin
from scdmk.states.planewaves import PlaneWaveStates
from scdmk.states.runs import Channel, channel_index, checked_waves, unfolded_states

_FULL_MESH = "run pw.x with calculation='nscf' and K_POINTS automatic"


def read_save(folder: Path, spin: str | None) -> PlaneWaveStates:
    """Every band of one spin channel. Only the headers of the wavefunction files are read now."""
    xml = folder / description.NAME
    run = description.read_run(xml)
    if not run.collected:
        raise FileError(
            xml,
            "wf_collected is false: pw.x stopped before it wrote its states, so any beside it are "
            "of an earlier run; let it converge, with disk_io and wf_collect at their defaults",
        )
    with blaming(folder):
        channel = channel_index(spin, len(run.energies))
    filling = run.electrons * run.components / 2
    if spin and run.magnetization is not None:
        filling += (0.5 - channel) * run.magnetization
    species, lacks = _pseudopotentials(folder, run)
    with blaming(xml, _FULL_MESH):
        return unfolded_states(
            Channel(
                lattice=run.lattice,
                atoms=run.atoms,
                grid=run.grid,
                kpoints=run.kpoints,
                energies=run.energies[channel],
                read=coefficient_reader(folder, run, spin),
                most_waves=int(run.waves.max()) * (1 + run.gamma_only),
                components=run.components,
                operations=run.operations,
                mesh=run.mesh,
                equal_weights=len(run.operations) <= 2 or np.allclose(run.weights, run.weights[0]),
                electrons=run.electrons,
                filling=None if spin and run.magnetization is None else filling,
                fermi_energy=None
                if run.fermi_energies is None
                else float(run.fermi_energies[channel]),
                smeared=run.smeared,
                augmented=run.augmented,
                species=species,
                origin=Origin(spin=spin, gamma_only=run.gamma_only, why_inexact=lacks),
            )
        )


def _pseudopotentials(folder: Path, run: Run) -> tuple[dict[str, Pseudopotential], str]:
    """Those that pw.x copied into the folder, and what is wrong with any other."""
    species, faults = {}, []
    for name in dict.fromkeys(run.atoms.symbols):
        path = folder / Path(run.pseudopotentials.get(name) or f"{name}.UPF").name
        try:
            species[name] = read_upf(path)
        except FileError as error:
            faults.append(str(error).partition(";")[0])
    causes = "; ".join(faults)
    return species, f"the states are ultrasoft or PAW, and their augmentation is unknown ({causes})"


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

    return partial(_read, [path.absolute() for path in paths], run.grid, run.augmented)


def _read(
    paths: list[Path], grid: Shape, augmented: bool, k: int, bands: Array
) -> tuple[Array, Array]:
    with blaming(paths[k], wfc.CURE):
        return checked_waves(*wfc.read_wfc(paths[k], bands), grid, augmented)
