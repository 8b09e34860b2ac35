"""From Bloch states to columns and a gauge."""

import inspect
import textwrap
from collections.abc import Callable
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any, TypeVar

from scdmk.api.arguments import PerAxis, require_states, warn_of
from scdmk.core.units import ATOMIC
from scdmk.datasets.records import columns_record, localization_record
from scdmk.io.wannier90.mmn import given_overlaps
from scdmk.io.wannier90.projections import with_projections_block
from scdmk.states.bands import with_default_bands
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.notes import notes_on
from scdmk.wannierize.pipeline import first_gauge, run_plan
from scdmk.wannierize.planning import make_plan
from scdmk.wannierize.request import Offered, Request, default_of, options_offered
from scdmk.wannierize.unused import unused_options

if TYPE_CHECKING:
    from xarray import Dataset


Function = TypeVar("Function", bound=Callable[..., Any])


def select_columns(
    states: BlochStates, selection: str = "supercell", *, supercell: PerAxis | None = None
) -> "Dataset":
    """A `point` for each band of an isolated group: supercell, gamma, volume, auto or atomic."""
    require_states(states)
    request = Request.from_options({"selection": selection, "supercell": supercell}, ATOMIC)
    plan = make_plan(replace(with_default_bands(states), bands_named=True), request)
    warn_of(unused_options(plan))
    return columns_record(plan.states, first_gauge(plan).columns, ATOMIC).to_xarray()


def _with_options(function: Function) -> Function:
    """Spells out `**options` in its signature and its help, from their declarations."""
    signature = inspect.signature(function)
    *named, _ = signature.parameters.values()
    types = {entry.name: entry.type for entry in fields(Request)}
    lines = []
    for name, option in options_offered(Offered.PYTHON).items():
        if name not in signature.parameters:
            kind = inspect.Parameter.KEYWORD_ONLY
            default = default_of(name, ATOMIC)
            named.append(inspect.Parameter(name, kind, default=default, annotation=types[name]))
        choices = f" One of {', '.join(option.choices)}." if option.choices else ""
        text = f"{name}: {option.described(ATOMIC)}{choices}"
        lines.append(textwrap.fill(text, 96, subsequent_indent="    "))
    function.__doc__ = "\n".join([inspect.getdoc(function) or "", "", *lines])
    vars(function)["__signature__"] = signature.replace(parameters=named)
    return function


@_with_options
def localize(states: BlochStates, selection: str = "auto", **options: Any) -> "Dataset":
    """The whole method: points, `gauge` (k, band, orbital), `centres`, `spreads` and H(R).

    It gives the result of the command `scdmk localize`, in bohr and hartree. `window` is a pair
    (low, high), where None leaves an end open.
    """
    inspect.signature(localize).bind(states, selection, **options)  # refuses unknown names
    require_states(states)
    request = Request.from_options({"selection": selection, **options}, ATOMIC)
    plan = make_plan(states, with_projections_block(request))
    result = run_plan(plan, given_overlaps(plan))
    warn_of(notes_on(plan, result))
    return localization_record(result, ATOMIC).to_xarray()
