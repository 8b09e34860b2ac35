"""The data behind a picture of interpolated bands."""

import re

import numpy as np

from scdmk.core.arrays import Array, abs2
from scdmk.core.labelled import Record, stacked
from scdmk.core.linalg import eigh
from scdmk.datasets.restoring import read_tight_binding
from scdmk.errors import InputError
from scdmk.properties.band_path import band_path, listed_path

_PATH_POINTS = 300


def band_picture(
    localized: Record, title: str, kpoints: Array | None = None, exact: Array | None = None
) -> Record:
    """On the standard path, or at these points. `exact` is in the record's unit of energy."""
    model, units = read_tight_binding(localized), localized.fields["energy"].units
    lattice, periodic = model.lattice, model.kmesh.periodic
    if not periodic.any():
        raise InputError("one k-point gives no bands; use a mesh")
    path = (
        band_path(lattice, _PATH_POINTS, periodic)
        if kpoints is None
        else listed_path(lattice, kpoints, periodic)
    )
    if exact is not None:
        path.add("exact", "path band_computed", exact, units, "energy")
    energies, vectors = eigh(model.matrices(path["path_kpoint"]))
    path.add("interpolated", "path band", energies, units, "interpolated energy")
    if "labels" in localized:
        path |= _character(tuple(localized["labels"]), abs2(vectors))
    return stacked({title: path | localized.only("fermi_energy", "window")})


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
