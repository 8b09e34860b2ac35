"""Results to files, and back."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from scdmk.api.arguments import as_columns, as_record, require_states, warn_of
from scdmk.core.labelled import Record
from scdmk.core.units import LABORATORY
from scdmk.datasets import model_states
from scdmk.datasets.records import localization_record
from scdmk.datasets.restoring import read_localization
from scdmk.errors import InputError
from scdmk.export.content import Content
from scdmk.export.kinds import FileRequest, FileSet
from scdmk.export.manifest import Identity
from scdmk.export.seed import Seed
from scdmk.export.writing import Export
from scdmk.io.files import FileError, move_aside, replacing
from scdmk.io.netcdf import read_record, saved_variables, write_draft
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

    result = read_localization(states, record, mmn)
    content = Content.of(result, localization_record(result, LABORATORY))
    content.record.attrs["parameters"] = json.dumps({"selection": result.selection})
    has_overlaps = result.overlaps is not None
    file_set = FileSet(
        request, target, result.states, len(result.centres), result.neighbours, has_overlaps
    )
    warn_of([*target.notes, *file_set.notes()])
    warn_of(Export(content, file_set).write(Identity.of(states, content)))
    return file_set.paths


def save(result: "Dataset | BlochStates", path: str | os.PathLike[str]) -> None:
    """Any result, or the states of a model, as a NetCDF file that `load` and xarray open.

    It replaces a result that `save` wrote. Any other file of that name is moved aside, with a
    warning.
    """
    target = as_path("path", path)
    if target.is_dir():
        raise FileError(target, "this is a folder; give the name of a file, such as result.nc")
    if target.is_symlink():
        target = Path(os.path.realpath(target))
    if isinstance(result, SymmetricStates):
        record = model_states.states_record(result)
    elif isinstance(result, BlochStates):
        raise InputError(
            "these states stay in the files or arrays that they came from; pickle them"
        )
    else:
        record = as_record("result", result, "localize, or any other")
    record.attrs.setdefault("parameters", "{}")
    with replacing(target) as draft:
        write_draft(draft, record, by_save=True)
        if target.exists() and not _may_replace(target, record):
            warn_of([move_aside(target, "was not written by scdmk.save for such a result")])


def _may_replace(path: Path, record: Record) -> bool:
    """A model's states are the input of the results that follow, so only states replace them."""
    if not path.stat().st_size:
        return True
    variables = saved_variables(path)
    return variables is not None and ("psi" in record or "psi" not in variables)


def load(path: str | os.PathLike[str]) -> Any:
    """What `save`, a study or the command wrote: a dataset with complex values, or states."""
    if not (source := as_path("path", path)).is_file():
        raise InputError(f"{source}: there is no such file; check the path")
    record = read_record(source, without=("psi",))
    return model_states.read_states(source) if "unfolding_source" in record else record.to_xarray()
