"""What a user must hear about a result, lest it look right when it is not."""

from collections.abc import Iterator

import numpy as np

from scdmk.core.kmesh import describe_k
from scdmk.core.tolerances import LEAST_GAP
from scdmk.core.tuning import ASYMMETRIC, LARGE_ERROR, POOR_CONDITION
from scdmk.core.units import EV_PER_HARTREE, MEV_PER_HARTREE
from scdmk.core.words import in_mev
from scdmk.errors import WARNING
from scdmk.io.wannier90.names import seed_of
from scdmk.overlaps.topology import (
    VORTEX_TURN,
    abrupt_change,
    along_mesh,
    chern_numbers,
    describe_chern,
    largest_turn,
)
from scdmk.result.trust import UNHELD
from scdmk.scdm.selection import PROJECTIONS
from scdmk.states.bands import describe_bands
from scdmk.states.bloch import BlochStates
from scdmk.wannierize.errors import Errors
from scdmk.wannierize.labels import notes_on_labels
from scdmk.wannierize.plan import OverlapKind, Plan, Route, Work
from scdmk.wannierize.unused import unused_options
from scdmk.wannierize.valence import isolated_semicore

_SUSPECT = 0.1 / EV_PER_HARTREE  # a smaller measured error may be the noise of a low cutoff


def notes_on(plan: Plan, work: Work, errors: Errors) -> list[str]:
    """On the plan, and then on its result."""
    is_isolated = plan.route is Route.ISOLATED
    return [
        *unused_options(plan),
        *plan.notes,
        *(_on_an_isolated_group(plan, work) if is_isolated else _on_entangled(plan, work, errors)),
        *_on_symmetry(plan, errors),
        *_on_kramers_pairs(work, errors),
        *notes_on_labels(plan, work),
        *_on_lone_points(plan),
        *_on_the_check(plan, errors),
    ]


def notes_on_lacks(plan: Plan, way_to_overlaps: str) -> Iterator[str]:
    """No model stores these, since the cure is not the same for the command and for Python."""
    states = plan.states
    if plan.overlaps is not OverlapKind.EXACT:
        effect = "the centres and spreads are approximate. To get exact ones"
        if plan.overlaps is OverlapKind.NONE:
            effect = (
                "there are no overlaps, centres or spreads, and auto tries only one rule. To get "
                "them"
            )
        yield f"{states.origin.why_inexact}. So {effect}, {way_to_overlaps}"
    if not states.has_energies and plan.source:
        yield (
            "there are no energies, so there is no H(R), and no check that the bands are "
            f"isolated; put them in {seed_of(plan.source)}.eig"
        )


def _on_the_check(plan: Plan, errors: Errors) -> Iterator[str]:
    if plan.band_run is None and errors.true_bands is not None:
        yield (
            f"the run's {len(errors.true_bands[0])} k-points of no weight were left out of the "
            "mesh, and serve as a band run"
        )
    (measured, untested), estimate = errors.check, errors.estimated
    if untested:
        yield untested
    if measured and estimate is not None and measured.mean > max(_SUSPECT, 10 * estimate):
        yield (
            "the measured error is over ten times the estimate, so the band run may be of another "
            "Hamiltonian; check its functional, cutoff and density. In a hybrid run of pw.x, a "
            "k-point of no weight lacks the exchange from any point k + q that has none either"
        )


def _on_symmetry(plan: Plan, errors: Errors) -> Iterator[str]:
    if plan.states.atoms is None or (error := errors.of_symmetry or 0) < ASYMMETRIC:
        return
    if plan.route is Route.ISOLATED and error < (errors.estimated or 0):
        return  # the mesh is the larger fault, and bonds have no atomic orbitals
    cure = "--selection atomic keeps the symmetry, where whole shells fit the bands"
    if plan.route is Route.REFINEMENT and plan.selection == "auto":
        cure = "only labelled orbitals keep the symmetry"
    if plan.selection == PROJECTIONS:
        cure = "only projections on atomic orbitals, which the .win file names, keep the symmetry"
    elif plan.shells:
        cure = "name whole shells on all equivalent atoms, and use a mesh through Γ"
    size = 1e3 * EV_PER_HARTREE * error
    yield f"energies at equivalent k-points differ by up to {size:.0f} meV; {cure}"


def _on_kramers_pairs(work: Work, errors: Errors) -> Iterator[str]:
    model = errors.model
    if model._run.components == 1 or not model._has_bands or model._mending.splitting < LEAST_GAP:
        return
    cause = "since these orbitals break time reversal or inversion"
    if work.scdm.columns.mixture is not None:
        cause = (
            "since no smooth gauge that keeps time reversal was found; none exists if these bands "
            "have an odd Z2"
        )
    size = in_mev(model._mending.splitting * MEV_PER_HARTREE)
    yield f"Kramers pairs are split by up to {size}, {cause}. With --refine they stay degenerate"


