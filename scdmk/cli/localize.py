"""`scdmk localize`: from a DFT run to Wannier90's files."""

import json
import os
import shlex
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from scdmk.cli.answers import print_next_steps, print_notes
from scdmk.cli.dry_run import plan_in_words, plan_summary
from scdmk.cli.progress import showing_progress
from scdmk.core.arrays import Array
from scdmk.core.units import LABORATORY
from scdmk.datasets.records import localization_record
from scdmk.datasets.report import printable, report, summary
from scdmk.errors import collected_notes
from scdmk.export.content import Content
from scdmk.export.kinds import FileRequest, FileSet, suits_pw2wannier90
from scdmk.export.manifest import Identity
from scdmk.export.programs.kcw import EMPTY, Kcw
from scdmk.export.seed import Seed
from scdmk.export.writing import Export, next_steps
from scdmk.io.dft.sources import read_band_run, read_channels
from scdmk.io.files import FileError, blaming
from scdmk.io.wannier90.mmn import given_overlaps, read_mmn
from scdmk.io.wannier90.projections import orbitals_file, with_projections_block
from scdmk.overlaps.matrices import Overlaps
from scdmk.overlaps.neighbours import find_neighbours
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.notes import notes_on
from scdmk.wannierize.pipeline import run_plan
from scdmk.wannierize.plan import OverlapKind, Plan
from scdmk.wannierize.planning import plan_for_empty_bands
from scdmk.wannierize.request import OPTIONS, Request, flag_of
from scdmk.wannierize.result import Localization
from scdmk.wannierize.spins import atomic_moments, make_plans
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
    inputs = [source, check, orbitals_file(request)]
    with showing_progress(plain_too=not as_json):
        with collected_notes() as notes:
            channels = read_channels(source, spin)
        suffixes = ("_up", "_down") if len(channels) == 2 else ("",)
        seeds = [Seed(out, inputs, request.overlaps, suffix) for suffix in suffixes]
        band_runs = [None if check is None else read_band_run(check, one) for one in channels]
        request = with_projections_block(request)
        with blaming(source):
            file_request.require_spins(len(channels))
            plans = make_plans(channels, request)
            jobs = [
                _Job(source, *parts, file_request, notes)
                for parts in zip(channels, plans, seeds, band_runs, strict=True)
            ]
            for job in jobs:
                job.add_empty_set(inputs)
        # Nothing is written until every part has succeeded.
        if not dry_run:
            for job in [*jobs, *(job.empty_set for job in jobs if job.empty_set)]:
                _ = job.content
        outcomes = [job.foretell() if dry_run else job.finish() for job in jobs]

    has_moments = len(jobs) == 2 and not dry_run
    moments = atomic_moments(*(job.result for job in jobs)) if has_moments else None
    steps = None if dry_run else next_steps([(job.content, job.files) for job in jobs])
    if as_json:
        print(json.dumps(_json_object(outcomes, moments) | ({"next": steps} if steps else {})))
        return
    for states, outcome in zip(channels, outcomes, strict=True):
        if len(channels) == 2:
            print(f"Spin {states.origin.spin}")
        _print(outcome, dry_run)
        if len(channels) == 2:
            print()
    if moments is not None:
        print(_moments_table(channels[0], moments))
    print_next_steps(steps)


@dataclass(frozen=True)
class _Outcome:
    numbers: dict[str, Any]
    text: str
    files: list[str]
    notes: list[str]
    empty_set: "_Outcome | None" = None

    def as_object(self) -> dict[str, Any]:
        own = self.numbers | {"files": self.files, "notes": self.notes}
        return own if self.empty_set is None else own | {"empty": self.empty_set.as_object()}


def _print(outcome: _Outcome, dry_run: bool) -> None:
    print(outcome.text)
    print("Would write" if dry_run else "Wrote", *map(shlex.quote, outcome.files), flush=True)
    print_notes(outcome.notes)
    if outcome.empty_set is not None:
        print("\nThe empty bands")
        _print(outcome.empty_set, dry_run)


