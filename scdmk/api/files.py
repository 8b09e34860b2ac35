"""Results to files, and back."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scdmk.api.arguments import as_columns, as_record, require_states, warn_of
from scdmk.core.units import LABORATORY
from scdmk.datasets import model_states
from scdmk.datasets.records import localization_record
from scdmk.datasets.restoring import read_localization
from scdmk.errors import InputError
from scdmk.export.kinds import FileRequest, FileSet
from scdmk.export.seed import Seed
from scdmk.export.writing import Export
from scdmk.io.netcdf import read_record, write_record
from scdmk.states.bloch import BlochStates
from scdmk.states.irreducible import SymmetricStates
from scdmk.wannierize.option_values import as_path

if TYPE_CHECKING:
    from xarray import Dataset


def write_files(
    states: BlochStates,
    localized: "Dataset",
    seed: str | os.PathLike[str],
    *,
    files: str | Sequence[str] | None = None,
    fold_replicas: bool = False,
    overlaps: str | os.PathLike[str] | None = None,
) -> list[Path]:
    """The files of `scdmk localize`, for the result of `localize` on these states; and their paths.

    A 1D or 2D crystal is put in a 3D cell. `overlaps` is the .mmn file, if `localize` had one.
    """
    require_states(states)
    record = as_columns("localized", localized)
    mmn = None if overlaps is None else as_path("overlaps", overlaps)
    request = FileRequest.from_options(files, fold_replicas)
    target = Seed(str(as_path("seed", seed)), None, mmn)

    result = read_localization(states, record, mmn)
    content = localization_record(result, LABORATORY)
    content.attrs["parameters"] = json.dumps({"selection": result.selection})
    has_overlaps = result.overlaps is not None
    file_set = FileSet(
        request, target, result.states, len(result.centres), result.neighbours, has_overlaps
    )
    warn_of([*file_set.unused_options(), *Export(result, content, file_set).write()])
    return target.written


def save(result: "Dataset | BlochStates", path: str | os.PathLike[str]) -> None:
    """Any result, or the states of a model, as a NetCDF file that `load` and xarray open."""
    target = as_path("path", path)
    if isinstance(result, SymmetricStates):
        record = model_states.states_record(result)
    elif isinstance(result, BlochStates):
        raise InputError(
            "these states stay in the files or arrays that they came from; pickle them"
        )
    else:
        record = as_record("result", result, "localize, or any other")
    record.attrs.setdefault("parameters", "{}")
    write_record(target, record)


def load(path: str | os.PathLike[str]) -> Any:
    """What `save`, a study or the command wrote: a dataset with complex values, or states."""
    if not (source := as_path("path", path)).is_file():
        raise InputError(f"{source}: there is no such file; check the path")
    record = read_record(source, without=("psi",))
    return model_states.read_states(source) if "unfolding_source" in record else record.to_xarray()
