"""From Bloch states to columns and a gauge."""

import inspect
import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from scdmk.api.arguments import PerAxis, require_states, with_options
from scdmk.core.options import as_path
from scdmk.core.units import ATOMIC, LABORATORY
from scdmk.errors import warn
from scdmk.overlaps.topology import warn_of_chern_number
from scdmk.result.columns import columns_record
from scdmk.result.model import WannierModel
from scdmk.states.bands import with_default_bands
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.notes import notes_on_lacks
from scdmk.wannierize.pipeline import first_gauge
from scdmk.wannierize.planning import make_plan
from scdmk.wannierize.record import run_plan
from scdmk.wannierize.request import Offered, Request, default_of, options_offered
from scdmk.wannierize.run import WholeRun
from scdmk.wannierize.unused import unused_options

if TYPE_CHECKING:
    from xarray import Dataset

_OF_STATES = options_offered(Offered.PYTHON)
_OF_RUNS = options_offered(Offered.COMMAND) | _OF_STATES


def select_columns(
    states: BlochStates, selection: str = "supercell", *, supercell: PerAxis | None = None
) -> "Dataset":
    """A `point` for each band of an isolated group: supercell, gamma, volume, auto or atomic."""
    require_states(states)
    request = Request.from_options({"selection": selection, "supercell": supercell}, ATOMIC)
    plan = make_plan(replace(with_default_bands(states), bands_named=True), request)
    warn(*unused_options(plan))
    columns = first_gauge(plan).columns
    warn_of_chern_number(plan.states, plan.num_wann)
    return columns_record(plan.states, columns).to_xarray()


@with_options(_OF_STATES, {name: default_of(name, ATOMIC) for name in _OF_STATES})
def localize(states: BlochStates, selection: str = "auto", **options: Any) -> "Dataset":
    """The whole method: points, `gauge` (k, band, orbital), `centres`, `spreads` and H(R).

    The options and the result are in bohr and hartree. `window` is a pair (low, high), where None
    leaves an end open. `WannierModel` takes the result.
    """
    inspect.signature(localize).bind(states, selection, **options)  # refuses unknown names
    require_states(states)
    request = Request.from_options({"selection": selection, **options}, ATOMIC)
    if request.selection == "auto":  # the default, and so no choice of the user's
        request = replace(request, given=request.given - {"selection"})
    (model,) = _models(WholeRun([states]), request)
    return model._stored.to_xarray()


@with_options(_OF_RUNS, {name: default_of(name, LABORATORY) for name in _OF_RUNS})
def localize_run(
    path: str | os.PathLike[str],
    *,
    spin: str | None = None,
    paw: str | os.PathLike[str] | None = None,
    **options: Any,
) -> tuple[WannierModel, ...]:
    """What the command `scdmk localize` does with a DFT run, with its options and in its units:
    eV, and meV for `band_tolerance`.

    It gives one model; or, for a magnet, those of spin up and spin down with the same orbitals.
    """
    inspect.signature(localize_run).bind(path, **options)
    request = Request.from_options(options, LABORATORY)
    place = None if paw is None else as_path("paw", paw)
    return _models(WholeRun.read(as_path("path", path), spin, place), request)


def _models(run: WholeRun, request: Request) -> tuple[WannierModel, ...]:
    plans = run.plans(request)
    models = tuple(map(run_plan, plans))
    warn(*(note for model in models for note in model.warnings))
    warn(*notes_on_lacks(plans[0], "give the DFT program's .mmn file as `overlaps`"))
    return models
