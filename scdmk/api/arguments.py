"""Checks that each argument of the Python interface is of its kind, with the cure if not."""

import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from scdmk.core.labelled import Record
from scdmk.errors import InputError, Note
from scdmk.model.potential import Model
from scdmk.states.bloch import BlochStates

PerAxis = int | Sequence[int]


def _is_dataset(value: Any) -> bool:
    return hasattr(value, "data_vars")


def require_model(value: Any) -> None:
    if not isinstance(value, Model):
        raise InputError(f"model is {type(value).__name__}; give scdmk.Model(cell, wells)")


def require_states(value: Any) -> None:
    if isinstance(value, BlochStates):
        return
    cure = "give the result of scdmk.solve, read_states or states_from_arrays"
    if isinstance(value, Model):
        cure = "solve it first, with scdmk.solve(model, grid, kmesh, bands)"
    elif isinstance(value, str | os.PathLike):
        cure = f"read it first, with scdmk.read_states({os.fspath(value)!r})"
    elif _is_dataset(value):
        cure = "give the states first, and then this result"
    raise InputError(f"states is a {type(value).__name__}; {cure}")


def as_record(name: str, value: Any, maker: str) -> Record:
    if not _is_dataset(value):
        is_path = isinstance(value, str | os.PathLike)
        cure = "open it first, with scdmk.load" if is_path else f"give the result of scdmk.{maker}"
        raise InputError(f"{name} is a {type(value).__name__}; {cure}")
    return Record.from_xarray(value)


def as_columns(name: str, value: Any) -> Record:
    record = as_record(name, value, "select_columns or scdmk.localize")
    if "spin" not in record:
        raise InputError(f"{name} must be the result of select_columns or of localize")
    return record


def as_localization(value: Any) -> Record:
    record = as_record("localized", value, "localize")
    if "gauge" not in record:
        raise InputError("localized must be the result of localize, or a loaded SEED.nc")
    return record


def warn_of(notes: Iterable[str]) -> None:
    """As from the line that called the public function."""
    for note in notes:
        warnings.warn(note, Note, stacklevel=3)
