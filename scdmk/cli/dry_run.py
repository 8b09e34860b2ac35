"""What `scdmk localize --dry-run` prints: the plan, in plain words."""

import shlex
import textwrap
from dataclasses import asdict
from typing import Any

from scdmk.core.arrays import times
from scdmk.core.tuning import LARGE_CELL
from scdmk.core.units import EV_PER_HARTREE, LABORATORY
from scdmk.core.window import Window
from scdmk.core.words import printable
from scdmk.io.crystal import crystal_record
from scdmk.projections.names import labels_of
from scdmk.scdm.selection import PROJECTIONS
from scdmk.states.bands import describe_bands
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.plan import OverlapKind, Plan, Route, Step
from scdmk.wannierize.report import local_axes, taken_in_words
from scdmk.wannierize.small_models import AtTheLevel

_WIDTH = 100
_HEADING_WIDTH = 10
_RULES = {
    "auto": "Select columns by the rules gamma and volume, and keep those with the least spread",
    "sampled": "Select columns among points that are drawn from the density",
    "atomic": "Project the states on these orbitals",
    PROJECTIONS: "Select no columns, but take the projections of the .amn file",
}
_LATER_STEPS = {
    Step.SYMMETRIZE: "Average the gauge over the crystal's symmetry.",
    Step.REFINE: "Refine: disentangle and localize in one step, and shorten the hoppings.",
    Step.MINIMIZE: "Minimise the spread within the subspace.",
    Step.MINIMIZE_ON_ATOMS: "Minimise the spread about the atoms, and keep the symmetry.",
}
_OVERLAPS = {
    OverlapKind.EXACT: "computed from the states",
    OverlapKind.UNAUGMENTED: "computed without the augmentation, so spreads are approximate",
    OverlapKind.NONE: "not known, so there are no spreads",
}


def plan_summary(plan: Plan, near: AtTheLevel | None) -> dict[str, Any]:
    """For JSON; eV."""
    states, windows = plan.states, plan.windows
    bands, weight = plan.taken or (None, None)
    pieces = near and [one for shell in near.shells for one in (shell, *near.parts[shell])]
    return {
        "route": plan.route.value,
        "steps": [step.value for step in plan.steps],
        "image_of_spin_up": plan.mirror is not None,  # which then takes those steps for both
        "bands": (states.bands + 1).tolist(),
        "num_wann": plan.num_wann,
        "selection": plan.selection,
        "labels": list(labels_of(states, plan.shells)) if plan.shells else None,
        "window": _ends(plan, windows.exact) if windows else None,
        "bands_taken": None if bands is None else (bands + 1).tolist(),
        "weight_on_orbitals": weight,
        "shell_weights": pieces and {one.name: one.weight for one in pieces},
        "small_models": near and [asdict(model) for model in near.models],
    } | crystal_record(states).only("fermi_energy").in_units(LABORATORY).plain("fermi_energy")


def plan_in_words(plan: Plan, near: AtTheLevel | None) -> str:
    steps = [_first_step(plan), *(_LATER_STEPS[step] for step in plan.steps[1:])]
    for index in range(plan.trial.steps_taken if plan.trial else 0):
        steps[index] += " The trial for a semimetal has done this."
    if plan.mirror is not None:
        steps = [
            "Take the image of spin up's orbitals, under an operation that exchanges the spins."
        ]
    parts = {
        "Route": [plan.route.value],
        "Bands": [_bands(plan.states)],
        "Orbitals": [
            _orbitals(plan),
            *local_axes((shell.site.name, shell.axes) for shell in plan.shells),
        ],
        "Taken": [taken_in_words(*plan.taken)] if plan.taken else [],
        "Window": [_window(plan)],
        "Overlaps": [_overlaps(plan)],
        "Steps": [f"{number}. {step}" for number, step in enumerate(steps, 1)],
        "Weights": _weights(near) if near else [],
        "Models": _models(near) if near else [],
    }
    lines = []
    for heading, paragraphs in parts.items():
        for index, paragraph in enumerate(paragraphs):
            start = ("" if index else heading).ljust(_HEADING_WIDTH)
            indent = " " * _HEADING_WIDTH
            lines += textwrap.wrap(
                paragraph, _WIDTH, initial_indent=start, subsequent_indent=indent
            )
    return "\n".join(lines)


