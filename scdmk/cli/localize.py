"""`scdmk localize`: from a DFT run to Wannier90's files."""

import json
import shlex
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import click

from scdmk.cli.answers import print_next_steps, print_notes
from scdmk.cli.arguments import Sectioned, file_options, option, take_file_request
from scdmk.cli.dry_run import plan_in_words, plan_summary
from scdmk.cli.options import PATH
from scdmk.cli.progress import showing_progress
from scdmk.core.arrays import Array
from scdmk.core.deferred import defer_import
from scdmk.core.lattice import Atoms
from scdmk.core.options import flag_of
from scdmk.core.units import LABORATORY
from scdmk.core.words import printable
from scdmk.export.kinds import FileRequest, FileSet, suits_pw2wannier90
from scdmk.export.manifest import Identity
from scdmk.export.programs.kcw import EMPTY, Kcw
from scdmk.export.seed import Seed
from scdmk.export.writing import next_steps, write_seeds
from scdmk.io.files import FileError, blaming
from scdmk.io.wannier90.mmn import count_bands
from scdmk.io.wannier90.projections import orbitals_file
from scdmk.overlaps.neighbours import find_neighbours
from scdmk.result.channels import Channels
from scdmk.result.model import WannierModel
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.notes import notes_on_lacks
from scdmk.wannierize.plan import OverlapKind, Plan
from scdmk.wannierize.record import run_plan
from scdmk.wannierize.report import report, summary
from scdmk.wannierize.request import Offered, Request, Topic, default_of, options_offered
from scdmk.wannierize.run import WholeRun
from scdmk.wannierize.small_models import AtTheLevel
from scdmk.wannierize.unused import unused_options
from scdmk.wannierize.windows import LACKS_BANDS

_PAW = "The run's POTCAR, or the folder of ABINIT's PAW-XML files. By default beside the run."


def _request_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """A flag for each option of a `Request`."""
    for name, declared in reversed(options_offered(Offered.COMMAND).items()):
        default = default_of(name, LABORATORY)
        command = option(
            declared.topic,
            f"{flag_of(name)} {declared.placeholder}",
            declared.with_choices(LABORATORY),
            default=default,
            show_default=bool(default),
        )(command)
    return command


