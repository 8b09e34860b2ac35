"""Results to files, and back."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scdmk.api.arguments import as_columns, as_record, require_states
from scdmk.core.labelled import Record
from scdmk.core.options import as_path
from scdmk.errors import InputError, warn
from scdmk.export.gauge import with_states
from scdmk.export.kinds import FileRequest, FileSet
from scdmk.export.manifest import Identity
from scdmk.export.seed import Seed
from scdmk.export.writing import write_seeds
from scdmk.io import model_states
from scdmk.io.netcdf import read_record, save_record
from scdmk.result.model import WannierModel
from scdmk.states.bloch import BlochStates
from scdmk.states.irreducible import SymmetricStates
from scdmk.states.sites import SiteStates

if TYPE_CHECKING:
    from xarray import Dataset


def write_files(
    states: BlochStates,
    localized: "Dataset | WannierModel",
    seed: str | os.PathLike[str],
    *,
    files: str | Sequence[str] | None = None,
    fold_replicas: bool = False,
    overlaps: str | os.PathLike[str] | None = None,
    wannier90_version: int | None = None,
    program: str | None = None,
) -> list[Path]:
    """The files of `scdmk localize`, for the result of `localize` on these states; and their paths.

    A 1D or 2D crystal is put in a 3D cell. `overlaps` is the .mmn file, if `localize` had one.
    `wannier90_version`, 3 by default or 4, matters only for a mesh that needs SEED.kshell.
    `program` is that of `--for`.
    """
    require_states(states)
    record = as_columns("localized", localized)
    mmn = None if overlaps is None else as_path("overlaps", overlaps)
    request = FileRequest.from_options(
        files, fold_replicas, wannier90_version=wannier90_version, program=program
    )
    target = Seed(str(as_path("seed", seed)), [states.origin.path], mmn)

    model = with_states(Record(attrs={"parameters": "{}"}) | record, states, mmn)
    file_set = FileSet.of(model, request, target)
    warn(*target.notes, *file_set.notes())
    (notes,) = write_seeds([(model, file_set, Identity.of(states, model))])
    warn(*notes, *model._trust.doubts)
    return file_set.paths


def save(result: "Dataset | WannierModel | BlochStates", path: str | os.PathLike[str]) -> None:
    """Any result, or the states of a model, as a NetCDF file that `load` and xarray open.

    It replaces a result that `save` wrote. Any other file of that name is moved aside, with a
    warning.
    """
    target = as_path("path", path)
    if isinstance(result, SymmetricStates | SiteStates):
        return save_record(target, model_states.states_record(result))
    if isinstance(result, BlochStates):
        raise InputError(
            "these states stay in the files or arrays that they came from; pickle them"
        )
    save_record(target, as_record("result", result, "localize, or any other"))


def load(path: str | os.PathLike[str]) -> Any:
    """What `save`, a study or the command wrote: a dataset with complex values, or states."""
    if not (source := as_path("path", path)).is_file():
        raise InputError(f"{source}: there is no such file; check the path")
    record = read_record(source, without=("psi",))
    return (
        model_states.read_states(source)
        if model_states.holds_states(record)
        else record.to_xarray()
    )
