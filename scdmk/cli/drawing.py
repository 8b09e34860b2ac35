"""The figures of `scdmk localize --plot`."""

import re
from pathlib import Path

import numpy as np

from scdmk.analysis.band_path import band_path, listed_path
from scdmk.core.arrays import Array, abs2
from scdmk.core.labelled import Record, stacked
from scdmk.core.progress import begin
from scdmk.core.units import EV_PER_HARTREE
from scdmk.datasets.export import Export
from scdmk.datasets.pictures import material_picture
from scdmk.plots.bands import plot_bands
from scdmk.plots.orbitals import plot_orbitals
from scdmk.plots.output import save_figure

_PATH_POINTS = 300


def draw(export: Export, band_run: tuple[Array, Array] | None) -> None:
    result, seed, picture = (
        export.result,
        export.seed,
        material_picture(export.windows, export.record),
    )
    begin("drawing")
    save_figure(plot_orbitals(picture), [seed.new("_orbitals.png")])
    lattice, periodic = result.states.lattice, result.states.kmesh.periodic
    if result.tight_binding is None or not periodic.any():
        return
    if band_run is None:
        path = band_path(lattice, _PATH_POINTS, periodic)
    else:
        path = listed_path(lattice, band_run[0], periodic)
        path.add("exact", "path band_computed", band_run[1] * EV_PER_HARTREE, "eV", "energy")
    energies, vectors = np.linalg.eigh(result.tight_binding.matrices(path["path_kpoint"]))
    path.add("interpolated", "path band", energies * EV_PER_HARTREE, "eV", "interpolated energy")
    if result.labels:
        path |= _character(result.labels, abs2(vectors))
    panel = path | export.record.only("fermi_energy", "window")
    save_figure(plot_bands(stacked({Path(seed.name).name: panel})), [seed.new("_bands.png")])


def _character(labels: tuple[str, ...], weights: Array) -> Record:
    """By species and shell; if there is but one, by orbital. `weights` is (path, orbital, band)."""
    parts = [
        (species, rest.split(" ", 1)[1]) for species, rest in (one.split(" #") for one in labels)
    ]
    orbitals = [
        f"{species} {name.removesuffix(' up').removesuffix(' down')}" for species, name in parts
    ]
    shells = [re.sub(r"(?<=[\d ][pdf])[xyz]\S*$", "", name) for name in orbitals]
    names = shells if len(set(shells)) > 1 else orbitals
    kinds = list(dict.fromkeys(names))
    shares = np.einsum("pob,ok->pbk", weights, np.equal.outer(names, kinds).astype(float))
    record = Record().add("kind", "kind", kinds, "", "kind of orbital")
    return record.add("character", "path band kind", shares, "1", "weight of each kind")