def _json_object(outcomes: list[_Outcome], moments: Array | None) -> dict[str, Any]:
    objects = [outcome.as_object() for outcome in outcomes]
    if len(objects) == 1:
        return objects[0]
    up, down = objects
    return {"up": up, "down": down, "moments": None if moments is None else moments.tolist()}


class _Job:
    """One spin channel, on its way from a plan to the files of a seed."""

    def __init__(
        self,
        source: Path,
        states: BlochStates,
        plan: Plan,
        seed: Seed,
        band_run: tuple[Array, Array] | None,
        file_request: FileRequest,
        notes: list[str],
    ) -> None:
        self.source = source
        self.states = states
        self.plan = plan
        self.band_run = band_run
        self.overlaps = _overlaps_from_file(plan, seed)
        self.files = _file_set(plan, self.overlaps, file_request, seed)
        self.notes = [*notes, *seed.notes, *self.files.notes(flag_of)]
        self.empty_set: _Job | None = None

    def add_empty_set(self, inputs: list[Path | None]) -> None:
        """For kcw.x, if the bands were left to us."""
        states, request = self.states, self.plan.request
        if self.files.request.program is not Kcw or request.given - {"minimize", "selection"}:
            return
        if self.plan.states.n_bands == states.occupied != len(states.available_bands):
            plan = plan_for_empty_bands(states, request.minimize)
            seed = Seed(self.files.seed.name + EMPTY, inputs, None)
            self.empty_set = _Job(self.source, states, plan, seed, None, self.files.request, [])

    @cached_property
    def result(self) -> Localization:
        return replace(run_plan(self.plan, self.overlaps), band_run=self.band_run)

    def foretell(self) -> _Outcome:
        plan = self.plan
        notes = [*unused_options(plan, flag_of), *plan.notes]
        outcome = self._outcome(plan_summary(plan), plan_in_words(plan), notes)
        return replace(outcome, empty_set=self.empty_set.foretell() if self.empty_set else None)

    @cached_property
    def content(self) -> Content:
        notes = notes_on(self.plan, self.result, flag_of)
        record = localization_record(self.result, LABORATORY)
        spin = self.states.origin.spin
        record.attrs["parameters"] = _parameters(self.source, spin, self.plan.request)
        record.attrs["notes"] = json.dumps(notes)
        record.attrs["source_path"] = os.fsencode(self.source.absolute()).decode(errors="replace")
        return Content.of(self.result, record)

    def finish(self) -> _Outcome:
        # It comes first, since the inputs of kcw.x count its orbitals.
        empty_set = self.empty_set.finish() if self.empty_set else None
        record = self.content.record
        notes = json.loads(record.attrs["notes"])
        notes += Export(self.content, self.files).write(Identity.of(self.states, self.content))
        return replace(self._outcome(summary(record), report(record), notes), empty_set=empty_set)

    def _outcome(self, numbers: dict[str, Any], text: str, notes: list[str]) -> _Outcome:
        missing = _what_is_missing(self.plan, self.source, self.files.seed)
        paths = list(map(str, self.files.paths))
        return _Outcome(numbers, text, paths, [*self.notes, *notes, *missing])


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
            effect = (
                "there are no overlaps, centres or spreads, and auto tries only one rule. To get "
                "them"
            )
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


def _moments_table(states: BlochStates, moments: Array) -> str:
    assert states.atoms is not None
    lines = ["Magnetic moments in the orbitals (μB)"]
    for atom, symbol in enumerate(states.atoms.symbols):
        name = f"{printable(symbol)} #{atom + 1}"
        lines.append(f"  {name:<10} {round(moments[atom], 3) + 0:7.3f}")
    return "\n".join([*lines, f"  {'total':<10} {round(moments.sum(), 3) + 0:7.3f}"])
