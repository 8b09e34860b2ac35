"""`scdmk export`: from a stored result to the files of another program."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from scdmk.cli.answers import answer, print_next_steps, working
from scdmk.core.labelled import Record
from scdmk.datasets.absent_states import components_of, spin_of
from scdmk.datasets.interpolated.stored import open_results
from scdmk.datasets.model_states import read_states
from scdmk.datasets.restoring import read_localization, read_result
from scdmk.datasets.runs import is_model_file
from scdmk.errors import InputError
from scdmk.export.content import Content
from scdmk.export.kinds import NEED_OVERLAPS, VOLUMES, FileRequest, FileSet
from scdmk.export.manifest import Identity
from scdmk.export.seed import Seed
from scdmk.export.writing import Export, next_steps
from scdmk.io.dft.sources import read_source
from scdmk.io.files import FileError, naming
from scdmk.overlaps.neighbours import find_neighbours
from scdmk.wannierize.request import flag_of


def export_files(
    results: Sequence[Path],
    out: str | None,
    request: FileRequest,
    *,
    run: Path | None,
    overlaps: Path | None,
    as_json: bool,
) -> None:
    if request.is_default:
        raise InputError("say what to write, with --for PROGRAM or --files LIST")
    if len(results) > 2 or (len(results) == 2 and overlaps):
        raise InputError("give one result; or those of spin up and spin down, without --overlaps")
    with working(as_json) as notes:
        with_overlaps = bool(request.kinds & {"win", *NEED_OVERLAPS})
        records = [read_result(path, with_overlaps) for path in results]
        with naming(" and ".join(map(str, results))):
            request.require_spins(len(results))
            if len(results) == 2:
                open_results(records)  # which refuses any other pair
        parts = []
        for path, record in zip(results, records, strict=True):
            suffix = f"_{spin_of(record)}" if len(results) == 2 and out is not None else ""
            name = str(path.with_suffix("")) if out is None else out
            with naming(path):
                parts.append(_prepared(path, record, name, suffix, request, run, overlaps))
        for content, files, identity in parts:
            notes += [
                *files.seed.notes,
                *files.notes(flag_of),
                *Export(content, files).write(identity),
            ]
        steps = next_steps([(content, files) for content, files, _ in parts])
    paths = [str(path) for _, files, _ in parts for path in files.paths]
    answer({"files": paths, "next": steps}, [f"Wrote {shlex.join(paths)}"], notes, as_json)
    if not as_json:
        print_next_steps(steps)


def _prepared(
    path: Path,
    record: Record,
    name: str,
    suffix: str,
    request: FileRequest,
    run: Path | None,
    overlaps: Path | None,
) -> tuple[Content, FileSet, Identity]:
    content = Content.stored(record)
    source, given_run = content.states, run
    if run or overlaps or _needs_states(record, request):
        run = run or _find_run(path, record)
        source = read_states(run) if is_model_file(run) else read_source(run, spin_of(record))
        try:
            result = read_localization(source, record, overlaps)
        except FileError:
            raise
        except InputError as error:
            cure = "" if given_run else ", or give the result's own run with --run"
            raise InputError(f"in {run}, {error}{cure}") from None
        if result.overlaps is None:  # the result may know more, from a .mmn file
            content = replace(content, states=result.states, unitary=result.unitary)
        else:
            content = Content.of(result, record)
    seed = Seed(name, [run], overlaps, suffix, result=path)
    states, exact = content.states, content.exact_overlaps
    neighbours = exact.neighbours if exact else find_neighbours(states.lattice, states.kmesh)
    files = FileSet(
        request, seed, states, len(content.centres), neighbours, exact is not None, has_result=True
    )
    return content, files, seed.identity_of_result() or Identity.of(source, content)


def _needs_states(record: Record, request: FileRequest) -> bool:
    kinds = request.kinds
    return bool(
        (request.program is not None and request.program.needs_run)
        or kinds & set(VOLUMES)
        or ("spn" in kinds and components_of(record) == 2)
        or (kinds & set(NEED_OVERLAPS) and "overlap" not in record)
    )


def _find_run(path: Path, record: Record) -> Path:
    """Where it was; or, if both have moved, in its old place beside the result."""
    typed = json.loads(record.attrs.get("parameters", "{}")).get("source")
    known = [Path(one) for one in (record.attrs.get("source_path"), typed) if one]
    beside = [path.parent / one for given in known[-1:] for one in (given, given.name)]
    for place in (*known, *beside):
        if place.exists():
            return place
    where = f"the run is no longer at {known[0]}" if known else "the result does not name its run"
    raise InputError(f"these files need the wavefunctions, and {where}; give it with --run")
