"""Bloch states from whatever a DFT program left, and the choice of bands among them."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from scdmk.arrays import Array
from scdmk.errors import InputError, LocalizationError
from scdmk.io import espresso_xml
from scdmk.io.espresso import read_save
from scdmk.io.files import FileError
from scdmk.io.grid_sources import read_unk_set
from scdmk.isolation import describe_groups
from scdmk.planewaves import PlaneWaveStates
from scdmk.states import BlochStates

Bands = str | Sequence[int] | None


def read_source(path: Path, spin: str | None = None) -> BlochStates:
    """All the bands of a .save folder, or of a .win file with its UNK files."""
    if spin not in (None, "up", "down"):
        raise InputError(f"spin is {spin!r}; use up or down")
    if path.name == espresso_xml.NAME:
        path = path.parent
    if (path / espresso_xml.NAME).exists():
        return read_save(path, spin)
    if path.suffix.lower() == ".win":
        return read_unk_set(path, spin)
    inside = sorted([*path.glob("*.save"), *path.glob("*.win")]) if path.is_dir() else []
    cause = f"it holds no {espresso_xml.NAME}" if path.is_dir() else "it is of no known kind"
    raise FileError(
        path,
        f"{cause if path.exists() else 'there is no such file or folder'}; give the .save folder "
        f"of pw.x, or a .win file{f', such as {inside[0]}' if inside else ''}",
    )


def parse_bands(bands: str | Sequence[int], available: int) -> Array:
    """Indices from 0, out of '1-4,7' or a list of band numbers, counted from 1."""
    text = bands if isinstance(bands, str) else ",".join(map(str, np.ravel(bands)))
    chosen = np.zeros(available, bool)
    for part in re.split(r"[,\s]+", re.sub(r"\s*[-–]\s*", "-", text.strip())):
        match = re.fullmatch(r"([0-9]{1,9})(?:-([0-9]{1,9}))?", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= available:
            raise InputError(
                f"bands is {text[:60]!r}; give numbers or ranges from 1 to {available}, as in 1-4,7"
            )
        chosen[int(match[1]) - 1 : int(match[2] or match[1])] = True
    return np.flatnonzero(chosen)


def choose_bands(states: BlochStates, bands: Bands, entangled: bool) -> BlochStates:
    """By default all that were supplied; but of a pw.x run, the filled ones, unless entangled."""
    if bands is not None:
        return states.with_bands(states.bands[parse_bands(bands, states.n_bands)])
    if entangled or not isinstance(states, PlaneWaveStates):
        return states
    if states.occupied is None:
        assert states.spectrum is not None
        raise LocalizationError(
            "there is no gap above the occupied bands; give --num-wann to treat them as "
            f"entangled, or choose a group with --bands; {describe_groups(states.spectrum)}"
        )
    return states.with_bands(np.arange(states.occupied))
