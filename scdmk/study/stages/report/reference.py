"""Compare a run with the committed reference results, or rewrite them from it."""

import math
import re
import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from scdmk.errors import ScdmkError
from scdmk.io.files import replacing
from scdmk.io.netcdf import read_record
from scdmk.io.tables import read_table
from scdmk.study.spec.columns import RIVAL_METHODS
from scdmk.study.stages.report.claims import TIMED

_KEPT = ("figures/*.png", "tables/*.csv", "tables/*.md", "data/_figures/*.nc")
_ROUNDING = 1e-7
"""Absolute. Errors that ought to be zero vary freely below it."""
_MACHINE_UNITS = ("s", "s/s", "byte")
_MACHINE_COLUMNS = ("_s", "_mb", "_blas", "ratio", "processor", "iterations")
_ENERGY = re.compile(r"\d+(?:\.\d+)?(?= m?eV)")
_OTHER_PROGRAMS = "qe_scdm", "wannier90", "wannier90_projected", *RIVAL_METHODS
"""They break ties by rounding noise."""


def _files(folder: Path) -> set[Path]:
    return {path.relative_to(folder) for pattern in _KEPT for path in folder.glob(pattern)}


def differences(
    run: Path, reference: Path, tolerance: float, is_partial: bool = False
) -> Iterator[str]:
    """Pictures must exist; their data and the tables must agree, timings aside.

    A partial run lacks the materials, and is compared in what it has.
    """
    ours, theirs = _files(run), _files(reference)
    if is_partial:
        theirs &= ours
    if not theirs:
        yield f"{reference} holds no reference results"
    for name in sorted(ours ^ theirs):
        yield f"{name}: only in {run if name in ours else reference}"
    for name in sorted(ours & theirs):
        if name.suffix == ".csv":
            rows, expected = read_table(run / name), read_table(reference / name)
            if is_partial and "name" in rows[0]:
                names = {row["name"] for row in rows}
                expected = [row for row in expected if row["name"] in names]
            found = table_differences(rows, expected, tolerance)
            yield from (f"{name}: {line}" for line in found)
        elif name.suffix == ".nc":
            yield from (
                f"{name}: {line}" for line in _data(run / name, reference / name, tolerance)
            )


def table_differences(
    ours: list[dict[str, str]], theirs: list[dict[str, str]], tolerance: float
) -> Iterator[str]:
    if [list(row) for row in ours] != [list(row) for row in theirs]:
        yield "the rows or the columns differ"
        return
    for line, (row, expected) in enumerate(zip(ours, theirs, strict=True), 2):
        for column, value in row.items():
            timed = row.get("measure") == TIMED and column in ("measured", "verdict")
            foreign = row.get("method") in _OTHER_PROGRAMS and column not in ("material", "method")
            adaptive = "pairs" in row and column in ("error", "pairs")  # rounding moves their ends
            if timed or foreign or adaptive or column.endswith(_MACHINE_COLUMNS):
                continue
            if not _agree(value, expected[column], tolerance):
                yield f"line {line}, {column}: {value!r}, not {expected[column]!r}"


def _agree(value: str, expected: str, tolerance: float) -> bool:
    try:
        return math.isclose(float(value), float(expected), rel_tol=tolerance, abs_tol=_ROUNDING)
    except ValueError:
        return _texts_agree(value, expected, tolerance)


def _texts_agree(text: str, expected: str, tolerance: float) -> bool:
    """A warning may quote an energy, which varies as much as the other numbers."""
    pairs = zip(_ENERGY.findall(text), _ENERGY.findall(expected), strict=True)
    same_words = _ENERGY.split(text) == _ENERGY.split(expected)
    return same_words and all(_agree(*pair, tolerance) for pair in pairs)


def _data(path: Path, reference: Path, tolerance: float) -> Iterator[str]:
    ours, theirs = read_record(path), read_record(reference)
    for name in sorted(ours.fields.keys() | theirs.fields.keys()):
        if name not in ours or name not in theirs or ours[name].shape != theirs[name].shape:
            yield f"{name} is missing, or has another shape"
        elif ours[name].dtype.kind == "U":
            if (ours[name] != theirs[name]).any():
                yield f"{name} holds other text"
        elif ours.fields[name].units not in _MACHINE_UNITS:
            floor = 2e-4 if name == "window" else _ROUNDING  # pictures are stored to four decimals
            if not np.allclose(ours[name], theirs[name], tolerance, floor, equal_nan=True):
                yield f"{name} differs, by up to {np.nanmax(abs(ours[name] - theirs[name])):.3g}"


def compare(reference: str, tolerance: float, run: Path = Path(), is_partial: bool = False) -> None:
    if found := list(differences(run, Path(reference), tolerance, is_partial)):
        raise ScdmkError("\nerror: ".join(["the run differs from the reference results", *found]))
    print(f"note: the run agrees with {reference}, to {tolerance}")


def rewrite(reference: str, tolerance: float, is_partial: bool = False) -> None:
    if is_partial:
        raise ScdmkError("this run lacks the materials, so it is no reference; install pw.x")
    fresh, target = _files(Path()), Path(reference)
    for name in _files(target) - fresh:
        (target / name).unlink()
    for name in fresh:
        with replacing(target / name) as temporary:
            shutil.copyfile(name, temporary)
    compare(reference, tolerance)
