"""`scdmk localize`: from a DFT run to Wannier90's files."""

import json
import shlex
import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from scdmk.cli.dry_run import plan_in_words, plan_summary
from scdmk.cli.progress import showing_progress
from scdmk.cli.report import summary, table
from scdmk.core.units import LABORATORY
from scdmk.datasets.records import localization_record
from scdmk.errors import WARNING, collected_notes
from scdmk.export.kinds import FileRequest, FileSet, suits_pw2wannier90
from scdmk.export.seed import Seed
from scdmk.export.writing import Export
from scdmk.io.dft.sources import read_band_run, read_source
from scdmk.io.files import FileError, blaming
from scdmk.io.wannier90.mmn import given_overlaps, read_mmn
from scdmk.overlaps.matrices import Overlaps
from scdmk.overlaps.neighbours import find_neighbours
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.notes import notes_on
from scdmk.wannierize.pipeline import run_plan
from scdmk.wannierize.plan import OverlapKind, Plan
from scdmk.wannierize.planning import make_plan
from scdmk.wannierize.request import OPTIONS, Request, flag_of
from scdmk.wannierize.unused import unused_options


def localize_files(
    source: Path,
    out: str,
    request: Request,
    file_request: FileRequest,
    *,
    spin: str | None,
    check: Path | None,
    dry_run: bool,
    as_json: bool,
) -> None:
    seed = Seed(out, [source, check], request.overlaps)
    with showing_progress(plain_too=not as_json):
        with collected_notes() as notes:
            states = read_source(source, spin)
        band_run = None if check is None else read_band_run(check, states)
        with blaming(source):
            plan = make_plan(states, request)
        overlaps = _overlaps_from_file(plan, seed)
        files = _file_set(plan, overlaps, file_request, seed)
        notes += [*seed.notes, *files.notes(flag_of)]
        if dry_run:
            notes += [*unused_options(plan, flag_of), *plan.notes]
            numbers, text = plan_summary(plan), plan_in_words(plan)
        else:
            result = replace(run_plan(plan, overlaps), band_run=band_run)
            notes += notes_on(plan, result, flag_of)
            record = localization_record(result, LABORATORY)
            record.attrs["parameters"] = _parameters(source, spin, request)
            notes += Export(result, record, files).write(states)
            numbers, text = summary(record), table(result, record)
        notes += _what_is_missing(plan, source, seed)

    paths = list(map(str, files.paths))
    if as_json:
        print(json.dumps(numbers | {"files": paths, "notes": notes}))
        return
    print(text)
    print("Would write" if dry_run else "Wrote", *map(shlex.quote, paths), flush=True)
    for note in notes:
        print(note if note.startswith(WARNING) else f"note: {note}", file=sys.stderr)


def _overlaps_from_file(plan: Plan, seed: Seed) -> Overlaps | None:
    """A file that stays under the seed must have just the bands that Wannier90 will be told of."""
    path = plan.request.overlaps
    if path and seed.keeps_mmn and read_mmn(path)[1].shape[1] != plan.states.n_bands:
        raise FileError(path, "it has other bands than are in use; choose another --out")
    return given_overlaps(plan)


def _file_set(plan: Plan, overlaps: Overlaps | None, request: FileRequest, seed: Seed) -> FileSet:
    states = plan.states
    neighbours = overlaps.neighbours if overlaps else find_neighbours(states.lattice, states.kmesh)
    has_overlaps = plan.overlaps is OverlapKind.EXACT
    return FileSet(request, seed, states, plan.num_wann, neighbours, has_overlaps)


def _parameters(source: Path, spin: str | None, request: Request) -> str:
    options = {name: getattr(request, name) for name in OPTIONS}
    settings = {"source": source, "spin": spin, "minimize": request.minimize}
    return json.dumps(settings | {"recipe_in_hartree": options}, default=str)


def _what_is_missing(plan: Plan, source: Path, seed: Seed) -> Iterator[str]:
    states = plan.states
    if plan.overlaps is not OverlapKind.EXACT:
        effect = "the centres and spreads are approximate. To get exact ones"
        if plan.overlaps is OverlapKind.NONE:
            effect = "there are no overlaps, centres or spreads, and auto means gamma. To get them"
        yield f"{states.origin.why_inexact}. So {effect}, {_way_to_overlaps(states, seed)}"
    if states.energies is None:
        yield (
            "there are no energies, so there is no H(R), and no check that the bands are "
            f"isolated; put them in {source.with_suffix('.eig')}"
        )


def _way_to_overlaps(states: BlochStates, seed: Seed) -> str:
    if states.origin.unfolded and not states.origin.never_augmented:
        return "unfold the run with open_grid.x, and localize its folder"
    if not suits_pw2wannier90(states):
        return (
            "have the DFT program write its .mmn file, and repeat this command with --overlaps "
            "FILE.mmn"
        )
    name = shlex.quote(Path(seed.name).name)
    return (
        "in the folder of the output, run\n"
        f"  wannier90.x -pp {name} && pw2wannier90.x -in {name}.pw2wan\n"
        f"and repeat this command with --overlaps {shlex.quote(str(seed.path('.mmn')))}"
    )