def _on_lone_points(plan: Plan) -> Iterator[str]:
    states = plan.states
    if (lone := states.periodic & ~states.kmesh.periodic).any():
        axes = " and ".join(f"a{axis + 1}" for axis in np.flatnonzero(lone))
        yield (
            f"{WARNING}the mesh has one k-point along {axes}, where the crystal has no vacuum. So "
            "it is taken for a bulk, but its bands along there are a rough guess; repeat the run "
            "with more k-points"
        )


def _on_entangled(plan: Plan, work: Work, errors: Errors) -> Iterator[str]:
    states = plan.states
    if work.converged is False:
        yield (
            f"the refinement stopped after {work.iterations} iterations and had not converged; "
            "the window is exact on the mesh, but the bands between could be better"
        )
    if errors.own is not None and not any(UNHELD in note for note in plan.notes):
        yield from _on_own_bands(errors)
    if work.stand_ins:
        yield (
            f"at {work.stand_ins} k-points the bands lack a high state of some orbital's "
            "symmetry, and another stands in for it; more bands would give more compact orbitals"
        )
    if plan.windows is None and plan.shells and plan.route is Route.GIVEN_WEIGHTS:
        yield "the orbitals are projections, and not refined; give --window to make states exact"
    elif plan.windows is None and errors.on_mesh == np.inf:
        yield "some k-points have more states below keep_below than there are orbitals"
    deep = isolated_semicore(states)
    taken = int((states.bands < deep).sum())
    if 0 < taken < states.n_bands and not states.bands_named and plan.windows is None:
        yield (
            f"{taken} of the orbitals go to deep semicore bands; to spend them on the valence "
            f"bands, add --bands {describe_bands(states.bands[taken:])}"
        )


def _on_own_bands(errors: Errors) -> Iterator[str]:
    """Of named orbitals among other bands."""
    missed = MEV_PER_HARTREE * (errors.on_mesh or 0)
    if missed > LARGE_ERROR:
        fault = (
            f"on the mesh, their bands {errors.window} are up to {in_mev(missed)} from the run's"
        )
    elif errors.is_torn:
        fault = "their bands jump from one band of the run to another"
    else:
        return
    yield f"{WARNING}{UNHELD}: {fault}; name the orbitals that they mix with too, or give --window"


def _on_an_isolated_group(plan: Plan, work: Work) -> Iterator[str]:
    states = plan.states
    if work.converged is False:
        yield f"the minimisation stopped after {work.iterations} iterations and had not converged"
    overlaps = work.overlaps if plan.overlaps is OverlapKind.EXACT else None
    if numbers := chern_numbers(states):
        yield describe_chern(numbers)
    elif _may_be_cut(states):
        yield (
            f"band {states.bands[-1] + 1} is the last of the run, and nothing shows that it is "
            "apart from the next. If it is not, the bands between mesh points are wrong: more "
            "bands are needed, and --refine"
        )
    elif overlaps is not None and (
        change := abrupt_change(overlaps.matrices[:, along_mesh(overlaps)])
    ):
        yield (
            f"the bands change abruptly near k = {describe_k(states.kmesh.points[change[0]])} (a "
            f"singular value of M is {change[1]:.2f}), so they may touch others between mesh "
            "points; take those in too, or use a denser mesh"
        )
    elif (
        states.components == 2
        and overlaps is not None
        and work.spread is not None
        and largest_turn(overlaps.rotated(work.unitary), work.spread.centres) > VORTEX_TURN
    ):
        cure = "use a denser mesh" if plan.selection == "auto" else "use the selection auto"
        yield (
            "the gauge jumps between some k-points, as it must if it keeps time reversal where Z2 "
            f"is odd. The spread then grows with the mesh; {cure}, or take in the next bands"
        )
    elif work.scdm.condition > POOR_CONDITION:
        tried = plan.selection in ("auto", "volume")
        cure = (
            "minimize the spread, or take in the next bands" if tried else "try the selection auto"
        )
        yield (
            f"the selection is poorly conditioned ({work.scdm.condition:.1e}), so the orbitals "
            f"may have long tails; {cure}"
        )
    yield from _overlapping(states)


def _may_be_cut(states: BlochStates) -> bool:
    """Whether the last band computed is in use, and is not a filled one."""
    if states.spectrum is None or states.fermi_energy is None:
        return False
    last = states.bands[-1] + 1 == states.spectrum.shape[1]
    return bool(last and states.spectrum[:, -1].max() > states.fermi_energy + 1e-6)


def _overlapping(states: BlochStates) -> Iterator[str]:
    if states.spectrum is None:
        return
    used = np.isin(np.arange(states.spectrum.shape[1]), states.bands)
    for band in np.flatnonzero(used[1:] != used[:-1]):
        if (depth := states.spectrum[:, band].max() - states.spectrum[:, band + 1].min()) > 0:
            yield (
                f"bands {band + 1} and {band + 2} touch at no mesh point, but overlap in energy by "
                f"{depth * EV_PER_HARTREE:.3g} eV; the orbitals miss some states of that range"
            )