def _weights(near: AtTheLevel) -> list[str]:
    lines = [f"of the states {near.window}, at the Fermi level or the gap:"]
    for shell in near.shells:
        parts = [f"{','.join(one.members)} {100 * one.weight:.0f} %" for one in near.parts[shell]]
        split = f" ({'; '.join(parts)})" if parts and near.parts[shell] != [shell] else ""
        lines.append(f"{printable(shell.name)} {100 * shell.weight:.0f} %{split}")
    return lines


def _models(near: AtTheLevel) -> list[str]:
    lines = [
        f"--orbitals {printable(shlex.quote(model.orbitals))} (num_wann {model.num_wann}) holds "
        f"{100 * model.held:.0f} % of those states"
        for model in near.models
    ]
    return lines or ["no small set of atomic orbitals holds those states"]


def _ev(energy: float) -> str:
    return f"{energy * EV_PER_HARTREE:.3f} eV"


def _ends(plan: Plan, window: Window) -> list[float]:
    return (window.ends(plan.states.energies) * EV_PER_HARTREE).tolist()


def _bands(states: BlochStates) -> str:
    words = describe_bands(states.bands)
    if states.spectrum is not None:
        words += f" of {states.spectrum.shape[1]}"
    words += f", on a {times(states.kmesh.shape)} mesh"
    if states.fermi_energy is not None:
        words += f"; the Fermi level is {_ev(states.fermi_energy)}"
    return words


def _orbitals(plan: Plan) -> str:
    if not plan.shells:
        start = (
            "projections" if plan.rule == PROJECTIONS else "selected columns of the density matrix"
        )
        return f"{plan.num_wann}, from {start}"
    return f"{plan.num_wann}: " + ", ".join(map(printable, labels_of(plan.states, plan.shells)))


def _overlaps(plan: Plan) -> str:
    if path := plan.request.overlaps:
        return f"from {path}"
    return "from the .mmn file" if plan.rule == PROJECTIONS else _OVERLAPS[plan.overlaps]


def _window(plan: Plan) -> str:
    windows = plan.windows
    if plan.route is Route.REFINEMENT and windows is not None:
        low, high = _ends(plan, windows.exact)
        whose = "the states" if windows.own is None else "the orbitals' own states"
        return (
            f"{whose} from {low:.3f} to {high:.3f} eV will be exact on the mesh; the frozen "
            f"window reaches {_ev(windows.frozen.high)}"
        )
    if plan.num_wann == plan.states.n_bands:
        return "none is needed: all states of these bands will be exact on the mesh"
    return "none: the weights decide how well each state is kept"


def _first_step(plan: Plan) -> str:
    request = plan.request
    rule = "gamma" if plan.rule == "auto" and plan.overlaps is OverlapKind.NONE else plan.rule
    if plan.rule == "auto" and plan.num_wann >= LARGE_CELL:
        rule = "sampled"
    words = _RULES.get(rule, f"Select columns by the rule {rule}")
    if plan.route is Route.SEARCHED_WEIGHTS:
        tolerance = 1e3 * EV_PER_HARTREE * request.band_tolerance
        words += (
            f", with a search for the {request.weights} weights that keep the states below "
            f"{_ev(plan.keep_below)} within {tolerance:.3g} meV"
        )
    elif len(plan.weights) > 1:
        words += f", with the best of {len(plan.weights)} {plan.weights[0].kind} weights"
    elif plan.weights:
        (weights,) = plan.weights
        words += (
            f", with {weights.kind} weights of mu {_ev(weights.mu)} and sigma {_ev(weights.sigma)}"
        )
    return f"{words}; then orthogonalize."