@click.command(cls=Sectioned)
@click.argument("source", type=PATH, metavar="INPUT")
@option(Topic.MAIN, "--out SEED", "The seed name of the files written.", required=True)
@option(
    Topic.ORBITALS, "--spin up|down", "One spin channel. By default both, as SEED_up and SEED_down."
)
@_request_options
@option(Topic.FILES, "--paw PATH", _PAW, type=PATH)
@option(Topic.MAIN, "--plot", "Draw the orbitals and bands; write cube and XSF files.")
@option(Topic.MAIN, "--dry-run", "Print the plan, and write nothing.")
@file_options
def localize(
    source: Path,
    out: str,
    spin: str | None,
    paw: Path | None,
    dry_run: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Make Wannier functions from a DFT run, and write Wannier90's files.

    INPUT is a .save folder, a WFK.nc file, a WAVECAR, or a .win file. Beside that lie UNK
    files, or else the .mmn, .amn and .eig files.
    """
    for package in "ase.dft", "ase.build":  # band paths need none of the SciPy that they import
        defer_import(package)
    file_request = take_file_request(options)
    context = click.get_current_context()
    typed = {
        name: value
        for name, value in options.items()
        if context.get_parameter_source(name) is not click.core.ParameterSource.DEFAULT
    }
    request = Request.from_options(typed, LABORATORY, flag_of)
    inputs = [source, request.check, orbitals_file(request.orbitals)]
    with showing_progress(plain_too=not as_json):
        run = WholeRun.read(source, spin, paw)
        suffixes = ("_up", "_down") if len(run.channels) == 2 else ("",)
        seeds = [Seed(out, inputs, request.overlaps, suffix) for suffix in suffixes]
        with blaming(source):
            file_request.require_spins(len(seeds))
            jobs = []
            for states, plan, seed in zip(run.channels, run.plans(request), seeds, strict=True):
                jobs.append(job := _Job(states, plan, seed, file_request))
                if file_request.program is Kcw and (empty := run.empty_plan(states, plan)):
                    empty_seed = Seed(seed.name + EMPTY, inputs, None)
                    job.empty_set = _Job(states, empty, empty_seed, file_request)
        # Whoever lacks bands may want to stop here, and not wait for a poor result.
        lacking = [note for job in jobs for note in job.plan.notes if LACKS_BANDS in note]
        said = [] if dry_run or as_json else list(dict.fromkeys(lacking))
        print_notes(said)
        if dry_run:
            for job in jobs:
                job.foretell()
        else:  # nothing is written until every part has succeeded
            for job in [*jobs, *(job.empty_set for job in jobs if job.empty_set)]:
                _ = job.model
            _finish(jobs)

    has_moments = len(jobs) == 2 and not dry_run
    moments = Channels.of([job.model for job in jobs]).moments if has_moments else None
    steps = None if dry_run else next_steps([(job.model, job.files) for job in jobs])
    if as_json:
        print(json.dumps(_json_object(jobs, moments) | ({"next": steps} if steps else {})))
        return
    for job in jobs:
        if len(jobs) == 2:
            print(f"Spin {job.states.origin.spin}")
        job.show(dry_run, said)
        if len(jobs) == 2:
            print()
    if moments is not None and (atoms := run.channels[0].atoms):
        print(_moments_table(atoms, moments))
    print_next_steps(steps)


def _json_object(jobs: list["_Job"], moments: Array | None) -> dict[str, Any]:
    if len(jobs) == 1:
        return jobs[0].as_object()
    up, down = (job.as_object() for job in jobs)
    return {"up": up, "down": down, "moments": None if moments is None else moments.tolist()}


class _Job:
    """One spin channel, on its way from a plan to the files of a seed."""

    def __init__(self, states: BlochStates, plan: Plan, seed: Seed, request: FileRequest) -> None:
        # A file that stays under the seed must have just the bands that Wannier90 will be told of.
        path, used = plan.request.overlaps, plan.states
        if path and seed.keeps_mmn and count_bands(path) != used.n_bands:
            raise FileError(path, "it has other bands than are in use; choose another --out")
        given, is_exact = plan.given_overlaps, plan.overlaps is OverlapKind.EXACT
        neighbours = given.neighbours if given else find_neighbours(used.lattice, used.kmesh)
        self.states, self.plan = states, plan
        self.files = FileSet(request, seed, used, plan.num_wann, neighbours, is_exact)
        self.empty_set: _Job | None = None

    @cached_property
    def model(self) -> WannierModel:
        return run_plan(self.plan)

    def foretell(self) -> None:
        plan = self.plan
        near = None if plan.request.empty_bands else AtTheLevel.of(self.states)
        notes = [*unused_options(plan), *plan.notes]
        self.conclude(plan_summary(plan, near), plan_in_words(plan, near), notes)
        if self.empty_set:
            self.empty_set.foretell()

    def conclude(self, numbers: dict[str, Any], text: str, notes: list[str]) -> None:
        files = self.files
        lacks = notes_on_lacks(self.plan, _way_to_overlaps(self.plan.states, files.seed))
        self.numbers, self.text, self.paths = numbers, text, list(map(str, files.paths))
        self.notes = [*files.seed.notes, *files.notes(flag_of), *notes, *lacks]

    def as_object(self) -> dict[str, Any]:
        own = self.numbers | {"files": self.paths, "notes": self.notes}
        return own if self.empty_set is None else own | {"empty": self.empty_set.as_object()}

    def show(self, dry_run: bool, said: Sequence[str] = ()) -> None:
        print(self.text)
        print("Would write" if dry_run else "Wrote", *map(shlex.quote, self.paths), flush=True)
        print_notes(note for note in self.notes if note not in said)
        if self.empty_set is not None:
            print("\nThe empty bands")
            self.empty_set.show(dry_run)


def _finish(jobs: list[_Job]) -> None:
    for job in jobs:
        if job.empty_set:  # first, since the inputs of kcw.x count its orbitals
            _finish([job.empty_set])
    seeds = [(job.model, job.files, Identity.of(job.states, job.model)) for job in jobs]
    for job, written in zip(jobs, write_seeds(seeds), strict=True):
        job.conclude(summary(job.model), report(job.model), [*job.model.warnings, *written])


def _way_to_overlaps(states: BlochStates, seed: Seed) -> str:
    if states.origin.unfolded and not states.origin.never_augmented:
        return "unfold the run with open_grid.x, and localize its folder"
    if not suits_pw2wannier90(states):
        own_data = "give the run's POTCAR or PAW-XML files with --paw; or "
        return own_data * states.origin.never_augmented + (
            "have the DFT program write its .mmn file, and repeat this command with --overlaps "
            "FILE.mmn"
        )
    name = shlex.quote(Path(seed.name).name)
    return (
        "in the folder of the output, run\n"
        f"  wannier90.x -pp {name} && pw2wannier90.x -in {name}.pw2wan\n"
        f"and repeat this command with --overlaps {shlex.quote(str(seed.path('.mmn')))}"
    )


def _moments_table(atoms: Atoms, moments: Array) -> str:
    lines = ["Magnetic moments in the orbitals (μB)"]
    for atom, symbol in enumerate(atoms.symbols):
        name = f"{printable(symbol)} #{atom + 1}"
        lines.append(f"  {name:<10} {round(moments[atom], 3) + 0:7.3f}")
    return "\n".join([*lines, f"  {'total':<10} {round(moments.sum(), 3) + 0:7.3f}"])
